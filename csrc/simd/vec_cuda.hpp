// One lane: on a GPU, the threads of a warp are the vector.
#pragma once

#include <cmath>
#include <cstdint>

#define CROM_VEC_IS_SCALAR

namespace crom::cuda {

constexpr int kLanes = 1;

using Vec = float;

CROM_INLINE Vec splat(float x) { return x; }
CROM_INLINE Vec load(const float* p) { return *p; }
CROM_INLINE void store(float* p, Vec a) { *p = a; }
CROM_INLINE Vec fma(Vec a, Vec b, Vec c) { return fmaf(a, b, c); }
CROM_INLINE Vec fnma(Vec a, Vec b, Vec c) { return fmaf(-a, b, c); }
CROM_INLINE Vec sqrt(Vec a) { return sqrtf(a); }
CROM_INLINE Vec select(bool m, Vec a, Vec b) { return m ? a : b; }
CROM_INLINE Vec min(Vec a, Vec b) { return a < b ? a : b; }
CROM_INLINE Vec max(Vec a, Vec b) { return b < a ? a : b; }
CROM_INLINE unsigned lane_bits(bool m) { return m; }

CROM_INLINE Vec xor_bits(Vec a, Vec b) {
  return __uint_as_float(__float_as_uint(a) ^ __float_as_uint(b));
}

template <int Bits>
CROM_INLINE Vec shift_bits_left(Vec a) {
  return __uint_as_float(__float_as_uint(a) << Bits);
}

CROM_INLINE void gather_xyz(const float* base, const int32_t* offsets, Vec (&xyz)[3]) {
  for (int c = 0; c < 3; ++c) xyz[c] = base[*offsets + c];
}

}  // namespace crom::cuda
