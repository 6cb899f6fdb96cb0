// dw/dt = source - d(w²/2)/dx. `free` is 0 at a held sample and 1 elsewhere.
#pragma once

#include <cmath>

#include "problems/equation.hpp"
#include "problems/stencil.hpp"

namespace crom {

// Upwind on either side (Engquist-Osher). The stencil's arms are left, then right.
class BurgersDifferences final : public Equation {
 public:
  BurgersDifferences(Extent size, Stencil stencil, std::vector<float> source,
                     std::vector<float> free, float spacing)
      : Equation(size),
        stencil_(std::move(stencil)),
        source_(std::move(source)),
        free_(std::move(free)),
        half_per_spacing_(0.5f / spacing) {}

  void rate(const FieldState& state, double, float* out) override {
    const float *w = state.value, *source = source_.data(), *free = free_.data();
    const float scale = half_per_spacing_;
    stencil_.in_ranges([&](int64_t begin, int64_t end) {
      stencil_.for_each(0, begin, end, [=](int64_t row, int64_t left) {
        const float here = rightward(w[row]), there = rightward(w[left]);
        out[row] = source[row] - scale * (here - there) * (here + there);
      });
      stencil_.for_each(1, begin, end, [=](int64_t row, int64_t right) {
        const float here = rightward(-w[row]), there = rightward(-w[right]);
        out[row] = free[row] * (out[row] + scale * (here - there) * (here + there));
      });
    });
  }

 private:
  static float rightward(float w) { return 0.5f * (w + std::abs(w)); }

  Stencil stencil_;
  std::vector<float> source_, free_;
  float half_per_spacing_;
};

class BurgersDerivatives final : public Equation {
 public:
  BurgersDerivatives(Extent size, std::vector<float> source, std::vector<float> free)
      : Equation(size, {/*dx=*/true}), source_(std::move(source)), free_(std::move(free)) {}

  void rate(const FieldState& state, double, float* out) override {
    for (int64_t i = 0; i < extent.samples; ++i) {
      out[i] = free_[i] * (source_[i] - state.value[i] * state.dx[i]);
    }
  }

 private:
  std::vector<float> source_, free_;
};

}  // namespace crom
