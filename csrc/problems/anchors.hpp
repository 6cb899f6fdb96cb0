#pragma once

#include "linalg/dense.hpp"
#include "problems/surface.hpp"

namespace crom {

// The springs that tie stuck points to their obstacles. They are linear, so their sum is one matrix
// on the modes, and a step costs the same for any number of them.
//
// `sums` is the caller's memory: the force at zero coefficients and time, its rate, and the matrix.
class Anchors {
 public:
  explicit Anchors(int modes)
      : modes_(modes),
        stiffness_{modes, modes, std::vector<double>(static_cast<size_t>(modes) * modes)},
        factors_(modes),
        work_(2 * modes) {}

  size_t memory_size() const { return (modes_ + 2) * static_cast<size_t>(modes_); }
  void forget_factors() { factored_dt_ = 0; }
  bool have_changed() const { return factored_dt_ == 0; }

  // `place` is where the point would have been at time zero.
  void add(const Surface& surface, int32_t point, Vector3 place, Vector3 velocity, double stiffness,
           double* sums) {
    const Vector3 stretch = place - surface.origins[point];
    for (int c = 0; c < 3; ++c) {
      const size_t first = (size_t{3} * point + c) * surface.columns;
      const auto add_to = [&](int column, double factor) {
        double* const sum = sums + column * modes_;
        for (int i = 0; i < modes_; ++i)
          sum[i] += stiffness * factor * surface.free_rows[first + i];
      };
      add_to(0, stretch[c]), add_to(1, velocity[c]);
      for (int j = 0; j < modes_; ++j) add_to(2 + j, -surface.rows[first + j]);
    }
    forget_factors();
  }

  // By backward Euler: the springs are stiff, and a point that lands does not bounce.
  void pull(const float* coefficients, float* velocities, double time, double dt,
            const double* sums) {
    if (factored_dt_ != dt) {
      std::copy_n(sums + 2 * modes_, stiffness_.entries.size(), stiffness_.entries.begin());
      factors_.factorise(dt * dt, stiffness_);
      factored_dt_ = dt;
      slack_ = std::all_of(sums, sums + memory_size(), [](double sum) { return sum == 0; });
    }
    if (slack_) return;
    double *const state = work_.data(), *const next = state + modes_;
    for (int j = 0; j < modes_; ++j) {
      state[j] = dt * coefficients[j];
      next[j] = velocities[j] + dt * (sums[j] + (time + dt) * sums[modes_ + j]);
    }
    stiffness_.add_product(state, next);
    factors_.solve(next);
    std::copy_n(next, modes_, velocities);
  }

 private:
  const int modes_;
  DenseMatrix stiffness_;
  LuFactors factors_;
  double factored_dt_ = 0;
  bool slack_ = true;
  std::vector<double> work_;
};

}  // namespace crom
