// The eigenvalues and eigenvectors of a symmetric matrix, for sizes at which Jacobi's rotations
// are slow. Householder's reduction, then implicit QR steps (Golub and Van Loan, section 8.3).
#pragma once

#include <numeric>

#include "linalg/dense.hpp"

namespace crom {
namespace symmetric {

// Of the QR steps for each eigenvalue. Two or three are usual.
constexpr int kMostSteps = 50;

// Replaces a matrix by itself times the reflection I - v vᵀ, where v is zero before `first`.
inline void reflect_columns(DenseMatrix& matrix, const std::vector<double>& v, int64_t first) {
  std::vector<double> product(matrix.rows);
  matrix.add_product(v.data(), product.data());
  for (int64_t j = first; j < matrix.columns; ++j) {
    for (int64_t i = 0; i < matrix.rows; ++i) matrix.column(j)[i] -= v[j] * product[i];
  }
}

// Clears column k below its subdiagonal by a reflection from both sides. Returns that entry.
inline double clear_column(DenseMatrix& a, int64_t k, DenseMatrix* vectors) {
  const int64_t n = a.rows, first = k + 1;
  std::vector<double> v(n), w(n);
  std::copy(a.column(k) + first, a.column(k) + n, v.begin() + first);
  const double square = std::inner_product(v.begin(), v.end(), v.begin(), 0.0);
  if (!(square > 0)) return 0;
  const double entry = -std::copysign(std::sqrt(square), v[first]);
  const double scale = 1 / std::sqrt(square - entry * v[first]);
  v[first] -= entry;
  for (double& x : v) x *= scale;
  for (int64_t j = first; j < n; ++j) {
    for (int64_t i = first; i < n; ++i) w[i] += v[j] * a.column(j)[i];
  }
  const double half = std::inner_product(v.begin(), v.end(), w.begin(), 0.0) / 2;
  for (int64_t i = first; i < n; ++i) w[i] -= half * v[i];
  for (int64_t j = first; j < n; ++j) {
    for (int64_t i = first; i < n; ++i) a.column(j)[i] -= v[j] * w[i] + w[j] * v[i];
  }
  if (vectors) reflect_columns(*vectors, v, first);
  return entry;
}

// One step with Wilkinson's shift, on the rows from `low` to `high` of a tridiagonal matrix.
inline void qr_step(double* diagonal, double* off, int64_t low, int64_t high,
                    DenseMatrix* vectors) {
  const double gap = (diagonal[high - 1] - diagonal[high]) / 2, last = off[high - 1];
  const double root = std::copysign(std::sqrt(gap * gap + last * last), gap);
  double x = diagonal[low] - diagonal[high] + last * last / (gap + root), bulge = off[low];
  for (int64_t k = low; k < high; ++k) {
    const double length = std::sqrt(x * x + bulge * bulge);
    const double c = length > 0 ? x / length : 1, s = length > 0 ? bulge / length : 0;
    if (k > low) off[k - 1] = length;
    const double a = diagonal[k], b = off[k], d = diagonal[k + 1];
    diagonal[k] = c * c * a + 2 * c * s * b + s * s * d;
    diagonal[k + 1] = a + d - diagonal[k];
    x = off[k] = c * s * (d - a) + (c * c - s * s) * b;
    if (k + 1 < high) bulge = s * off[k + 1], off[k + 1] *= c;
    for (int64_t i = 0; vectors && i < vectors->rows; ++i) {
      double &left = vectors->column(k)[i], &right = vectors->column(k + 1)[i];
      const double turned = c * left + s * right;
      right = c * right - s * left, left = turned;
    }
  }
}

}  // namespace symmetric

// The eigenvalues, in no order. If `vectors` is given, its columns become their eigenvectors.
inline std::vector<double> symmetric_eigenvalues(DenseMatrix a, DenseMatrix* vectors = nullptr) {
  const int64_t n = a.rows;
  if (vectors) *vectors = DenseMatrix::identity(n);
  std::vector<double> diagonal(n), off(n);
  for (int64_t k = 0; k < n; ++k) {
    diagonal[k] = a.column(k)[k];
    if (k + 1 < n) off[k] = symmetric::clear_column(a, k, vectors);
  }
  const auto couples = [&](int64_t k) {
    return std::abs(off[k]) > 1e-15 * (std::abs(diagonal[k]) + std::abs(diagonal[k + 1]));
  };
  for (int64_t high = n - 1; high > 0; --high) {
    for (int step = 0; step < symmetric::kMostSteps && couples(high - 1); ++step) {
      int64_t low = high - 1;
      while (low > 0 && couples(low - 1)) --low;
      symmetric::qr_step(diagonal.data(), off.data(), low, high, vectors);
    }
  }
  return diagonal;
}

}  // namespace crom
