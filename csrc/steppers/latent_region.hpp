#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "linalg/kernels.hpp"
#include "simd/memory.hpp"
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

  // From q to the closest of them. The search is shortest if `hint` is what the last one left.
  double distance(const double* q, int64_t& hint) const {
    if (blocks_.empty()) return 0;
    float* const point = kernel_scratch(r_);
    std::copy_n(q, r_, point);
    const Panels latents{blocks_.data(), static_cast<int64_t>(blocks_.size()) / r_, r_};
    return std::sqrt(matrix_kernels().nearest_row(latents, point, &hint));
  }

 private:
  static constexpr int kBlock = kRegionBlock;
  static_assert(kBlock == kPanelRows);
  int r_ = 0;
  AlignedVector<float> blocks_;
};

}  // namespace crom
