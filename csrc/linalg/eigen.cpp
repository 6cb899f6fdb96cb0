#include "linalg/eigen.hpp"

#include <cmath>

namespace crom {
namespace {

void rotate(double* a, double* b, int n, int stride, double cosine, double sine) {
  for (int k = 0; k < n * stride; k += stride) {
    const double x = a[k], y = b[k];
    a[k] = cosine * x - sine * y;
    b[k] = sine * x + cosine * y;
  }
}

}  // namespace

void diagonalise(double* matrix, double* vectors, int n) {
  double norm = 0;
  for (int i = 0; i < n * n; ++i) {
    norm += matrix[i] * matrix[i];
    vectors[i] = i % (n + 1) == 0;
  }
  const double negligible = 1e-15 * std::sqrt(norm);
  bool changed = true;
  for (int sweep = 0; changed && sweep < 50; ++sweep) {
    changed = false;
    for (int p = 0; p < n; ++p) {
      for (int q = p + 1; q < n; ++q) {
        const double off = matrix[p * n + q];
        if (!(std::abs(off) > negligible)) continue;
        const double theta = (matrix[q * n + q] - matrix[p * n + p]) / (2 * off);
        const double t =
            std::copysign(1.0, theta) / (std::abs(theta) + std::sqrt(theta * theta + 1));
        const double cosine = 1 / std::sqrt(t * t + 1), sine = t * cosine;
        rotate(matrix + p, matrix + q, n, n, cosine, sine);
        rotate(matrix + p * n, matrix + q * n, n, 1, cosine, sine);
        rotate(vectors + p, vectors + q, n, n, cosine, sine);
        changed = true;
      }
    }
  }
}

}  // namespace crom
