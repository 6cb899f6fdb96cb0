// One linear tetrahedron in each lane, and the materials.
#pragma once

#include "fem/corotated_kernel.hpp"
#include "fem/neo_hookean_kernel.hpp"

namespace crom::CROM_ISA {

// Calls work(block) with a block of the material's law. That takes the gradients of some vectors
// by prepare(), and gives their stresses after solve().
template <int Vectors, class Work>
CROM_INLINE void with_law(const Material& material, Work work) {
  if (material.law == Law::kCorotated) work(CorotatedBlock<Vectors>(material));
  if (material.law == Law::kNeoHookean) work(NeoHookeanBlock<Vectors>(material));
}

CROM_INLINE Matrix rest_inverse(const ElementBlock& block, int lane) {
  return matrix_of([&](int i, int j) { return load(block.rest_inverse[i][j] + lane); });
}

CROM_INLINE Amounts volumes(const ElementBlock& block, int lane) {
  return {load(block.volume[0] + lane), load(block.volume[1] + lane)};
}

CROM_INLINE Matrix displacement_gradient(const ElementBlock& block, int lane,
                                         const float* displacement) {
  Vec corners[4][3];
  CROM_UNROLL
  for (int c = 0; c < 4; ++c) gather_xyz(displacement, block.source[c] + lane, corners[c]);
  const Matrix edges = matrix_of([&](int i, int j) { return corners[j + 1][i] - corners[0][i]; });
  return edges * rest_inverse(block, lane);
}

// Calls add(corner, force) for each of the four.
template <class Add>
CROM_INLINE void for_each_corner(const ElementBlock& block, int lane, const Matrix& stress,
                                 Add add) {
  const Matrix forces = rest_inverse(block, lane) * transposed(stress);
  Vec reaction[3];
  CROM_UNROLL
  for (int i = 0; i < 3; ++i) {
    reaction[i] = zero() - forces.at[0][i] - forces.at[1][i] - forces.at[2][i];
  }
  add(0, reaction);
  CROM_UNROLL
  for (int c = 0; c < 3; ++c) add(c + 1, forces.at[c]);
}

}  // namespace crom::CROM_ISA
