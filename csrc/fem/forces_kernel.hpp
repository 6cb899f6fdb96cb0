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

}  // namespace crom::CROM_ISA
