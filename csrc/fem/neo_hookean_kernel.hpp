#pragma once

#include "fem/matrix_kernel.hpp"
#include "fem/view.hpp"

namespace crom::CROM_ISA {

// Stable neo-Hookean (Smith, de Goes and Kim, 2018), in the Lamé parameters of small strains:
//   P = mu (F - cof F) + mu e / (12 + 3 e) F + (lam + 5 mu / 6) (det F - 1) cof F,  e = |F|² - 3.
template <int Vectors>
class NeoHookeanBlock {
 public:
  CROM_INLINE explicit NeoHookeanBlock(const Material& material) : material_(material) {}

  CROM_INLINE void prepare(int v, const Matrix& g) { assign(g_[v], g); }
  CROM_INLINE void solve() {}

  // Each term is expanded in g = F - I, so that a small strain is not lost to rounding.
  CROM_INLINE Matrix restoring_stress(int v, Amounts volume) const {
    const Matrix& g = g_[v];
    const Matrix cof = cofactors(g);
    const Vec one = splat(1.0f), spread = trace(g);
    const Vec swelling = spread + trace(cof) + row_dot(g, 0, cof, 0);
    const Vec e = spread + spread + row_dot(g, 0, g, 0) + row_dot(g, 1, g, 1) + row_dot(g, 2, g, 2);
    const Vec mu = splat(-material_.mu) * volume.mu;
    const Vec along_f = mu * e / fma(splat(3.0f), e, splat(12.0f));
    const Vec along_cof = fma(splat(-material_.lam), volume.lam, splat(5.0f / 6) * mu) * swelling;
    return matrix_of([&](int i, int j) {
      const Vec f = g.at[i][j], c = cof.at[i][j] - g.at[j][i];
      if (i != j) return fma(mu, f - c, fma(along_f, f, along_cof * c));
      return fma(mu, f - c - spread, fma(along_f, f + one, along_cof * (c + spread + one)));
    });
  }

 private:
  const Material material_;
  Matrix g_[Vectors];
};

}  // namespace crom::CROM_ISA
