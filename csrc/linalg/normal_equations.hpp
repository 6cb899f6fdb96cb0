// Solves the normal equations of a least squares problem. `sums` is the lower triangle of
// [J b]^T W [J b], row by row. Where J is rank-deficient the solution is the shortest one.
#pragma once

#include "linalg/eigen.hpp"

namespace crom {

// J holds 32-bit floats, so directions weaker than about 1e-6 of the strongest are noise.
constexpr double kNoiseEigenvalue = 1e-12;
// A pivot only bounds the smallest eigenvalue from above, hence the margin.
constexpr double kSafePivot = 1e-8;

CROM_SHARED constexpr int triangle(int row) { return row * (row + 1) / 2; }

// GCC 12 for ARM crashes when it vectorises a loop over fmax.
CROM_SHARED double larger(double a, double b) { return b > a ? b : a; }

struct LinearFit {
  double total;      // the weighted |b|²
  double explained;  // how much of it the solution removes
};

CROM_SHARED bool solve_by_cholesky(const double* sums, int r, double* factor, double* solution) {
  double largest = 0;
  for (int i = 0; i < r; ++i) largest = larger(largest, sums[triangle(i) + i]);
  // Treating the right-hand side as one more row does the forward substitution.
  for (int i = 0; i <= r; ++i) {
    double* row = i < r ? factor + i * r : solution;
    for (int j = 0; j <= i && j < r; ++j) {
      double rest = sums[triangle(i) + j];
      for (int k = 0; k < j; ++k) rest -= row[k] * factor[j * r + k];
      if (j == i && rest <= kSafePivot * largest) return false;
      row[j] = j == i ? ::sqrt(rest) : rest / factor[j * r + j];
    }
  }
  for (int i = r - 1; i >= 0; --i) {
    for (int k = i + 1; k < r; ++k) solution[i] -= factor[k * r + i] * solution[k];
    solution[i] /= factor[i * r + i];
  }
  return true;
}

// Leaves the eigenvalues on the diagonal of `matrix`. Returns the size up to which they are noise.
CROM_SHARED double decompose(const double* sums, int r, double* matrix, double* vectors) {
  for (int i = 0; i < r; ++i) {
    for (int j = 0; j <= i; ++j) matrix[i * r + j] = matrix[j * r + i] = sums[triangle(i) + j];
  }
  diagonalise(matrix, vectors, r);
  double largest = 0;
  for (int k = 0; k < r; ++k) largest = larger(largest, matrix[k * r + k]);
  return kNoiseEigenvalue * largest;
}

// Of L L^T, from the rows of L.
inline void invert_from_factor(const double* factor, int r, double* inverse) {
  for (int column = 0; column < r; ++column) {
    double* const x = inverse + column * r;
    for (int i = 0; i < r; ++i) {
      double rest = i == column;
      for (int k = column; k < i; ++k) rest -= factor[i * r + k] * x[k];
      x[i] = rest / factor[i * r + i];
    }
    for (int i = r - 1; i >= 0; --i) {
      x[i] /= factor[i * r + i];
      for (int k = 0; k < i; ++k) x[k] -= factor[i * r + k] * x[i];
    }
  }
}

// The pseudo-inverse of J^T W J, for a J that serves many solves. `work` holds 2 r² numbers.
inline void invert_normal_matrix(const double* sums, int r, double* work, double* inverse) {
  if (solve_by_cholesky(sums, r, work, work + r * r)) return invert_from_factor(work, r, inverse);
  const double *matrix = work, *vectors = work + r * r;
  const double noise = decompose(sums, r, work, work + r * r);
  for (int i = 0; i < r * r; ++i) {
    const double *row = vectors + i / r * r, *column = vectors + i % r * r;
    inverse[i] = 0;
    for (int k = 0; k < r; ++k) {
      if (!(matrix[k * r + k] <= noise)) inverse[i] += row[k] * column[k] / matrix[k * r + k];
    }
  }
}

CROM_SHARED void solve_by_eigenvectors(const double* sums, int r, double* matrix, double* vectors,
                                       double* solution) {
  const double noise = decompose(sums, r, matrix, vectors);
  for (int i = 0; i < r; ++i) solution[i] = 0;
  for (int k = 0; k < r; ++k) {
    const double eigenvalue = matrix[k * r + k];
    if (eigenvalue <= noise) continue;
    double along = 0;
    for (int i = 0; i < r; ++i) along += vectors[i * r + k] * sums[triangle(r) + i];
    for (int i = 0; i < r; ++i) solution[i] += vectors[i * r + k] * along / eigenvalue;
  }
}

// `work` holds 2 r² numbers. Sums that are not finite give NaN.
CROM_SHARED LinearFit solve_normal_equations(const double* sums, int r, double* work,
                                             double* solution) {
  double diagonal = 0;
  for (int i = 0; i <= r; ++i) diagonal += sums[triangle(i) + i];
  if (const double not_finite = diagonal - diagonal; not_finite != 0) {
    for (int i = 0; i < r; ++i) solution[i] = not_finite;
  } else if (!solve_by_cholesky(sums, r, work, solution)) {
    solve_by_eigenvectors(sums, r, work, work + r * r, solution);
  }
  const double* right = sums + triangle(r);
  double explained = 0;
  for (int i = 0; i < r; ++i) explained += right[i] * solution[i];
  return {right[r], explained};
}

}  // namespace crom
