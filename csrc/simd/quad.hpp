// Four floats in one register, for work that goes node by node and not lane by lane.
#pragma once

#include <cstring>

#include "simd/vec.hpp"

namespace crom::CROM_ISA {

#ifdef __GNUC__
using Quad = float __attribute__((vector_size(16)));
#else
struct Quad {
  float v[4];
  float operator[](int i) const { return v[i]; }
  Quad operator+(Quad b) const { return {v[0] + b[0], v[1] + b[1], v[2] + b[2], v[3] + b[3]}; }
  Quad operator*(float b) const { return {v[0] * b, v[1] * b, v[2] * b, v[3] * b}; }
};
#endif

CROM_INLINE Quad load_quad(const float* p) {
  Quad quad;
  std::memcpy(&quad, p, sizeof quad);
  return quad;
}

CROM_INLINE void store_quad(float* p, Quad quad) { std::memcpy(p, &quad, sizeof quad); }

}  // namespace crom::CROM_ISA
