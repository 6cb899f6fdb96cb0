#pragma once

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
      float* const own = &slopes_[tet / kModalBlock * kModalBlock * 9 * (modes + 1)];
      for (int entry = 0; entry < 9; ++entry) {
        for (int mode = 0; mode <= modes; ++mode) {
          own[((entry / 3 * (modes + 1) + mode) * 3 + entry % 3) * kModalBlock +
              tet % kModalBlock] = *slopes++;
        }
      }
    }
  }

  // The elastic force on each mode. `out` has room for padded_modes().
  void forces(const Material& material, const float* coefficients, float* out) const {
    const int64_t blocks = static_cast<int64_t>(volumes_.size()) / (2 * kModalBlock);
    fem_kernels().modal_forces({slopes_.data(), volumes_.data(), blocks, modes}, material,
                               coefficients, out, kernel_scratch(kMaxLanes * padded_modes()));
  }

  int padded_modes() const { return padded_to_lanes(modes); }

  const int modes;

 private:
  AlignedVector<float> volumes_, slopes_;
};

}  // namespace crom
