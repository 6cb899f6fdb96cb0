// Where a grid equation finds each row's neighbours. A row is one component of one sample.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "parallel/pool.hpp"

namespace crom {

class Stencil {
 public:
  // `neighbours` is (arms, rows), and indexes `values` floats.
  Stencil(std::vector<int32_t> neighbours, int arms, int64_t rows, int64_t values)
      : neighbours_(std::move(neighbours)), rows_(rows), runs_(arms) {
    const auto outside = [&](int32_t index) { return index < 0 || index >= values; };
    if (std::any_of(neighbours_.begin(), neighbours_.end(), outside)) {
      throw std::invalid_argument("a neighbour is out of range");
    }
    for (int arm = 0; arm < arms; ++arm) find_run(arm);
  }

  int arms() const { return static_cast<int>(runs_.size()); }
  const int32_t* neighbours() const { return neighbours_.data(); }

  // Calls visit(row, neighbour) for a range of rows. On a whole grid most neighbours lie at one
  // offset, and that part is a loop that the compiler vectorises.
  template <class Visit>
  void for_each(int arm, int64_t begin, int64_t end, Visit visit) const {
    const int32_t* neighbours = neighbours_.data() + arm * rows_;
    const Run run = runs_[arm];
    const int64_t from = std::clamp(run.begin, begin, end), to = std::clamp(run.end, from, end);
    for (int64_t row = begin; row < from; ++row) visit(row, neighbours[row]);
    for (int64_t row = from; row < to; ++row) visit(row, row + run.offset);
    for (int64_t row = to; row < end; ++row) visit(row, neighbours[row]);
  }

  template <class Task>
  void in_ranges(const Task& task) const {
    parallel_ranges(rows_, 4096, task);
  }

 private:
  struct Run {
    int64_t begin = 0, end = 0, offset = 0;
  };

  void find_run(int arm) {
    Run current;
    for (int64_t row = 0; row < rows_; ++row) {
      const int64_t offset = neighbours_[arm * rows_ + row] - row;
      if (offset != current.offset) current = {row, row, offset};
      current.end = row + 1;
      if (current.end - current.begin > runs_[arm].end - runs_[arm].begin) runs_[arm] = current;
    }
  }

  std::vector<int32_t> neighbours_;
  int64_t rows_;
  std::vector<Run> runs_;
};

}  // namespace crom
