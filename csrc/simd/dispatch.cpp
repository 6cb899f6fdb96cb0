#include "simd/dispatch.hpp"

#include <atomic>
#include <cstring>

namespace crom {
namespace {

std::vector<Backend> detect() {
  std::vector<Backend> found;
#if CROM_HAS_avx512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    found.push_back(Backend::kAvx512);
  }
#endif
#if CROM_HAS_avx2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    found.push_back(Backend::kAvx2);
  }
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
