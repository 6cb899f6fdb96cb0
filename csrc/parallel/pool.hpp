// A small thread pool. OpenMP is avoided: a second runtime beside PyTorch's can hang after fork.
#pragma once

#include <algorithm>
#include <cstdint>

namespace crom {

int num_threads();
void set_num_threads(int count);

namespace detail {
using Task = void (*)(const void* context, int64_t index);
void run_tasks(int64_t count, bool share, Task task, const void* context);
}  // namespace detail

// Calls task(0) ... task(count - 1), with denormal floats flushed to zero, and rethrows a failure.
// They stay on the calling thread if `share` is false or the pool is busy, as in a nested call.
template <class F>
void parallel_for(int64_t count, bool share, const F& task) {
  detail::run_tasks(
      count, share, [](const void* f, int64_t i) { (*static_cast<const F*>(f))(i); }, &task);
}

// Calls task(begin, end) on ranges whose bounds never depend on the number of threads.
template <class F>
void parallel_ranges(int64_t count, int64_t grain, const F& task) {
  const int64_t ranges = (count + grain - 1) / grain;
  parallel_for(ranges, ranges >= 4,
               [&](int64_t i) { task(i * grain, std::min(count, (i + 1) * grain)); });
}

}  // namespace crom
