// Plain C++, and the reference for what each operation of a vector type means.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

namespace crom::portable {

constexpr int kLanes = 4;
constexpr int kTileVectors = 2;  // vectors of points that pass through the network together

struct Vec {
  float v[kLanes];
};
struct Mask {
  bool v[kLanes];
};

template <class F>
CROM_INLINE Vec each_lane(F f) {
  return {{f(0), f(1), f(2), f(3)}};
}

CROM_INLINE uint32_t to_bits(float x) {
  uint32_t bits;
  std::memcpy(&bits, &x, sizeof x);
  return bits;
}

CROM_INLINE float from_bits(uint32_t bits) {
  float x;
  std::memcpy(&x, &bits, sizeof x);
  return x;
}

// clang-format off
CROM_INLINE Vec splat(float x) { return {{x, x, x, x}}; }
CROM_INLINE Vec load(const float* p) { return {{p[0], p[1], p[2], p[3]}}; }
CROM_INLINE Vec load(const int16_t* p) { float wide[kLanes]; for (int i = 0; i < kLanes; ++i) wide[i] = p[i]; return load(wide); }
CROM_INLINE void store(float* p, Vec a) { std::memcpy(p, a.v, sizeof a.v); }
CROM_INLINE Vec operator+(Vec a, Vec b) { return each_lane([&](int i) { return a.v[i] + b.v[i]; }); }
CROM_INLINE Vec operator-(Vec a, Vec b) { return each_lane([&](int i) { return a.v[i] - b.v[i]; }); }
CROM_INLINE Vec operator*(Vec a, Vec b) { return each_lane([&](int i) { return a.v[i] * b.v[i]; }); }
CROM_INLINE Vec operator/(Vec a, Vec b) { return each_lane([&](int i) { return a.v[i] / b.v[i]; }); }
CROM_INLINE Vec fma(Vec a, Vec b, Vec c) { return a * b + c; }
CROM_INLINE Vec fnma(Vec a, Vec b, Vec c) { return c - a * b; }
CROM_INLINE Vec sqrt(Vec a) { return each_lane([&](int i) { return std::sqrt(a.v[i]); }); }
// clang-format on

CROM_INLINE Mask operator<(Vec a, Vec b) {
  return {{a.v[0] < b.v[0], a.v[1] < b.v[1], a.v[2] < b.v[2], a.v[3] < b.v[3]}};
}

CROM_INLINE Vec select(Mask m, Vec a, Vec b) {
  return each_lane([&](int i) { return m.v[i] ? a.v[i] : b.v[i]; });
}

// A NaN in `b` comes through, on every instruction set.
CROM_INLINE Vec min(Vec a, Vec b) { return select(a < b, a, b); }
CROM_INLINE Vec max(Vec a, Vec b) { return select(b < a, a, b); }

CROM_INLINE unsigned lane_bits(Mask m) {
  return m.v[0] * 1u + m.v[1] * 2u + m.v[2] * 4u + m.v[3] * 8u;
}

CROM_INLINE Vec xor_bits(Vec a, Vec b) {
  return each_lane([&](int i) { return from_bits(to_bits(a.v[i]) ^ to_bits(b.v[i])); });
}

template <int Bits>
CROM_INLINE Vec shift_bits_left(Vec a) {
  return each_lane([&](int i) { return from_bits(to_bits(a.v[i]) << Bits); });
}

// splat(four[which]), where all four floats may be read.
CROM_INLINE Vec splat_of_four(const float* four, int which) { return splat(four[which]); }

// Adds the sum of the lanes of a[i] to four[i].
CROM_INLINE void add_lane_sums(float* four, const Vec (&a)[4]) {
  for (int i = 0; i < 4; ++i) four[i] += (a[i].v[0] + a[i].v[1]) + (a[i].v[2] + a[i].v[3]);
}

// Lane i reads the three floats at base + offsets[i]. A fourth must be readable.
CROM_INLINE void gather_xyz(const float* base, const int32_t* offsets, Vec (&xyz)[3]) {
  for (int c = 0; c < 3; ++c) xyz[c] = each_lane([&](int i) { return base[offsets[i] + c]; });
}

// Lane i adds to the three floats at base + offsets[i], of a slot of four. Offsets may repeat.
CROM_INLINE void scatter_add_xyz(float* base, const uint16_t* offsets, const Vec (&xyz)[3]) {
  for (int i = 0; i < kLanes; ++i) {
    for (int c = 0; c < 3; ++c) base[offsets[i] + c] += xyz[c].v[i];
  }
}

}  // namespace crom::portable
