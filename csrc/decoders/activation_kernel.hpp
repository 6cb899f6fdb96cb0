#pragma once

#include "simd/math.hpp"

namespace crom::CROM_ISA {

// Activations give their value and slope, and their curvature from those two.
struct Elu {
  static CROM_INLINE Vec value(Vec z, Vec& slope) {
    slope = exp_of_negative(min(zero(), z));
    return max(slope - splat(1.0f), z);
  }
  static CROM_INLINE Vec curvature(Vec, Vec slope) {
    return select(slope < splat(1.0f), slope, zero());
  }
};

struct Sine {
  static CROM_INLINE Vec value(Vec z, Vec& slope) {
    const Angle angle(z);
    slope = angle.cos();
    return angle.sin();
  }
  static CROM_INLINE Vec curvature(Vec value, Vec) { return zero() - value; }
};

}  // namespace crom::CROM_ISA
