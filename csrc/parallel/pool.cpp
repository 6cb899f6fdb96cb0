#include "parallel/pool.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#define CROM_X86
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

namespace crom {
namespace {

#ifdef CROM_X86
// A wave's leading edge is full of denormals, and each costs x86 a hundred cycles.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
};
#else
struct FlushDenormals {
  FlushDenormals() {}
};
#endif

struct Job {
  int64_t count;
  detail::Task task;
  const void* context;
  std::atomic<int64_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure{};

  void work() noexcept {
    const FlushDenormals flush;
    try {
      for (int64_t i = next++; i < count; i = next++) task(context, i);
    } catch (...) {
      next = count;
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }
};

class Pool {
 public:
  // Returns false, having done nothing, if another job holds the pool.
  bool try_run(Job& job, int threads) {
    if (busy_.exchange(true)) return false;
    if (threads != threads_) resize(threads);
    job_ = &job;
    announce();
    job.work();
    job_ = nullptr;
    while (visitors_ > 0) std::this_thread::yield();
    busy_ = false;
    return true;
  }

 private:
  void announce() {
    ++generation_;
    if (sleepers_ == 0) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    wake_.notify_all();
  }

  void resize(int threads) noexcept {
    stopping_ = true;
    announce();
    for (std::thread& worker : workers_) worker.join();
    workers_.clear();
    stopping_ = false;
    threads_ = threads;
    try {
      for (int i = 1; i < threads; ++i) {
        workers_.emplace_back([this, seen = generation_.load()] { serve(seen); });
      }
    } catch (const std::exception&) {
      // The system has no more threads to give. Those that started do the same work.
    }
  }

  void serve(uint64_t seen) {
    while (true) {
      await_news(seen);
      seen = generation_;
      if (stopping_) return;
      ++visitors_;  // keeps the job alive; a worker that comes late is never waited for
      if (Job* job = job_) job->work();
      --visitors_;
    }
  }

  // Spins first, because a time loop's next job comes sooner than a sleeping thread wakes.
  void await_news(uint64_t seen) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
    while (std::chrono::steady_clock::now() < deadline) {
      if (generation_ != seen) return;
      std::this_thread::yield();
    }
    std::unique_lock<std::mutex> lock(mutex_);
    ++sleepers_;
    wake_.wait(lock, [&] { return generation_ != seen; });
    --sleepers_;
  }

  std::atomic<bool> busy_{false}, stopping_{false};
  std::atomic<Job*> job_{nullptr};
  std::atomic<uint64_t> generation_{0};
  std::atomic<int> visitors_{0}, sleepers_{0};
  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<std::thread> workers_;
  int threads_ = 1;
};

std::atomic<int> thread_count{1};

// Never destroyed: at exit its threads may be gone, and a forked child never had them.
Pool* pool = [] {
#ifndef _WIN32
  pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
#endif
  return new Pool;
}();

}  // namespace

int num_threads() { return thread_count; }
void set_num_threads(int count) { thread_count = std::max(count, 1); }

void detail::run_tasks(int64_t count, bool share, Task task, const void* context) {
  Job job{count, task, context};
  const int threads = thread_count;
  if (!share || count < 2 || threads < 2 || !pool->try_run(job, threads)) job.work();
  if (job.failure) std::rethrow_exception(job.failure);
}

}  // namespace crom
