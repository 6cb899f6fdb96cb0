#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "linalg/kernels.hpp"

namespace crom {

// A sum of matrices (rows, columns), each by columns and times one of the form's coefficients.
struct AffineTerms {
  int64_t rows, columns;
  std::vector<int32_t> coefficients;
  std::vector<double> entries;
};

// Their sum at some coefficients.
class AffineMatrix {
 public:
  explicit AffineMatrix(const AffineTerms& terms)
      : terms_(terms), factors_(terms.coefficients.size(), NAN), sum_(terms.rows * terms.columns) {}

  // Returns whether that has changed the sum.
  bool assemble(const double* coefficients) {
    bool changed = false;
    for (size_t k = 0; k < factors_.size(); ++k) {
      changed |= factors_[k] != coefficients[terms_.coefficients[k]];
      factors_[k] = coefficients[terms_.coefficients[k]];
    }
    if (!changed) return false;
    std::fill(sum_.begin(), sum_.end(), 0.0);
    matrix_kernels().add_product(terms_.entries.data(), static_cast<int64_t>(sum_.size()),
                                 static_cast<int64_t>(factors_.size()), 1, factors_.data(),
                                 sum_.data());
    return true;
  }

  // out += factor · sum · x
  void add_product(double factor, const double* x, double* out) const {
    matrix_kernels().add_product(sum_.data(), terms_.rows, terms_.columns, factor, x, out);
  }
  double operator()(int64_t row, int64_t column) const { return sum_[column * terms_.rows + row]; }

 private:
  const AffineTerms& terms_;
  std::vector<double> factors_, sum_;
};

}  // namespace crom
