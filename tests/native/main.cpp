// Runs every test on every usable back end. An argument names one that must be among them.
#include <cstdio>

#include "check.hpp"
#include "parallel/pool.hpp"
#include "simd/dispatch.hpp"

int main(int argc, char** argv) {
  using namespace crom;
  if (argc > 1 && !set_backend(argv[1])) {
    std::printf("the back end %s is not usable\n", argv[1]);
    return 1;
  }
  set_num_threads(3);
  int failures = 0;
  for (Backend usable : usable_backends()) {
    set_backend(name_of(usable));
    for (const test::Case& one : test::cases()) {
      try {
        one.body();
        std::printf("ok      %-9s %s\n", name_of(usable), one.name);
      } catch (const std::exception& error) {
        std::printf("FAILED  %-9s %s: %s\n", name_of(usable), one.name, error.what());
        ++failures;
      }
    }
  }
  return failures > 0;
}
