#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

namespace crom {

// Speeds up an iteration x -> g(x) by mixing its last steps (Walker and Ni, SIAM J. Numer. Anal.
// 49, 2011). Only construction allocates.
class AndersonMixing {
 public:
  explicit AndersonMixing(int64_t n)
      : n_(n), misses_(kDepth * n), images_(misses_.size()), miss_(n), image_(n) {}

  void restart() { count_ = -1; }

  // From x and g = g(x), to the next x in its place.
  void mix(double* x, const double* g) {
    if (count_ == kDepth) count_ = 0;
    double *const miss = &misses_[std::max(count_, 0) * n_], *const image =
                                                                 &images_[miss - &misses_[0]];
    for (int64_t i = 0; i < n_; ++i) {
      miss[i] = g[i] - x[i] - miss_[i], image[i] = g[i] - image_[i];
      miss_[i] = g[i] - x[i], x[i] = image_[i] = g[i];
    }
    if (count_ < 0 || orthonormalise(miss, image)) ++count_;
    for (int k = 0; k < count_; ++k)
      subtract(dot(&misses_[k * n_], miss_.data()), &images_[k * n_], x);
  }

 private:
  static constexpr int kDepth = 12;

  double dot(const double* a, const double* b) const {
    return std::inner_product(a, a + n_, b, 0.0);
  }
  void subtract(double factor, const double* a, double* out) const {
    for (int64_t i = 0; i < n_; ++i) out[i] -= factor * a[i];
  }

  // Returns false if the new difference adds nothing to the others.
  bool orthonormalise(double* miss, double* image) {
    const double before = dot(miss, miss);
    for (int k = 0; k < count_; ++k) {
      const double share = dot(&misses_[k * n_], miss);
      subtract(share, &misses_[k * n_], miss), subtract(share, &images_[k * n_], image);
    }
    const double after = dot(miss, miss), scale = 1 / std::sqrt(after);
    for (int64_t i = 0; i < n_; ++i) miss[i] *= scale, image[i] *= scale;
    return after > 1e-12 * before;
  }

  const int64_t n_;
  int count_ = -1;
  std::vector<double> misses_, images_, miss_, image_;
};

}  // namespace crom
