#pragma once

#include <immintrin.h>

#include <cstdint>

namespace crom::avx512 {

constexpr int kLanes = 16;
constexpr int kTileVectors = 4;

struct Vec {
  __m512 v;
};
struct Mask {
  __mmask16 v;
};

CROM_INLINE Vec splat(float x) { return {_mm512_set1_ps(x)}; }
CROM_INLINE Vec load(const float* p) { return {_mm512_loadu_ps(p)}; }
CROM_INLINE Vec load(const int16_t* p) {
  const __m256i packed = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(p));
  return {_mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(packed))};
}
CROM_INLINE void store(float* p, Vec a) { _mm512_storeu_ps(p, a.v); }
CROM_INLINE Vec operator+(Vec a, Vec b) { return {_mm512_add_ps(a.v, b.v)}; }
CROM_INLINE Vec operator-(Vec a, Vec b) { return {_mm512_sub_ps(a.v, b.v)}; }
CROM_INLINE Vec operator*(Vec a, Vec b) { return {_mm512_mul_ps(a.v, b.v)}; }
CROM_INLINE Vec operator/(Vec a, Vec b) { return {_mm512_div_ps(a.v, b.v)}; }
CROM_INLINE Vec fma(Vec a, Vec b, Vec c) { return {_mm512_fmadd_ps(a.v, b.v, c.v)}; }
CROM_INLINE Vec fnma(Vec a, Vec b, Vec c) { return {_mm512_fnmadd_ps(a.v, b.v, c.v)}; }
CROM_INLINE Vec min(Vec a, Vec b) { return {_mm512_min_ps(a.v, b.v)}; }
CROM_INLINE Vec max(Vec a, Vec b) { return {_mm512_max_ps(a.v, b.v)}; }
CROM_INLINE Vec sqrt(Vec a) { return {_mm512_sqrt_ps(a.v)}; }
CROM_INLINE Vec xor_bits(Vec a, Vec b) { return {_mm512_xor_ps(a.v, b.v)}; }
CROM_INLINE Mask operator<(Vec a, Vec b) { return {_mm512_cmp_ps_mask(a.v, b.v, _CMP_LT_OQ)}; }
CROM_INLINE Vec select(Mask m, Vec a, Vec b) { return {_mm512_mask_blend_ps(m.v, b.v, a.v)}; }
CROM_INLINE unsigned lane_bits(Mask m) { return m.v; }

template <int Bits>
CROM_INLINE Vec shift_bits_left(Vec a) {
  return {_mm512_castsi512_ps(_mm512_slli_epi32(_mm512_castps_si512(a.v), Bits))};
}

// These two save the exponential a quarter of its instructions.
#define CROM_VEC_SPLITS_POWERS
CROM_INLINE Vec above_floor(Vec a) { return {_mm512_reduce_ps(a.v, _MM_FROUND_TO_NEG_INF)}; }
CROM_INLINE Vec times_two_to_floor(Vec a, Vec power) { return {_mm512_scalef_ps(a.v, power.v)}; }

CROM_INLINE Vec splat_of_four(const float* four, int which) { return splat(four[which]); }

// Transposes the 4 x 4 block in each 128-bit quarter.
CROM_INLINE void transpose(__m512 (&r)[4]) {
  const __m512 a = _mm512_unpacklo_ps(r[0], r[1]), b = _mm512_unpackhi_ps(r[0], r[1]);
  const __m512 c = _mm512_unpacklo_ps(r[2], r[3]), d = _mm512_unpackhi_ps(r[2], r[3]);
  r[0] = _mm512_shuffle_ps(a, c, 0x44);
  r[1] = _mm512_shuffle_ps(a, c, 0xEE);
  r[2] = _mm512_shuffle_ps(b, d, 0x44);
  r[3] = _mm512_shuffle_ps(b, d, 0xEE);
}

CROM_INLINE void gather_xyz(const float* base, const int32_t* offsets, Vec (&xyz)[3]) {
  __m512 r[4];
  CROM_UNROLL
  for (int i = 0; i < 4; ++i) {
    r[i] = _mm512_castps128_ps512(_mm_loadu_ps(base + offsets[i]));
    r[i] = _mm512_insertf32x4(r[i], _mm_loadu_ps(base + offsets[i + 4]), 1);
    r[i] = _mm512_insertf32x4(r[i], _mm_loadu_ps(base + offsets[i + 8]), 2);
    r[i] = _mm512_insertf32x4(r[i], _mm_loadu_ps(base + offsets[i + 12]), 3);
  }
  transpose(r);
  xyz[0] = {r[0]}, xyz[1] = {r[1]}, xyz[2] = {r[2]};
}

CROM_INLINE void add_four(float* p, __m128 x) { _mm_storeu_ps(p, _mm_add_ps(_mm_loadu_ps(p), x)); }

CROM_INLINE void add_lane_sums(float* four, const Vec (&a)[4]) {
  __m512 r[4] = {a[0].v, a[1].v, a[2].v, a[3].v};
  transpose(r);
  const __m512 sums = _mm512_add_ps(_mm512_add_ps(r[0], r[1]), _mm512_add_ps(r[2], r[3]));
  const __m128 low = _mm_add_ps(_mm512_castps512_ps128(sums), _mm512_extractf32x4_ps(sums, 1));
  const __m128 high = _mm_add_ps(_mm512_extractf32x4_ps(sums, 2), _mm512_extractf32x4_ps(sums, 3));
  add_four(four, _mm_add_ps(low, high));
}

CROM_INLINE void scatter_add_xyz(float* base, const uint16_t* offsets, const Vec (&xyz)[3]) {
  __m512 r[4] = {xyz[0].v, xyz[1].v, xyz[2].v, _mm512_setzero_ps()};
  transpose(r);
  CROM_UNROLL
  for (int i = 0; i < 4; ++i) {
    add_four(base + offsets[i], _mm512_castps512_ps128(r[i]));
    add_four(base + offsets[i + 4], _mm512_extractf32x4_ps(r[i], 1));
    add_four(base + offsets[i + 8], _mm512_extractf32x4_ps(r[i], 2));
    add_four(base + offsets[i + 12], _mm512_extractf32x4_ps(r[i], 3));
  }
}

}  // namespace crom::avx512
