#pragma once

#include "fem/polar_kernel.hpp"

namespace crom::CROM_ISA {

// P = 2 mu (F - R) + lam tr(R^T F - I) R, as R (2 mu D + lam tr(D) I) with D = S - I.
template <int Vectors>
class CorotatedBlock {
 public:
  CROM_INLINE explicit CorotatedBlock(const Material& material) : material_(material) {}

  // F = I + g
  CROM_INLINE void prepare(int v, const Matrix& g) {
    assign(f_[v], plus_diagonal(g, splat(1.0f)));
    assign(green_[v],
           symmetric_of([&](int i, int j) { return plus_gram(g.at[i][j] + g.at[j][i], g, i, j); }));
    polar_.prepare(v, f_[v], gram(v));
  }

  CROM_INLINE void solve() { polar_.solve(); }

  // Minus the stress.
  CROM_INLINE Matrix restoring_stress(int v, Amounts volume) const {
    const Matrix rotation = polar_.rotation(v, f_[v], gram(v));
    // F - R loses a small strain to rounding. -2 D = D² - (F^T F - I) does not, as D² is tiny.
    const Matrix rough =
        matrix_of([&](int i, int j) { return f_[v].at[i][j] - rotation.at[i][j]; });
    const Matrix strain = symmetric_of(
        [&](int i, int j) { return plus_gram(zero() - green_[v].at[i][j], rough, i, j); });
    const Vec mu = splat(material_.mu) * volume.mu;
    const Vec half_lam = splat(0.5f * material_.lam) * volume.lam;
    const Matrix shear = symmetric_of([&](int i, int j) { return mu * strain.at[i][j]; });
    return rotation * plus_diagonal(shear, half_lam * trace(strain));
  }

 private:
  CROM_INLINE Matrix gram(int v) const {
    return plus_diagonal(symmetric_of([&](int i, int j) { return green_[v].at[i][j]; }),
                         splat(1.0f));
  }

  const Material material_;
  Matrix f_[Vectors], green_[Vectors];  // F, and F^T F - I
  PolarBlock<Vectors> polar_;
};

}  // namespace crom::CROM_ISA
