#include "simd/dispatch.hpp"

#include <atomic>
#include <cstring>

#if CROM_HAS_avx2
#include <cpuid.h>
#endif

namespace crom {
namespace {

std::vector<Backend> detect() {
  std::vector<Backend> found;
#if CROM_HAS_avx2
  // __builtin_cpu_supports needs a library that Clang does not link on Windows.
  unsigned a = 0, b = 0, basic = 0, extended = 0, c = 0, d = 0, saved = 0;
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  __get_cpuid(1, &a, &b, &basic, &d);
  __get_cpuid_count(7, 0, &a, &extended, &c, &d);
  // The registers that the system saves when it switches threads.
  if (has(basic, bit_OSXSAVE)) __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  const bool avx2 = has(saved, 0x06) && has(basic, bit_AVX | bit_FMA) && has(extended, bit_AVX2);
  if (CROM_HAS_avx512 && avx2 && has(saved, 0xe0) && has(extended, bit_AVX512F | bit_AVX512DQ)) {
    found.push_back(Backend::kAvx512);
  }
  if (avx2) found.push_back(Backend::kAvx2);
#endif
  if (CROM_HAS_neon) found.push_back(Backend::kNeon);
  found.push_back(Backend::kPortable);
  return found;
}

std::atomic<Backend>& chosen() {
  static std::atomic<Backend> current{usable_backends().front()};
  return current;
}

}  // namespace

const char* name_of(Backend backend) {
  constexpr const char* kNames[] = {"avx512", "avx2", "neon", "portable"};
  return kNames[static_cast<int>(backend)];
}

const std::vector<Backend>& usable_backends() {
  static const std::vector<Backend> found = detect();
  return found;
}

Backend backend() { return chosen().load(std::memory_order_relaxed); }

bool set_backend(const char* name) {
  for (Backend usable : usable_backends()) {
    if (std::strcmp(name_of(usable), name) != 0) continue;
    chosen() = usable;
    return true;
  }
  return false;
}

}  // namespace crom
