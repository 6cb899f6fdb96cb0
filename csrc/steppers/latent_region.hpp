#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "steppers/view.hpp"

namespace crom {

// The latent vectors that a model was trained on. An empty region contains everything.
class LatentRegion {
 public:
  LatentRegion() = default;

  // `latents` is row-major (count, r).
  LatentRegion(const double* latents, int64_t count, int r) : r_(r) {
    // Blocks of [r][kBlock] vectorise; the last latent repeats to fill the last block.
    for (int64_t first = 0; first < count; first += kBlock) {
      for (int j = 0; j < r; ++j) {
        for (int64_t i = first; i < first + kBlock; ++i) {
          blocks_.push_back(static_cast<float>(latents[std::min(i, count - 1) * r + j]));
        }
      }
    }
  }

  bool fits(int r) const { return blocks_.empty() || r == r_; }

  RegionView view() const {
    return {blocks_.data(), r_ ? static_cast<int64_t>(blocks_.size()) / (r_ * kBlock) : 0};
  }

  // From q to the closest of them.
  double distance(const double* q) const {
    if (blocks_.empty()) return 0;
    float closest[kBlock];
    std::fill_n(closest, kBlock, std::numeric_limits<float>::infinity());
    for (const float* row = blocks_.data(); row != blocks_.data() + blocks_.size();) {
      float squares[kBlock] = {};
      for (int j = 0; j < r_; ++j, row += kBlock) {
        const float x = static_cast<float>(q[j]);
        for (int i = 0; i < kBlock; ++i) squares[i] += (row[i] - x) * (row[i] - x);
      }
      for (int i = 0; i < kBlock; ++i)
        closest[i] = squares[i] < closest[i] ? squares[i] : closest[i];
    }
    return std::sqrt(*std::min_element(closest, closest + kBlock));
  }

 private:
  static constexpr int kBlock = kRegionBlock;
  int r_ = 0;
  std::vector<float> blocks_;
};

}  // namespace crom
