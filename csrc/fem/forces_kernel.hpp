// Elastic forces of linear tetrahedra.
#pragma once

#include "fem/stress_kernel.hpp"

namespace crom::CROM_ISA {

CROM_INLINE void scatter_forces(const ElementBlock& block, int lane, const Matrix& stress,
                                float* slots) {
  for_each_corner(block, lane, stress, [&](int corner, const Vec(&force)[3]) {
    scatter_add_xyz(slots, block.slot[corner] + lane, force);
  });
}

// A large mesh streams from memory, and a block is read out of order.
CROM_INLINE void prefetch_part(const ElementBlock& block, int part) {
  constexpr int kBytes = sizeof(ElementBlock) / kBlockVectors;
  CROM_UNROLL
  for (int byte = 0; byte < kBytes; byte += 64) {
    CROM_PREFETCH(reinterpret_cast<const char*>(&block) + part * kBytes + byte);
  }
}

template <class Block>
CROM_NOINLINE void add_forces(Block& state, const ElementBlock* blocks, int64_t count,
                              const float* displacement, float* slots) {
  for (const ElementBlock* block = blocks; block != blocks + count; ++block) {
    for (int v = 0; v < kBlockVectors; ++v) {
      state.prepare(v, displacement_gradient(*block, v * kLanes, displacement));
    }
    state.solve();
    Matrix stresses[kBlockVectors];
    for (int v = 0; v < kBlockVectors; ++v) {
      assign(stresses[v], state.restoring_stress(v, volumes(*block, v * kLanes)));
      if (block + 1 != blocks + count) prefetch_part(block[1], v);
    }
    for (int v = 0; v < kBlockVectors; ++v) scatter_forces(*block, v * kLanes, stresses[v], slots);
  }
}

inline void element_forces(const ElementBlock* blocks, int64_t count, const Material& material,
                           const float* displacement, float* slots) {
  with_law<kBlockVectors>(material,
                          [&](auto&& law) { add_forces(law, blocks, count, displacement, slots); });
}

// The strain's rate is that of the step before, at its middle, so a rigid step gives exactly none.
// The stress is F S with a symmetric S, so it has no torque. A stretched element's is scaled by
// 3 / |F|², or it would outgrow the stable step.
inline void viscous_forces(const ElementBlock* blocks, int64_t count, const Material& material,
                           const float* displacement, const Viscosity& viscosity, float* slots) {
  for (const ElementBlock* block = blocks; block != blocks + count; ++block) {
    for (int lane = 0; lane < kBlockSize; lane += kLanes) {
      const Matrix f =
          plus_diagonal(displacement_gradient(*block, lane, displacement), splat(1.0f));
      const Matrix rate = displacement_gradient(*block, lane, viscosity.velocity);
      const Vec back = splat(viscosity.step / 2);
      const Matrix flow =
          matrix_of([&](int i, int j) { return fnma(back, rate.at[j][i], f.at[j][i]); }) * rate;
      const Vec square = row_dot(f, 0, f, 0) + row_dot(f, 1, f, 1) + row_dot(f, 2, f, 2);
      const Vec scale = splat(-3 * viscosity.seconds) / max(square, splat(3.0f));
      const Amounts volume = volumes(*block, lane);
      const Vec mu = scale * splat(material.mu) * volume.mu;
      const Matrix shear =
          symmetric_of([&](int i, int j) { return mu * (flow.at[i][j] + flow.at[j][i]); });
      const Vec swelling = scale * splat(material.lam) * volume.lam * trace(flow);
      scatter_forces(*block, lane, f * plus_diagonal(shear, swelling), slots);
    }
  }
}

}  // namespace crom::CROM_ISA
