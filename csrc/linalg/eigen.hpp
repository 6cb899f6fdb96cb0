#pragma once

#include <cmath>

#include "parallel/shared.hpp"

namespace crom {

CROM_SHARED void rotate(double* a, double* b, int n, int stride, double cosine, double sine) {
  CROM_ROLLED
  for (int k = 0; k < n * stride; k += stride) {
    const double x = a[k], y = b[k];
    a[k] = cosine * x - sine * y;
    b[k] = sine * x + cosine * y;
  }
}

// Diagonalises a small symmetric row-major matrix in place by Jacobi rotations. Its diagonal
// then holds the eigenvalues, and the columns of `vectors` the eigenvectors.
CROM_SHARED void diagonalise(double* matrix, double* vectors, int n) {
  double norm = 0;
  for (int i = 0; i < n * n; ++i) {
    norm += matrix[i] * matrix[i];
    vectors[i] = i % (n + 1) == 0;
  }
  const double negligible = 1e-15 * ::sqrt(norm);
  bool changed = true;
  for (int sweep = 0; changed && sweep < 50; ++sweep) {
    changed = false;
    CROM_ROLLED
    for (int p = 0; p < n; ++p) {
      CROM_ROLLED
      for (int q = p + 1; q < n; ++q) {
        const double off = matrix[p * n + q];
        if (!(fabs(off) > negligible)) continue;
        const double theta = (matrix[q * n + q] - matrix[p * n + p]) / (2 * off);
        const double t = ::copysign(1.0, theta) / (fabs(theta) + ::sqrt(theta * theta + 1));
        const double cosine = 1 / ::sqrt(t * t + 1), sine = t * cosine;
        rotate(matrix + p, matrix + q, n, n, cosine, sine);
        rotate(matrix + p * n, matrix + q * n, n, 1, cosine, sine);
        rotate(vectors + p, vectors + q, n, n, cosine, sine);
        changed = true;
      }
    }
  }
}

}  // namespace crom
