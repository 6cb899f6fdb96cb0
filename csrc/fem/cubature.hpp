#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fem/kernels.hpp"
#include "simd/memory.hpp"

namespace crom {

// A few weighted tetrahedra that stand for a whole mesh, for displacements within a basis.
// Immutable, so threads may share it.
class Cubature {
 public:
  // `slopes` is (count, 3, 3, modes + 1): the gradient of each mode, and then that of the mean.
  // `volumes` is (count, 2), as in an ElementBlock.
  Cubature(const float* slopes, const float* volumes, int64_t count, int mode_count)
      : modes(mode_count),
        volumes_((count + kModalBlock - 1) / kModalBlock * 2 * kModalBlock),
        slopes_(volumes_.size() / 2 * 9 * (modes + 1)) {
    for (int64_t tet = 0; tet < count; ++tet) {
      for (int k = 0; k < 2; ++k) {
        volumes_[(tet / kModalBlock * 2 + k) * kModalBlock + tet % kModalBlock] = *volumes++;
      }
      float* const block = &slopes_[tet / kModalBlock * kModalBlock * 9 * (modes + 1)];
      for (int entry = 0; entry < 9; ++entry) {
        for (int mode = 0; mode <= modes; ++mode) {
          block[((entry / 3 * (modes + 1) + mode) * 3 + entry % 3) * kModalBlock +
                tet % kModalBlock] = *slopes++;
        }
      }
    }
    if (slopes_.size() > kMostWideSlopes) compact();
  }

  // The elastic force on each mode. `out` has room for padded_modes().
  void forces(const Material& material, const float* coefficients, float* out) const {
    const int64_t blocks = static_cast<int64_t>(volumes_.size()) / (2 * kModalBlock);
    float* const sums = kernel_scratch((kMaxLanes + 1) * padded_modes());
    if (units_.empty()) {
      return fem_kernels().modal_forces(
          {slopes_.data(), nullptr, volumes_.data(), blocks, modes, 1}, material, coefficients, out,
          sums);
    }
    float* const scaled = sums + kMaxLanes * padded_modes();
    for (int j = 0; j < modes; ++j) scaled[j] = units_[j] * coefficients[j];
    fem_kernels().modal_forces(
        {nullptr, compact_.data(), volumes_.data(), blocks, modes, units_[modes]}, material, scaled,
        out, sums);
    for (int j = 0; j < modes; ++j) out[j] *= units_[j];
  }

  int padded_modes() const { return padded_to_lanes(modes); }

  const int modes;

 private:
  // More would not stay in the second cache, so they are kept as 16-bit multiples of a mode's unit.
  static constexpr size_t kMostWideSlopes = 1 << 15;

  void compact() {
    const auto mode_of = [&](size_t e) { return e / (3 * kModalBlock) % (modes + 1); };
    units_.assign(modes + 1, 1e-30f);
    for (size_t e = 0; e < slopes_.size(); ++e) {
      units_[mode_of(e)] = std::max(units_[mode_of(e)], std::abs(slopes_[e]) / INT16_MAX);
    }
    compact_.resize(slopes_.size());
    for (size_t e = 0; e < slopes_.size(); ++e) {
      compact_[e] = static_cast<int16_t>(std::lround(slopes_[e] / units_[mode_of(e)]));
    }
    slopes_ = {};
  }

  AlignedVector<float> volumes_, slopes_;
  AlignedVector<int16_t> compact_;
  std::vector<float> units_;
};

}  // namespace crom
