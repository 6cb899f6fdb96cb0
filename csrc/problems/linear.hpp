// Diffusion and advection, whose rates are linear in the field.
#pragma once

#include "problems/equation.hpp"
#include "problems/stencil.hpp"
#include "simd/memory.hpp"

namespace crom {

// rate = sum over the arms of coefficient (neighbour - u), - loss u.
class LinearDifferences final : public Equation {
 public:
  // `coefficients` is (arms, rows). `loss` is (rows), or empty.
  LinearDifferences(Extent size, Stencil stencil, std::vector<float> coefficients,
                    std::vector<float> loss)
      : Equation(size),
        stencil_(std::move(stencil)),
        coefficients_(std::move(coefficients)),
        loss_(std::move(loss)) {}

  void rate(const FieldState& state, double, float* out) override {
    const float* u = state.value;
    stencil_.in_ranges([&](int64_t begin, int64_t end) {
      if (loss_.empty()) {
        std::fill(out + begin, out + end, 0.0f);
      } else {
        for (int64_t row = begin; row < end; ++row) out[row] = -loss_[row] * u[row];
      }
      for (int arm = 0; arm < stencil_.arms(); ++arm) {
        const float* coefficient = coefficients_.data() + arm * extent.samples * extent.components;
        stencil_.for_each(arm, begin, end, [=](int64_t row, int64_t neighbour) {
          out[row] += coefficient[row] * (u[neighbour] - u[row]);
        });
      }
    });
  }

  EquationView view() const override {
    const LinearView linear{
        stencil_.arms(), stencil_.neighbours(), coefficients_.data(), data_or_null(loss_), nullptr,
        nullptr};
    return {EquationView::Kind::kLinear, extent, needs, {}, linear};
  }

 private:
  Stencil stencil_;
  std::vector<float> coefficients_, loss_;
};

// rate = diffusivity laplacian(u) - velocity . grad(u), from the network's own derivatives.
class LinearDerivatives final : public Equation {
 public:
  // `diffusivity` is (rows) and `velocity` is (rows, m). Either may be empty.
  LinearDerivatives(Extent size, std::vector<float> diffusivity, std::vector<float> velocity)
      : Equation(size, {!velocity.empty(), !diffusivity.empty()}),
        diffusivity_(std::move(diffusivity)),
        velocity_(std::move(velocity)) {}

  void rate(const FieldState& state, double, float* out) override {
    const int64_t rows = extent.samples * extent.components;
    const int m = extent.space_dim;
    for (int64_t row = 0; row < rows; ++row) {
      float sum = needs.laplacian ? diffusivity_[row] * state.laplacian[row] : 0.0f;
      for (int j = 0; needs.dx && j < m; ++j) sum -= velocity_[row * m + j] * state.dx[row * m + j];
      out[row] = sum;
    }
  }

  EquationView view() const override {
    const LinearView linear{
        0, nullptr, nullptr, nullptr, data_or_null(diffusivity_), data_or_null(velocity_)};
    return {EquationView::Kind::kLinear, extent, needs, {}, linear};
  }

 private:
  std::vector<float> diffusivity_, velocity_;
};

}  // namespace crom
