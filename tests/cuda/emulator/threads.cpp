// A block's threads as fibers. One warp at a time runs as far as it can, and within it one thread
// at a time, so a missing barrier lets some run far ahead. The order is the caller's choice.
#include <sanitizer/asan_interface.h>
#include <ucontext.h>

#include <algorithm>
#include <memory>
#include <numeric>
#include <random>
#include <vector>

#include "cuda_runtime.h"

dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace crom::cuda {
float4 shared_memory[48 * 1024 / sizeof(float4)];
}

namespace emulator {
namespace {

constexpr size_t kStackBytes = 64 * 1024;
constexpr unsigned kWarp = 32;
enum class State { kReady, kAtBarrier, kAtShuffle, kDone };

struct Context {
  void* registers[5];
  const void* stack = nullptr;
  size_t stack_bytes = 0;
};

struct Fiber : Context {
  std::unique_ptr<char[]> memory;
  State state;
  int line;
  unsigned source_lane;
  uint64_t given, taken;
};

Context scheduler;
std::vector<Fiber> fibers(1024);
const std::function<void()>* body;
enum Order { kForwards, kBackwards, kShuffled } order = kForwards;
std::mt19937 rng;

// AddressSanitizer must be told of each change of stack.
void leaving_for([[maybe_unused]] const Context& next) {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_start_switch_fiber(nullptr, next.stack, next.stack_bytes);
#endif
}

void arrived([[maybe_unused]] Context* from) {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_finish_switch_fiber(nullptr, from ? &from->stack : nullptr,
                                  from ? &from->stack_bytes : nullptr);
#endif
}

// Under AddressSanitizer, both swapcontext and longjmp would make a system call each time.
__attribute__((noinline, no_sanitize_address)) void jump_to(Context& next) {
  leaving_for(next);
  __builtin_longjmp(next.registers, 1);
}

__attribute__((noinline, no_sanitize_address)) void yield(State state) {
  Fiber& self = fibers[threadIdx.x];
  self.state = state;
  if (__builtin_setjmp(self.registers) == 0) jump_to(scheduler);
  arrived(&scheduler);
}

void run_for_ever() {
  arrived(&scheduler);
  for (;; yield(State::kDone)) (*body)();
}

__attribute__((noinline, no_sanitize_address)) void resume(unsigned thread) {
  Fiber& fiber = fibers[threadIdx.x = thread];
  if (__builtin_setjmp(scheduler.registers)) return arrived(nullptr);
  if (fiber.memory) jump_to(fiber);
  fiber.memory.reset(new char[fiber.stack_bytes = kStackBytes]);
  fiber.stack = fiber.memory.get();
  static ucontext_t start;
  getcontext(&start);
  start.uc_stack = {};
  start.uc_stack.ss_sp = fiber.memory.get(), start.uc_stack.ss_size = kStackBytes;
  makecontext(&start, run_for_ever, 0);
  leaving_for(fiber);
  setcontext(&start);
}

std::vector<unsigned> in_order(unsigned count) {
  std::vector<unsigned> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  if (order == kBackwards) std::reverse(numbers.begin(), numbers.end());
  if (order == kShuffled) std::shuffle(numbers.begin(), numbers.end(), rng);
  return numbers;
}

// Until it ends or reaches a barrier. False if only some of its threads shuffle.
bool run_warp(unsigned first) {
  Fiber* const warp = &fibers[first];
  for (;;) {
    for (unsigned lane : in_order(kWarp)) resume(first + lane);
    const auto shuffling = std::count_if(
        warp, warp + kWarp, [](const Fiber& f) { return f.state == State::kAtShuffle; });
    if (shuffling < kWarp) return shuffling == 0;
    for (unsigned lane = 0; lane < kWarp; ++lane)
      warp[lane].taken = warp[warp[lane].source_lane].given;
  }
}

bool run_block(unsigned threads) {
  const auto differs = [](const Fiber& f) {
    return f.state != fibers[0].state || (f.state == State::kAtBarrier && f.line != fibers[0].line);
  };
  do {
    for (unsigned warp : in_order(threads / kWarp)) {
      if (!run_warp(warp * kWarp)) return false;
    }
    if (std::any_of(fibers.begin(), fibers.begin() + threads, differs)) return false;
  } while (fibers[0].state != State::kDone);
  return true;
}

}  // namespace

void wait_for_block(int line) {
  fibers[threadIdx.x].line = line;
  yield(State::kAtBarrier);
}

uint64_t exchange(uint64_t given, unsigned lane) {
  Fiber& self = fibers[threadIdx.x];
  self.given = given, self.source_lane = lane;
  yield(State::kAtShuffle);
  return self.taken;
}

bool run_grid(unsigned blocks, unsigned threads, size_t shared_bytes,
              const std::function<void()>& kernel) {
  auto& shared = crom::cuda::shared_memory;
  ASAN_POISON_MEMORY_REGION(shared, sizeof shared);
  ASAN_UNPOISON_MEMORY_REGION(shared, shared_bytes);
  body = &kernel, gridDim = dim3(blocks), blockDim = dim3(threads);
  for (unsigned block : in_order(blocks)) {
    blockIdx.x = block;
    std::memset(shared, 0xff, shared_bytes);  // NaN, for whoever reads before a write
    if (run_block(threads)) continue;
    for (Fiber& fiber : fibers) fiber.memory.release();  // they are stuck, so start new ones
    return false;
  }
  return true;
}

}  // namespace emulator

extern "C" __attribute__((visibility("default"))) void emulator_set_order(int chosen) {
  emulator::order = static_cast<emulator::Order>(chosen);
  emulator::rng.seed(0);
}
