#pragma once

#include <immintrin.h>

#include <cstdint>

namespace crom::avx2 {

constexpr int kLanes = 8;
constexpr int kTileVectors = 3;  // 12 sums, 3 inputs and a weight fill the 16 registers

struct Vec {
  __m256 v;
};
struct Mask {
  __m256 v;
};

CROM_INLINE Vec splat(float x) { return {_mm256_set1_ps(x)}; }
CROM_INLINE Vec load(const float* p) { return {_mm256_loadu_ps(p)}; }
CROM_INLINE Vec load(const int16_t* p) {
  const __m128i packed = _mm_loadu_si128(reinterpret_cast<const __m128i*>(p));
  return {_mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(packed))};
}
CROM_INLINE void store(float* p, Vec a) { _mm256_storeu_ps(p, a.v); }
CROM_INLINE Vec operator+(Vec a, Vec b) { return {_mm256_add_ps(a.v, b.v)}; }
CROM_INLINE Vec operator-(Vec a, Vec b) { return {_mm256_sub_ps(a.v, b.v)}; }
CROM_INLINE Vec operator*(Vec a, Vec b) { return {_mm256_mul_ps(a.v, b.v)}; }
CROM_INLINE Vec operator/(Vec a, Vec b) { return {_mm256_div_ps(a.v, b.v)}; }
CROM_INLINE Vec fma(Vec a, Vec b, Vec c) { return {_mm256_fmadd_ps(a.v, b.v, c.v)}; }
CROM_INLINE Vec fnma(Vec a, Vec b, Vec c) { return {_mm256_fnmadd_ps(a.v, b.v, c.v)}; }
CROM_INLINE Vec min(Vec a, Vec b) { return {_mm256_min_ps(a.v, b.v)}; }
CROM_INLINE Vec max(Vec a, Vec b) { return {_mm256_max_ps(a.v, b.v)}; }
CROM_INLINE Vec sqrt(Vec a) { return {_mm256_sqrt_ps(a.v)}; }
CROM_INLINE Vec xor_bits(Vec a, Vec b) { return {_mm256_xor_ps(a.v, b.v)}; }
CROM_INLINE Mask operator<(Vec a, Vec b) { return {_mm256_cmp_ps(a.v, b.v, _CMP_LT_OQ)}; }
CROM_INLINE Vec select(Mask m, Vec a, Vec b) { return {_mm256_blendv_ps(b.v, a.v, m.v)}; }
CROM_INLINE unsigned lane_bits(Mask m) { return static_cast<unsigned>(_mm256_movemask_ps(m.v)); }

template <int Bits>
CROM_INLINE Vec shift_bits_left(Vec a) {
  return {_mm256_castsi256_ps(_mm256_slli_epi32(_mm256_castps_si256(a.v), Bits))};
}

CROM_INLINE Vec splat_of_four(const float* four, int which) { return splat(four[which]); }

CROM_INLINE void add_lane_sums(float* four, const Vec (&a)[4]) {
  const __m256 sums =
      _mm256_hadd_ps(_mm256_hadd_ps(a[0].v, a[1].v), _mm256_hadd_ps(a[2].v, a[3].v));
  const __m128 total = _mm_add_ps(_mm256_castps256_ps128(sums), _mm256_extractf128_ps(sums, 1));
  _mm_storeu_ps(four, _mm_add_ps(_mm_loadu_ps(four), total));
}

// Transposes the 4 x 4 block in each 128-bit half.
CROM_INLINE void transpose(__m256 (&r)[4]) {
  const __m256 a = _mm256_unpacklo_ps(r[0], r[1]), b = _mm256_unpackhi_ps(r[0], r[1]);
  const __m256 c = _mm256_unpacklo_ps(r[2], r[3]), d = _mm256_unpackhi_ps(r[2], r[3]);
  r[0] = _mm256_shuffle_ps(a, c, 0x44);
  r[1] = _mm256_shuffle_ps(a, c, 0xEE);
  r[2] = _mm256_shuffle_ps(b, d, 0x44);
  r[3] = _mm256_shuffle_ps(b, d, 0xEE);
}

CROM_INLINE void gather_xyz(const float* base, const int32_t* offsets, Vec (&xyz)[3]) {
  __m256 r[4];
  CROM_UNROLL
  for (int i = 0; i < 4; ++i) {
    r[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(base + offsets[i])),
                                _mm_loadu_ps(base + offsets[i + 4]), 1);
  }
  transpose(r);
  xyz[0] = {r[0]}, xyz[1] = {r[1]}, xyz[2] = {r[2]};
}

CROM_INLINE void scatter_add_xyz(float* base, const uint16_t* offsets, const Vec (&xyz)[3]) {
  __m256 r[4] = {xyz[0].v, xyz[1].v, xyz[2].v, _mm256_setzero_ps()};
  transpose(r);
  CROM_UNROLL
  for (int i = 0; i < 4; ++i) {
    float* low = base + offsets[i];
    _mm_storeu_ps(low, _mm_add_ps(_mm_loadu_ps(low), _mm256_castps256_ps128(r[i])));
    float* high = base + offsets[i + 4];
    _mm_storeu_ps(high, _mm_add_ps(_mm_loadu_ps(high), _mm256_extractf128_ps(r[i], 1)));
  }
}

}  // namespace crom::avx2
