#pragma once

#include "fem/element_kernel.hpp"

namespace crom::CROM_ISA {

constexpr int kBlockVectors = kBlockSize / kLanes;

// Writes -scale P for displacement gradients. Both arrays are (count, 3, 3).
CROM_FLATTEN inline void restoring_stresses(const Material& material, float scale,
                                            const float* gradients, int64_t count, float* out) {
  with_law<kBlockVectors>(material, [&](auto&& law) {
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
        const Matrix stress = law.restoring_stress(v, {splat(scale), splat(scale)});
        for (int e = 0; e < 9; ++e) store(lanes[e] + v * kLanes, stress.at[e / 3][e % 3]);
      }
      for (int64_t i = 0; i < floats; ++i) out[9 * first + i] = lanes[i % 9][i / 9];
    }
  });
}

}  // namespace crom::CROM_ISA
