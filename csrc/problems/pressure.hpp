// The pressure projection of Stable Fluids, with a matrix that was factorised beforehand.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace crom {

// Compressed rows.
class SparseMatrix {
 public:
  SparseMatrix(std::vector<int64_t> starts, std::vector<int32_t> indices,
               std::vector<double> values, int64_t width)
      : rows(static_cast<int64_t>(starts.size()) - 1),
        columns(width),
        starts_(std::move(starts)),
        indices_(std::move(indices)),
        values_(std::move(values)) {
    const auto outside = [&](int32_t index) { return index < 0 || index >= columns; };
    if (rows < 0 || starts_[0] != 0 || !std::is_sorted(starts_.begin(), starts_.end()) ||
        starts_.back() != static_cast<int64_t>(values_.size()) ||
        indices_.size() != values_.size() ||
        std::any_of(indices_.begin(), indices_.end(), outside)) {
      throw std::invalid_argument("a sparse matrix has an index out of range");
    }
  }

  template <class T>
  double dot_row(int64_t row, const T* x) const {
    double sums[2] = {};  // two, so that one addition need not wait for the other
    int64_t e = starts_[row];
    for (; e + 1 < starts_[row + 1]; e += 2) {
      sums[0] += values_[e] * x[indices_[e]];
      sums[1] += values_[e + 1] * x[indices_[e + 1]];
    }
    if (e < starts_[row + 1]) sums[0] += values_[e] * x[indices_[e]];
    return sums[0] + sums[1];
  }

  void subtract_row(int64_t row, double factor, double* x) const {
    for (int64_t e = starts_[row]; e < starts_[row + 1]; ++e) x[indices_[e]] -= factor * values_[e];
  }

  const int64_t rows, columns;

 private:
  const std::vector<int64_t> starts_;
  const std::vector<int32_t> indices_;
  const std::vector<double> values_;
};

// u -= gradient (Uᵀ diag(pivots) U)⁻¹ divergence u, where U is `upper` and a unit diagonal. The
// cells are numbered in the order of their elimination. Immutable, so threads may share it.
class Pressure {
 public:
  Pressure(SparseMatrix divergence, SparseMatrix upper, std::vector<double> pivots,
           SparseMatrix gradient)
      : divergence_(std::move(divergence)),
        upper_(std::move(upper)),
        gradient_(std::move(gradient)),
        pivots_(std::move(pivots)) {
    for (int64_t size : {divergence_.rows, upper_.rows, upper_.columns, gradient_.columns}) {
      if (size != cells() || divergence_.columns != faces()) {
        throw std::invalid_argument("the pressure's matrices do not fit together");
      }
    }
  }

  // `pressure` is workspace for each cell.
  template <class T>
  void project(T* velocities, double* pressure) const {
    for (int64_t i = 0; i < cells(); ++i) pressure[i] = divergence_.dot_row(i, velocities);
    for (int64_t i = 0; i < cells(); ++i) upper_.subtract_row(i, pressure[i], pressure);
    for (int64_t i = cells() - 1; i >= 0; --i) {
      pressure[i] = pressure[i] / pivots_[i] - upper_.dot_row(i, pressure);
    }
    for (int64_t i = 0; i < faces(); ++i) {
      velocities[i] = static_cast<T>(velocities[i] - gradient_.dot_row(i, pressure));
    }
  }

  int64_t cells() const { return static_cast<int64_t>(pivots_.size()); }
  int64_t faces() const { return gradient_.rows; }

 private:
  const SparseMatrix divergence_, upper_, gradient_;
  const std::vector<double> pivots_;
};

}  // namespace crom
