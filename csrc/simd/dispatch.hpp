// The instruction sets, and the choice between them at run time.
#pragma once

#include <cstdint>
#include <vector>

// A build that chooses nothing, as from an FMU's sources, gets the portable kernels.
#ifndef CROM_HAS_avx2
#define CROM_HAS_avx512 0
#define CROM_HAS_avx2 0
#define CROM_HAS_neon 0
#endif

namespace crom {

constexpr int kMaxLanes = 16;

constexpr int padded_to_lanes(int count) { return (count + kMaxLanes - 1) / kMaxLanes * kMaxLanes; }

enum class Backend { kAvx512, kAvx2, kNeon, kPortable };

const char* name_of(Backend backend);
// Those that this processor can run, best first.
const std::vector<Backend>& usable_backends();
Backend backend();
// Returns false if no usable back end has this name.
bool set_backend(const char* name);

// Each folder with kernels lists them in a struct, which its backend.cpp fills as `k##Table` for
// one instruction set at a time. This defines `chosen()`, which gives the table in use.
// clang-format off
#define CROM_DISPATCH(Table, chosen)                                                           \
  namespace avx512 { extern const Table k##Table; }                                            \
  namespace avx2 { extern const Table k##Table; }                                              \
  namespace neon { extern const Table k##Table; }                                              \
  namespace portable { extern const Table k##Table; }                                          \
  inline const Table& chosen() {                                                               \
    if constexpr (CROM_HAS_avx512) if (backend() == Backend::kAvx512) return avx512::k##Table; \
    if constexpr (CROM_HAS_avx2) if (backend() == Backend::kAvx2) return avx2::k##Table;       \
    if constexpr (CROM_HAS_neon) if (backend() == Backend::kNeon) return neon::k##Table;       \
    return portable::k##Table;                                                                 \
  }
// clang-format on

// What the benchmarks measure the processor's peak with.
struct PeakKernels {
  double (*multiply_add_burst)(int64_t rounds, float seed, float* sink);
};
CROM_DISPATCH(PeakKernels, peak_kernels)

}  // namespace crom
