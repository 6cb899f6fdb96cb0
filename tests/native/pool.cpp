#include "parallel/pool.hpp"

#include <thread>

#include "check.hpp"

namespace crom::test {

TEST(each_task_runs_once_from_several_threads) {
  std::vector<std::vector<int>> visits(3, std::vector<int>(101));
  std::vector<std::thread> callers;
  for (auto& counts : visits) {
    callers.emplace_back([&counts] {
      for (int round = 0; round < 200; ++round)
        parallel_for(101, true, [&](int64_t i) { ++counts[i]; });
    });
  }
  for (std::thread& caller : callers) caller.join();
  for (const auto& counts : visits)
    expect_close(counts, std::vector<double>(101, 200), 0, "visits");
}

TEST(a_failure_reaches_the_caller) {
  std::string message;
  try {
    parallel_for(50, true, [](int64_t i) { expect(i != 31, "task 31"); });
  } catch (const std::runtime_error& error) {
    message = error.what();
  }
  expect(message == "task 31", "the failure was lost");
}

}  // namespace crom::test
