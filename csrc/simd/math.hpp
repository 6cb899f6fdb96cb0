// Elementary functions to about 2e-7, from minimax polynomials.
#pragma once

#include "simd/vec.hpp"

namespace crom::CROM_ISA {

// Adding this rounds a float to a whole number, and leaves that number in the lowest bits.
constexpr float kRounder = 12582912.0f;

// e^z for z <= 0; exactly 1 at 0.
#ifdef CROM_VEC_SPLITS_POWERS
CROM_INLINE Vec exp_of_negative(Vec z) {
  const Vec power = z * splat(1.44269504f), f = above_floor(power);
  Vec p = fma(f, splat(1.879318616e-03f), splat(8.990995161e-03f));
  p = fma(f, p, splat(5.581867592e-02f));
  p = fma(f, p, splat(2.401592715e-01f));
  p = fma(f, p, splat(6.931517388e-01f));
  return times_two_to_floor(fma(f, p, splat(1.0f)), power);
}
#else
CROM_INLINE Vec exp_of_negative(Vec z) {
  const Vec log2e = splat(1.44269504f);
  const Vec biased_rounder = splat(kRounder + 127.0f);
  z = max(splat(-40.0f), z);  // far from denormals, whatever it is multiplied by later
  const Vec exponent = fma(z, log2e, biased_rounder);
  const Vec f = fma(z, log2e, biased_rounder - exponent);
  Vec p = fma(f, splat(1.326473524e-03f), splat(9.671517535e-03f));
  p = fma(f, p, splat(5.550733769e-02f));
  p = fma(f, p, splat(2.402224201e-01f));
  p = fma(f, p, splat(6.931469776e-01f));
  p = fma(f, p, splat(1.0f));
  return p * shift_bits_left<23>(exponent);
}
#endif

// An angle as n pi + rest, with |rest| <= pi / 2.
struct Angle {
  Vec rest, rest_squared, sign;

  CROM_INLINE explicit Angle(Vec z) {
    const Vec rounded = fma(z, splat(0.318309886f), splat(kRounder));
    const Vec n = rounded - splat(kRounder);
    rest = fnma(n, splat(3.14159265f), z);  // pi's own rounding costs less than that of z
    rest_squared = rest * rest;
    sign = shift_bits_left<31>(rounded);
  }

  CROM_INLINE Vec sin() const {
    Vec p = fma(rest_squared, splat(2.600050551e-06f), splat(-1.980661331e-04f));
    p = fma(rest_squared, p, splat(8.333017266e-03f));
    p = fma(rest_squared, p, splat(-1.666665710e-01f));
    return xor_bits(fma(rest_squared * rest, p, rest), sign);
  }

  CROM_INLINE Vec cos() const {
    Vec p = fma(rest_squared, splat(2.319433608e-05f), splat(-1.385592511e-03f));
    p = fma(rest_squared, p, splat(4.166398920e-02f));
    p = fma(rest_squared, p, splat(-4.999993228e-01f));
    return xor_bits(fma(rest_squared, p, splat(1.0f)), sign);
  }
};

}  // namespace crom::CROM_ISA
