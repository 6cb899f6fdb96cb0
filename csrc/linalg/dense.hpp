// Small matrices in 64 bits.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace crom {

// Stored by columns, so that a product vectorises.
struct DenseMatrix {
  int64_t rows = 0, columns = 0;
  std::vector<double> entries;

  static DenseMatrix zeros(int64_t height, int64_t width) {
    return {height, width, std::vector<double>(height * width)};
  }
  static DenseMatrix identity(int64_t n) {
    DenseMatrix result = zeros(n, n);
    for (int64_t i = 0; i < n; ++i) result.column(i)[i] = 1;
    return result;
  }
  // From row-major numbers.
  template <class T>
  static DenseMatrix from_rows(const T* numbers, int64_t height, int64_t width) {
    DenseMatrix result = zeros(height, width);
    for (int64_t i = 0; i < height; ++i) {
      for (int64_t j = 0; j < width; ++j) result.column(j)[i] = *numbers++;
    }
    return result;
  }

  double* column(int64_t j) { return entries.data() + j * rows; }
  const double* column(int64_t j) const { return entries.data() + j * rows; }

  void add_product(const double* x, double* out) const {
    for (int64_t j = 0; j < columns; ++j) {
      const double *entry = column(j), factor = x[j];
      for (int64_t i = 0; i < rows; ++i) out[i] += factor * entry[i];
    }
  }

  DenseMatrix transposed() const { return from_rows(entries.data(), columns, rows); }

  DenseMatrix operator*(const DenseMatrix& other) const {
    DenseMatrix result = zeros(rows, other.columns);
    for (int64_t j = 0; j < other.columns; ++j) add_product(other.column(j), result.column(j));
    return result;
  }

  DenseMatrix block(int64_t top, int64_t left, int64_t height, int64_t width) const {
    DenseMatrix result = zeros(height, width);
    for (int64_t j = 0; j < width; ++j)
      std::copy_n(column(left + j) + top, height, result.column(j));
    return result;
  }
};

// a x + b y
inline DenseMatrix combined(double a, DenseMatrix x, double b, const DenseMatrix& y) {
  for (size_t e = 0; e < x.entries.size(); ++e) x.entries[e] = a * x.entries[e] + b * y.entries[e];
  return x;
}

// Gaussian elimination with partial pivoting. A singular matrix gives solutions that are not
// finite.
class LuFactors {
 public:
  explicit LuFactors(int64_t n) : lu_{n, n, std::vector<double>(n * n)}, pivots_(n) {}

  // Factorises I - h matrix.
  void factorise(double h, const DenseMatrix& matrix) {
    const int64_t n = lu_.rows;
    for (int64_t e = 0; e < n * n; ++e) lu_.entries[e] = (e % (n + 1) == 0) - h * matrix.entries[e];
    decompose();
  }

  void factorise(const DenseMatrix& matrix) {
    std::copy(matrix.entries.begin(), matrix.entries.end(), lu_.entries.begin());
    decompose();
  }

  void solve(double* x) const {
    const int64_t n = lu_.rows;
    for (int64_t k = 0; k < n; ++k) std::swap(x[k], x[pivots_[k]]);
    for (int64_t k = 0; k < n; ++k) eliminate(k, k + 1, n, x);
    for (int64_t k = n - 1; k >= 0; --k) {
      x[k] /= lu_.column(k)[k];
      eliminate(k, 0, k, x);
    }
  }

 private:
  void decompose() {
    const int64_t n = lu_.rows;
    const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    for (int64_t k = 0; k < n; ++k) {
      double* const lower = lu_.column(k);
      pivots_[k] = std::max_element(lower + k, lower + n, smaller) - lower;
      for (int64_t j = 0; j < n; ++j) std::swap(lu_.column(j)[k], lu_.column(j)[pivots_[k]]);
      for (int64_t i = k + 1; i < n; ++i) lower[i] /= lower[k];
      for (int64_t j = k + 1; j < n; ++j) eliminate(k, k + 1, n, lu_.column(j));
    }
  }

  void eliminate(int64_t k, int64_t begin, int64_t end, double* x) const {
    const double *entry = lu_.column(k), factor = x[k];
    for (int64_t i = begin; i < end; ++i) x[i] -= factor * entry[i];
  }

  DenseMatrix lu_;
  std::vector<int64_t> pivots_;
};

}  // namespace crom
