#pragma once

#include "linalg/eigen.hpp"

namespace crom {

// tr(R^T F) is a quadratic form in R's quaternion, so the best one is its leading eigenvector.
CROM_SHARED void find_closest_rotation(const float* matrix, float* rotation) {
  double f[9];
  for (int i = 0; i < 9; ++i) f[i] = matrix[i];
  // clang-format off
  double form[16] = {
      f[0] + f[4] + f[8], f[7] - f[5],        f[2] - f[6],        f[3] - f[1],
      f[7] - f[5],        f[0] - f[4] - f[8], f[1] + f[3],        f[2] + f[6],
      f[2] - f[6],        f[1] + f[3],        f[4] - f[0] - f[8], f[5] + f[7],
      f[3] - f[1],        f[2] + f[6],        f[5] + f[7],        f[8] - f[0] - f[4]};
  // clang-format on
  double vectors[16];
  diagonalise(form, vectors, 4);
  int best = 0;
  for (int i = 1; i < 4; ++i) {
    if (form[5 * i] > form[5 * best]) best = i;
  }
  const double w = vectors[best], x = vectors[4 + best], y = vectors[8 + best],
               z = vectors[12 + best];
  // clang-format off
  const double result[9] = {
      1 - 2 * (y * y + z * z), 2 * (x * y - w * z),     2 * (x * z + w * y),
      2 * (x * y + w * z),     1 - 2 * (x * x + z * z), 2 * (y * z - w * x),
      2 * (x * z - w * y),     2 * (y * z + w * x),     1 - 2 * (x * x + y * y)};
  // clang-format on
  for (int i = 0; i < 9; ++i) rotation[i] = static_cast<float>(result[i]);
}

}  // namespace crom
