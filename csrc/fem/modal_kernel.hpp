// Elastic forces on the modes of a basis, from a few weighted tetrahedra.
#pragma once

#include "fem/stress_kernel.hpp"

namespace crom::CROM_ISA {

constexpr int kRowFloats = 3 * kModalBlock, kModalVectors = kModalBlock / kLanes;
// A pass over the modes reads whole cache lines, for as many rows as the registers hold.
constexpr int kRowVectors = 3 * kModalVectors, kPassRows = kModalVectors == 1 ? 3 : 1;
constexpr int kPassVectors = kPassRows * kRowVectors;

template <class T>
CROM_INLINE Vec pass_slope(const T* slopes, int modes, int mode, int k) {
  return load(slopes + (k / kRowVectors * (modes + 1) + mode) * kRowFloats +
              k % kRowVectors * kLanes);
}

CROM_INLINE Vec& pass_entry(Matrix* matrices, int row, int k) {
  return matrices[k % kModalVectors].at[row + k / kRowVectors][k / kModalVectors % 3];
}

CROM_INLINE Vec contracted(const Matrix& a, const Matrix& b) {
  return row_dot(a, 0, b, 0) + row_dot(a, 1, b, 1) + row_dot(a, 2, b, 2);
}

template <class T>
CROM_INLINE void mix_slopes(const T* block, int modes, const float* coefficients, float mean,
                            Matrix* out) {
  for (int row = 0; row < 3; row += kPassRows) {
    const T* const slopes = block + row * (modes + 1) * kRowFloats;
    Vec sums[kPassVectors];
    CROM_UNROLL
    for (int k = 0; k < kPassVectors; ++k)
      sums[k] = splat(mean) * pass_slope(slopes, modes, modes, k);
    for (int mode = 0; mode < modes; ++mode) {
      const Vec factor = splat(coefficients[mode]);
      CROM_UNROLL
      for (int k = 0; k < kPassVectors; ++k)
        sums[k] = fma(factor, pass_slope(slopes, modes, mode, k), sums[k]);
    }
    CROM_UNROLL
    for (int k = 0; k < kPassVectors; ++k) pass_entry(out, row, k) = sums[k];
  }
}

// Backwards, since what was read last is still in the cache.
template <class T>
CROM_INLINE void add_contractions(const T* block, int modes, Matrix* stresses, float* sums) {
  for (int row = 3 - kPassRows; row >= 0; row -= kPassRows) {
    const T* const slopes = block + row * (modes + 1) * kRowFloats;
    Vec stress[kPassVectors];
    CROM_UNROLL
    for (int k = 0; k < kPassVectors; ++k) stress[k] = pass_entry(stresses, row, k);
    for (int mode = modes - 1; mode >= 0; --mode) {
      Vec sum = load(sums + mode * kLanes);
      CROM_UNROLL
      for (int k = 0; k < kPassVectors; ++k)
        sum = fma(stress[k], pass_slope(slopes, modes, mode, k), sum);
      store(sums + mode * kLanes, sum);
    }
  }
}

template <class Block, class T>
CROM_NOINLINE void add_modal_forces(Block& law, const ModalElements& elements, const T* all_slopes,
                                    const float* coefficients, float* sums) {
  const int modes = elements.modes;
  for (int64_t block = 0; block < elements.blocks; ++block) {
    const T* const slopes = all_slopes + block * 3 * (modes + 1) * kRowFloats;
    const float* const sizes = elements.volumes + 2 * block * kModalBlock;
    Matrix matrices[kModalVectors];
    mix_slopes(slopes, modes, coefficients, elements.mean_factor, matrices);
    for (int v = 0; v < kModalVectors; ++v) law.prepare(v, matrices[v]);
    law.solve();
    for (int v = 0; v < kModalVectors; ++v) {
      const Amounts volume{load(sizes + v * kLanes), load(sizes + kModalBlock + v * kLanes)};
      assign(matrices[v], law.restoring_stress(v, volume));
    }
    add_contractions(slopes, modes, matrices, sums);
  }
}

inline void modal_forces(const ModalElements& elements, const Material& material,
                         const float* coefficients, float* forces, float* scratch) {
  const int padded = (elements.modes + 3) / 4 * 4;
  for (int mode = 0; mode < padded; ++mode) store(scratch + mode * kLanes, zero());
  with_law<kModalVectors>(material, [&](auto&& law) {
    if (elements.slopes)
      return add_modal_forces(law, elements, elements.slopes, coefficients, scratch);
    add_modal_forces(law, elements, elements.compact_slopes, coefficients, scratch);
  });
  for (int mode = 0; mode < padded; mode += 4) {
    const float* const lanes = scratch + mode * kLanes;
    const Vec four[4] = {load(lanes), load(lanes + kLanes), load(lanes + 2 * kLanes),
                         load(lanes + 3 * kLanes)};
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
      const Matrix stress = law.restoring_stress(v, volumes(*block, v * kLanes));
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
