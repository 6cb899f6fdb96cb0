// The materials. A block takes gradients by prepare(), and gives their stresses after solve().
#pragma once

#include "fem/corotated_kernel.hpp"
#include "fem/neo_hookean_kernel.hpp"

namespace crom::CROM_ISA {

constexpr int kBlockVectors = kBlockSize / kLanes;

// Calls work(block) with the block of the material's law.
template <int Vectors = kBlockVectors, class Work>
CROM_INLINE void with_law(const Material& material, Work work) {
  if (material.law == Law::kCorotated) work(CorotatedBlock<Vectors>(material));
  if (material.law == Law::kNeoHookean) work(NeoHookeanBlock<Vectors>(material));
}

// Writes -scale P for displacement gradients. Both arrays are (count, 3, 3).
CROM_FLATTEN inline void restoring_stresses(const Material& material, float scale,
                                            const float* gradients, int64_t count, float* out) {
  with_law(material, [&](auto&& law) {
    for (int64_t first = 0; first < count; first += kBlockSize) {
      const int64_t floats = 9 * (count - first < kBlockSize ? count - first : kBlockSize);
      float lanes[9][kBlockSize] = {};
      for (int64_t i = 0; i < floats; ++i) lanes[i % 9][i / 9] = gradients[9 * first + i];
      for (int v = 0; v < kBlockVectors; ++v) {
        law.prepare(v,
                    matrix_of([&](int i, int j) { return load(lanes[3 * i + j] + v * kLanes); }));
      }
      law.solve();
      for (int v = 0; v < kBlockVectors; ++v) {
        const Matrix stress = law.restoring_stress(v, splat(scale));
        for (int e = 0; e < 9; ++e) store(lanes[e] + v * kLanes, stress.at[e / 3][e % 3]);
      }
      for (int64_t i = 0; i < floats; ++i) out[9 * first + i] = lanes[i % 9][i / 9];
    }
  });
}

}  // namespace crom::CROM_ISA
