#pragma once

#include <algorithm>
#include <vector>

#include "linalg/kernels.hpp"

namespace crom {

// The inverse of a small matrix. Its product vectorises, where a triangular solve waits on each
// row.
class Inverse {
 public:
  explicit Inverse(int64_t n) : n_(n), entries_(n * n), known_(n), pivots_(n) {}

  // Of the matrix entry(row, column).
  template <class Entry>
  void set(Entry entry) {
    for (int64_t j = 0; j < n_; ++j) {
      for (int64_t i = 0; i < n_; ++i) entries_[j * n_ + i] = entry(i, j);
    }
    matrix_kernels().invert(entries_.data(), n_, pivots_.data());
  }

  void solve(double* x) {
    std::copy_n(x, n_, known_.begin()), std::fill_n(x, n_, 0.0);
    matrix_kernels().add_product(entries_.data(), n_, n_, 1, known_.data(), x);
  }

 private:
  const int64_t n_;
  std::vector<double> entries_, known_;
  std::vector<int64_t> pivots_;
};

}  // namespace crom
