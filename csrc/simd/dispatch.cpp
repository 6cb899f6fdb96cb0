#include "simd/dispatch.hpp"

#include <atomic>
#include <cstring>
#include <vector>

namespace crom {

// clang-format off
namespace avx512 { extern const Backend kBackend; }
namespace avx2 { extern const Backend kBackend; }
namespace neon { extern const Backend kBackend; }
namespace portable { extern const Backend kBackend; }
// clang-format on

namespace {

std::vector<const Backend*> detect() {
  std::vector<const Backend*> found;
#ifdef CROM_HAS_avx512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    found.push_back(&avx512::kBackend);
  }
#endif
#ifdef CROM_HAS_avx2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    found.push_back(&avx2::kBackend);
  }
#endif
#ifdef CROM_HAS_neon
  found.push_back(&neon::kBackend);
#endif
  found.push_back(&portable::kBackend);
  found.push_back(nullptr);
  return found;
}

std::atomic<const Backend*> chosen{nullptr};

}  // namespace

const Backend* const* usable_backends() {
  static const std::vector<const Backend*> found = detect();
  return found.data();
}

const Backend& backend() {
  const Backend* current = chosen.load(std::memory_order_relaxed);
  return current ? *current : *usable_backends()[0];
}

bool set_backend(const char* name) {
  for (const Backend* const* entry = usable_backends(); *entry; ++entry) {
    if (std::strcmp((*entry)->name, name) != 0) continue;
    chosen = *entry;
    return true;
  }
  return false;
}

}  // namespace crom
