// Elastic forces on the modes of a basis, from a few weighted tetrahedra.
#pragma once

#include "fem/stress_kernel.hpp"

namespace crom::CROM_ISA {

constexpr int kModeFloats = 9 * kModalBlock, kModalVectors = kModalBlock / kLanes;

CROM_INLINE Matrix mode_slope(const float* slopes, int mode, int v) {
  const float* const own = slopes + mode * kModeFloats + v * kLanes;
  return matrix_of([&](int i, int j) { return load(own + (3 * i + j) * kModalBlock); });
}

CROM_INLINE Vec contracted(const Matrix& a, const Matrix& b) {
  return row_dot(a, 0, b, 0) + row_dot(a, 1, b, 1) + row_dot(a, 2, b, 2);
}

CROM_INLINE Matrix mixed_slopes(const float* slopes, int modes, const float* coefficients, int v) {
  Matrix sum = mode_slope(slopes, modes, v);
  for (int mode = 0; mode < modes; ++mode) {
    const Vec factor = splat(coefficients[mode]);
    const Matrix own = mode_slope(slopes, mode, v);
    assign(sum, matrix_of([&](int i, int j) { return fma(factor, own.at[i][j], sum.at[i][j]); }));
  }
  return sum;
}

template <class Block>
CROM_NOINLINE void add_modal_forces(Block& law, const ModalElements& elements,
                                    const float* coefficients, float* sums) {
  const int modes = elements.modes;
  for (int64_t block = 0; block < elements.blocks; ++block) {
    const float* const slopes = elements.slopes + block * (modes + 1) * kModeFloats;
    for (int v = 0; v < kModalVectors; ++v) {
      law.prepare(v, mixed_slopes(slopes, modes, coefficients, v));
    }
    law.solve();
    // Backwards, since what was read last is still in the cache.
    for (int v = kModalVectors - 1; v >= 0; --v) {
      const Matrix stress =
          law.restoring_stress(v, load(elements.volumes + block * kModalBlock + v * kLanes));
      for (int mode = modes - 1; mode >= 0; --mode) {
        float* const sum = sums + mode * kLanes;
        store(sum, load(sum) + contracted(stress, mode_slope(slopes, mode, v)));
      }
    }
  }
}

inline void modal_forces(const ModalElements& elements, const Material& material,
                         const float* coefficients, float* forces, float* scratch) {
  const int padded = (elements.modes + 3) / 4 * 4;
  for (int mode = 0; mode < padded; ++mode) store(scratch + mode * kLanes, zero());
  with_law<kModalVectors>(
      material, [&](auto&& law) { add_modal_forces(law, elements, coefficients, scratch); });
  for (int mode = 0; mode < padded; mode += 4) {
    const float* const own = scratch + mode * kLanes;
    const Vec four[4] = {load(own), load(own + kLanes), load(own + 2 * kLanes),
                         load(own + 3 * kLanes)};
    for (int i = 0; i < 4; ++i) forces[mode + i] = 0;
    add_lane_sums(forces + mode, four);
  }
}

template <class Block>
CROM_NOINLINE void write_works(Block& law, const ElementBlock* blocks, int64_t count,
                               const float* displacement, const float* motion, float* works) {
  for (const ElementBlock* block = blocks; block != blocks + count; ++block) {
    for (int v = 0; v < kBlockVectors; ++v) {
      law.prepare(v, displacement_gradient(*block, v * kLanes, displacement));
    }
    law.solve();
    for (int v = 0; v < kBlockVectors; ++v, works += kLanes) {
      const Matrix stress = law.restoring_stress(v, splat(1.0f));
      store(works, contracted(stress, displacement_gradient(*block, v * kLanes, motion)));
    }
  }
}

inline void element_works(const ElementBlock* blocks, int64_t count, const Material& material,
                          const float* displacement, const float* motion, float* works) {
  with_law<kBlockVectors>(
      material, [&](auto&& law) { write_works(law, blocks, count, displacement, motion, works); });
}

}  // namespace crom::CROM_ISA
