#pragma once

#include <arm_neon.h>

#include <cstdint>

namespace crom::neon {

constexpr int kLanes = 4;
constexpr int kTileVectors = 4;

struct Vec {
  float32x4_t v;
};
struct Mask {
  uint32x4_t v;
};

CROM_INLINE Vec splat(float x) { return {vdupq_n_f32(x)}; }
CROM_INLINE Vec load(const float* p) { return {vld1q_f32(p)}; }
CROM_INLINE Vec load(const int16_t* p) { return {vcvtq_f32_s32(vmovl_s16(vld1_s16(p)))}; }
CROM_INLINE void store(float* p, Vec a) { vst1q_f32(p, a.v); }
CROM_INLINE Vec operator+(Vec a, Vec b) { return {vaddq_f32(a.v, b.v)}; }
CROM_INLINE Vec operator-(Vec a, Vec b) { return {vsubq_f32(a.v, b.v)}; }
CROM_INLINE Vec operator*(Vec a, Vec b) { return {vmulq_f32(a.v, b.v)}; }
CROM_INLINE Vec operator/(Vec a, Vec b) { return {vdivq_f32(a.v, b.v)}; }
CROM_INLINE Vec fma(Vec a, Vec b, Vec c) { return {vfmaq_f32(c.v, a.v, b.v)}; }
CROM_INLINE Vec fnma(Vec a, Vec b, Vec c) { return {vfmsq_f32(c.v, a.v, b.v)}; }
CROM_INLINE Vec min(Vec a, Vec b) { return {vminq_f32(a.v, b.v)}; }
CROM_INLINE Vec max(Vec a, Vec b) { return {vmaxq_f32(a.v, b.v)}; }
CROM_INLINE Vec sqrt(Vec a) { return {vsqrtq_f32(a.v)}; }
CROM_INLINE Mask operator<(Vec a, Vec b) { return {vcltq_f32(a.v, b.v)}; }
CROM_INLINE Vec select(Mask m, Vec a, Vec b) { return {vbslq_f32(m.v, a.v, b.v)}; }

CROM_INLINE Vec xor_bits(Vec a, Vec b) {
  return {vreinterpretq_f32_u32(veorq_u32(vreinterpretq_u32_f32(a.v), vreinterpretq_u32_f32(b.v)))};
}

CROM_INLINE unsigned lane_bits(Mask m) {
  const uint32_t bits[4] = {1, 2, 4, 8};
  return vaddvq_u32(vandq_u32(m.v, vld1q_u32(bits)));
}

template <int Bits>
CROM_INLINE Vec shift_bits_left(Vec a) {
  return {vreinterpretq_f32_u32(vshlq_n_u32(vreinterpretq_u32_f32(a.v), Bits))};
}

// One load serves all four, and the lane folds into the multiply-add.
CROM_INLINE Vec splat_of_four(const float* four, int which) {
  const float32x4_t all = vld1q_f32(four);
  switch (which) {
    case 0:
      return {vdupq_laneq_f32(all, 0)};
    case 1:
      return {vdupq_laneq_f32(all, 1)};
    case 2:
      return {vdupq_laneq_f32(all, 2)};
    default:
      return {vdupq_laneq_f32(all, 3)};
  }
}

CROM_INLINE void add_lane_sums(float* four, const Vec (&a)[4]) {
  const float32x4_t sums = vpaddq_f32(vpaddq_f32(a[0].v, a[1].v), vpaddq_f32(a[2].v, a[3].v));
  vst1q_f32(four, vaddq_f32(vld1q_f32(four), sums));
}

CROM_INLINE void transpose(float32x4_t (&r)[4]) {
  const float32x4_t a = vzip1q_f32(r[0], r[2]), b = vzip2q_f32(r[0], r[2]);
  const float32x4_t c = vzip1q_f32(r[1], r[3]), d = vzip2q_f32(r[1], r[3]);
  r[0] = vzip1q_f32(a, c);
  r[1] = vzip2q_f32(a, c);
  r[2] = vzip1q_f32(b, d);
  r[3] = vzip2q_f32(b, d);
}

CROM_INLINE void gather_xyz(const float* base, const int32_t* offsets, Vec (&xyz)[3]) {
  float32x4_t r[4];
  CROM_UNROLL
  for (int i = 0; i < 4; ++i) r[i] = vld1q_f32(base + offsets[i]);
  transpose(r);
  xyz[0] = {r[0]}, xyz[1] = {r[1]}, xyz[2] = {r[2]};
}

CROM_INLINE void scatter_add_xyz(float* base, const uint16_t* offsets, const Vec (&xyz)[3]) {
  float32x4_t r[4] = {xyz[0].v, xyz[1].v, xyz[2].v, vdupq_n_f32(0.0f)};
  transpose(r);
  CROM_UNROLL
  for (int i = 0; i < 4; ++i) {
    float* p = base + offsets[i];
    vst1q_f32(p, vaddq_f32(vld1q_f32(p), r[i]));
  }
}

}  // namespace crom::neon
