// The rotation R of F = R S, proper even where F is inverted or flat.
//
// With signed singular values a, b and c, the trace t = a + b + c of S is the largest root of
//   (t² - |F|²)² - 8 t det F - 4 |cof F|²,
// and R = dt/dF follows by differentiating that. No singular vector is needed.
#pragma once

#include "fem/matrix_kernel.hpp"
#include "fem/view.hpp"

namespace crom::CROM_ISA {

constexpr unsigned kAllLanes = (1u << kLanes) - 1;

CROM_NOINLINE inline void redo_lanes_exactly(unsigned lanes, const Matrix& f, Matrix& rotation) {
  float given[9][kLanes], found[9][kLanes];
  for (int e = 0; e < 9; ++e) {
    store(given[e], f.at[e / 3][e % 3]);
    store(found[e], rotation.at[e / 3][e % 3]);
  }
  for (int lane = 0; lane < kLanes; ++lane) {
    if (!(lanes >> lane & 1)) continue;
    float matrix[9], result[9];
    for (int e = 0; e < 9; ++e) matrix[e] = given[e][lane];
    closest_rotation(matrix, result);
    for (int e = 0; e < 9; ++e) found[e][lane] = result[e];
  }
  for (int e = 0; e < 9; ++e) rotation.at[e / 3][e % 3] = load(found[e]);
}

// The polar decompositions of a block's matrices. Newton's iteration is one long chain of
// dependent operations, so it runs on all vectors of the block side by side.
template <int Vectors>
class PolarBlock {
 public:
  // `gram` is F^T F.
  CROM_INLINE void prepare(int v, const Matrix& f, const Matrix& gram) {
    const Matrix cof = cofactors(f);
    norm_[v] = trace(gram);
    twice_det_[v] = splat(2.0f) * row_dot(f, 0, cof, 0);
    cof_norm_[v] = row_dot(cof, 0, cof, 0) + row_dot(cof, 1, cof, 1) + row_dot(cof, 2, cof, 2);
    assign(cofactors_[v], cof);
  }

  CROM_INLINE void solve() {
    // Newton's method falls monotonically from this upper bound, which is exact for a rotation.
    CROM_UNROLL
    for (int v = 0; v < Vectors; ++v) {
      trace_[v] = sqrt(norm_[v] + sqrt(splat(12.0f) * cof_norm_[v]));
    }
    unsigned settled = 0;
    for (int iteration = 0; iteration < 12 && settled != kAllLanes; ++iteration) {
      settled = kAllLanes;
      CROM_UNROLL
      for (int v = 0; v < Vectors; ++v) settled &= settled_[v] = newton_step(v);
    }
    CROM_UNROLL
    for (int v = 0; v < Vectors; ++v) {
      const Vec t = trace_[v];
      const Vec gaps = t * (t * t - norm_[v]) - twice_det_[v];  // 2 (a + b) (b + c) (a + c)
      scale_[v] = splat(2.0f) / gaps;
      // Near b + c = 0 (a needle, a mirror image) R is barely determined, and needs 64 bits.
      settled_[v] &= lane_bits(splat(0.05f) * t * t * t < gaps);
      // So does an element crushed nearly to a point, whose F^T F is lost beside the identity.
      settled_[v] &= lane_bits(splat(0.1f) < t);
    }
  }

  CROM_INLINE Matrix rotation(int v, const Matrix& f, const Matrix& gram) const {
    const Vec t = trace_[v];
    const Matrix factor = plus_diagonal(gram, splat(-0.5f) * fma(t, t, norm_[v]));
    Matrix result = matrix_of([&](int i, int j) {
      return scale_[v] * (t * cofactors_[v].at[i][j] - row_dot(f, i, factor, j));
    });
    if (settled_[v] != kAllLanes) redo_lanes_exactly(~settled_[v], f, result);
    return result;
  }

 private:
  // Returns the lanes that have converged.
  CROM_INLINE unsigned newton_step(int v) {
    const Vec t = trace_[v];
    const Vec excess = t * t - norm_[v];
    const Vec quarter_value = splat(0.25f) * excess * excess - fma(twice_det_[v], t, cof_norm_[v]);
    const Vec step = quarter_value / (t * excess - twice_det_[v]);
    trace_[v] = t - step;
    return lane_bits(step < splat(1e-4f) * t);
  }

  Matrix cofactors_[Vectors];
  Vec norm_[Vectors], twice_det_[Vectors], cof_norm_[Vectors];
  Vec trace_[Vectors], scale_[Vectors];
  unsigned settled_[Vectors];
};

}  // namespace crom::CROM_ISA
