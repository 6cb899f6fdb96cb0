// Compiled once for each instruction set.
#include "simd/dispatch.hpp"
#include "simd/vec.hpp"

namespace crom::CROM_ISA {

// Runs independent multiply-adds that never touch memory, and returns their count of operations.
inline double multiply_add_burst(int64_t rounds, float seed, float* sink) {
  constexpr int kChains = kLanes == 4 && kTileVectors == 4 ? 24 : 12;  // NEON has up to 4 pipes
  Vec sums[kChains];
  const Vec factor = splat(seed), term = splat(1.0f - seed);
  CROM_UNROLL
  for (int i = 0; i < kChains; ++i) sums[i] = splat(seed * static_cast<float>(i));
  for (int64_t round = 0; round < rounds; ++round) {
    CROM_UNROLL
    for (int i = 0; i < kChains; ++i) sums[i] = fma(factor, term, sums[i]);
  }
  Vec total = zero();
  CROM_UNROLL
  for (int i = 0; i < kChains; ++i) total = total + sums[i];
  store(sink, total);
  return 2.0 * kLanes * kChains * static_cast<double>(rounds);
}

const PeakKernels kPeakKernels = {multiply_add_burst};

}  // namespace crom::CROM_ISA
