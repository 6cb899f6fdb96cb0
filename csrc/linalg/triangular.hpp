#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <vector>

namespace crom {

// A sparse triangular matrix, by rows with sorted columns.
class TriangularMatrix {
 public:
  TriangularMatrix(std::vector<int32_t> starts, std::vector<int32_t> columns,
                   std::vector<double> entries, bool is_lower)
      : starts_(std::move(starts)),
        columns_(std::move(columns)),
        entries_(std::move(entries)),
        is_lower_(is_lower) {
    const auto outside = [&](int32_t j) { return j < 0 || j >= size(); };
    if (starts_.empty() || starts_[0] || starts_.back() != static_cast<int64_t>(columns_.size()) ||
        columns_.size() != entries_.size() ||
        std::any_of(columns_.begin(), columns_.end(), outside) ||
        std::adjacent_find(starts_.begin(), starts_.end(), std::greater_equal<>()) !=
            starts_.end()) {
      throw std::invalid_argument(
          "a triangular matrix has an empty row, or reaches outside itself");
    }
  }

  int64_t size() const { return static_cast<int64_t>(starts_.size()) - 1; }

  // In place.
  void solve(double* x) const {
    for (int64_t k = 0, n = size(); k < n; ++k) {
      const int64_t i = is_lower_ ? k : n - 1 - k, end = starts_[i + 1] - is_lower_;
      int64_t e = starts_[i] + !is_lower_;
      double sums[4] = {};  // so that no addition waits for the one before
      for (; e + 4 <= end; e += 4) {
        for (int lane = 0; lane < 4; ++lane)
          sums[lane] += entries_[e + lane] * x[columns_[e + lane]];
      }
      for (; e < end; ++e) sums[0] += entries_[e] * x[columns_[e]];
      x[i] = (x[i] - (sums[0] + sums[1]) - (sums[2] + sums[3])) /
             entries_[is_lower_ ? end : starts_[i]];
    }
  }

 private:
  const std::vector<int32_t> starts_, columns_;
  const std::vector<double> entries_;
  const bool is_lower_;
};

}  // namespace crom
