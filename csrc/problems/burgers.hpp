// dw/dt = source - the sum over the axes of d(w²/2)/dx. At a held sample, all factors are 0.
#pragma once

#include <cmath>
#include <numeric>

#include "problems/equation.hpp"
#include "problems/stencil.hpp"

namespace crom {

// Upwind on either side (Engquist-Osher). The stencil's arms go down and then up each axis.
class BurgersDifferences final : public Equation {
 public:
  // `factors` is (arms, samples): a half over the spacing, or 0 where there is no neighbour.
  BurgersDifferences(Extent size, Stencil stencil, std::vector<float> source,
                     std::vector<float> factors)
      : Equation(size),
        stencil_(std::move(stencil)),
        source_(std::move(source)),
        factors_(std::move(factors)) {}

  void rate(const FieldState& state, double, float* out) override {
    const float* w = state.value;
    stencil_.in_ranges([&](int64_t begin, int64_t end) {
      std::copy(source_.data() + begin, source_.data() + end, out + begin);
      for (int arm = 0; arm < stencil_.arms(); ++arm) {
        const float *factors = factors_.data() + arm * extent.samples, side = arm % 2 ? -1 : 1;
        stencil_.for_each(arm, begin, end, [=](int64_t row, int64_t neighbour) {
          const float here = positive(side * w[row]), there = positive(side * w[neighbour]);
          out[row] -= side * factors[row] * (here - there) * (here + there);
        });
      }
    });
  }

 private:
  static float positive(float w) { return 0.5f * (w + std::abs(w)); }

  Stencil stencil_;
  std::vector<float> source_, factors_;
};

class BurgersDerivatives final : public Equation {
 public:
  BurgersDerivatives(Extent size, std::vector<float> source, std::vector<float> factors)
      : Equation(size, {/*dx=*/true}), source_(std::move(source)), factors_(std::move(factors)) {}

  void rate(const FieldState& state, double, float* out) override {
    const int m = extent.space_dim;
    for (int64_t i = 0; i < extent.samples; ++i) {
      const float slope = std::accumulate(state.dx + i * m, state.dx + (i + 1) * m, 0.0f);
      out[i] = source_[i] - factors_[i] * state.value[i] * slope;
    }
  }

 private:
  std::vector<float> source_, factors_;
};

}  // namespace crom
