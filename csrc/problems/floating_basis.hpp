// A body in a floating frame (Shabana, 2020): x = c + R (X + U s), with X measured from the centre
// of mass at rest. All masses are shares of the body's.
#pragma once

#include <memory>

#include "fem/cubature.hpp"
#include "linalg/rigid.hpp"
#include "linalg/tall_matrix.hpp"
#include "problems/surface.hpp"

namespace crom {

// The modes U. The first are `prescribed`: twelve for each grip but the first, which are the
// entries of its affine displacement in the frame. The others are orthonormal in the mass, and
// ordered by their frequency. Immutable, so threads may share it.
struct FloatingBasis {
  std::shared_ptr<const Cubature> cubature;
  int modes, prescribed;
  int columns;  // the modes, padded
  // Among so many first modes, inertia is exact. In the others it is of first order in s.
  int coupled;
  Matrix3 second_moment;               // the mean of X Xᵀ
  AlignedVector<float> means;          // (3, columns): of U
  AlignedVector<float> first_moments;  // (3, 3, columns): the mean of U_i X_j
  TallMatrix products;                 // (3, 3, coupled; coupled): of U_i U_j
  TallMatrix gyroscopic;               // (3, coupled; coupled): of U' × U
  TallMatrix prescribed_mass;          // (modes; prescribed)
  // Between s and the decoder's coefficients. The second gives the free modes' share of them.
  TallMatrix to_latents, from_latents;
};

// The frame, and how it moved in the step before. The spin is in the frame's own axes.
struct FloatingFrame {
  Matrix3 rotation;
  Triple centre, velocity, spin;
};

inline Triple three_products(const float* rows, int columns, const float* vector) {
  constexpr int32_t kFirstThree[3] = {0, 1, 2};
  float sums[4];
  matrix_kernels().dot_rows(rows, columns, kFirstThree, 3, vector, sums);
  return Triple::of(sums);
}

inline void add_three_rows(const float* rows, int columns, Triple factors, float* vector) {
  float rounded[3];
  factors.store(rounded);
  matrix_kernels().add_three_rows(rows, columns, rounded, vector);
}

}  // namespace crom
