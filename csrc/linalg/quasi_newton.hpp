// The limited-memory BFGS approximation to an inverse Hessian (Nocedal, 1980).
#pragma once

#include <algorithm>
#include <vector>

#include "linalg/dot.hpp"
#include "linalg/tall_matrix.hpp"

namespace crom {

class QuasiNewton {
 public:
  explicit QuasiNewton(int size) : size_(size), pairs_(2 * kPairs * size), work_(size) {}

  void forget() { learned_ = 0; }

  // A step, and the change of the gradient along it. A concave stretch teaches nothing.
  void learn(const float* step, const float* change) {
    const float curvature = dot(step, change, size_);
    if (!(curvature > 1e-30f)) return;
    std::copy_n(step, size_, step_of(learned_));
    std::copy_n(change, size_, step_of(learned_) + size_);
    curvatures_[learned_++ % kPairs] = curvature;
  }

  // The gradient times the inverse Hessian: `first`, as corrected by what was learned.
  void solve(const TallMatrix& first, const float* gradient, float* out) {
    const int oldest = std::max(learned_ - kPairs, 0);
    float shares[kPairs];
    std::copy_n(gradient, size_, work_.begin());
    for (int k = learned_ - 1; k >= oldest; --k) {
      shares[k % kPairs] = dot(step_of(k), work_.data(), size_) / curvatures_[k % kPairs];
      add(-shares[k % kPairs], step_of(k) + size_, work_.data());
    }
    first.multiply(work_.data(), 1, out);
    for (int k = oldest; k < learned_; ++k) {
      const float back = dot(step_of(k) + size_, out, size_) / curvatures_[k % kPairs];
      add(shares[k % kPairs] - back, step_of(k), out);
    }
  }

 private:
  static constexpr int kPairs = 16;

  float* step_of(int pair) { return &pairs_[2 * (pair % kPairs) * size_]; }
  void add(float factor, const float* from, float* to) const {
    for (int j = 0; j < size_; ++j) to[j] += factor * from[j];
  }

  const int size_;
  int learned_ = 0;
  float curvatures_[kPairs] = {};
  std::vector<float> pairs_, work_;
};

}  // namespace crom
