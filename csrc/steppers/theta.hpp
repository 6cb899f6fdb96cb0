#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "steppers/stepper.hpp"

namespace crom {

// y' = (1 - theta) rate(start) + theta rate(end): backward Euler for 1, Crank-Nicolson for 1/2.
// Newton's method keeps its Jacobian over iterations and steps, for as long as it converges well.
class ThetaMethod final : public Stepper {
 public:
  explicit ThetaMethod(double theta) : theta_(theta) {}

  int work_vectors() const override { return 2; }
  bool is_implicit() const override { return true; }
  bool reads_first_rate() const override { return theta_ < 1; }
  const float* mean_rate(Ode<float>& ode, const StepStart<float>& start) const override {
    return iterate(ode, start);
  }
  const double* mean_rate(Ode<double>& ode, const StepStart<double>& start) const override {
    return iterate(ode, start);
  }

 private:
  static constexpr int kMostIterations = 60;
  static constexpr double kTolerance = 1e-6, kRounding = 1e-11, kSlow = 0.3;
  // Corrections that stop shrinking are noise if they are below this share of the change, plus this
  // many times the ODE's own noise.
  static constexpr double kStalled = 1e-3, kNoiseMargin = 30;

  template <class T>
  static double norm(const T* values, int64_t size) {
    double sum = 0;
    for (int64_t i = 0; i < size; ++i) sum += static_cast<double>(values[i]) * values[i];
    return std::sqrt(sum);
  }

  // A step that does not converge gives NaN.
  template <class T>
  const T* iterate(Ode<T>& ode, const StepStart<T>& start) const {
    T *const change = ode.work(0), *const correction = ode.work(1);
    std::fill_n(change, ode.size, T{0});
    const double floor = kRounding * norm(start.state, ode.size);
    double before = std::numeric_limits<double>::infinity();
    bool settled = false;
    for (int iteration = 0; iteration < kMostIterations && !settled; ++iteration) {
      correct(ode, start, change, correction);
      double size = norm(correction, ode.size);
      if (!std::isfinite(size)) break;
      if (size > kSlow * before) {
        if (ode.noise() > 0 &&
            size <= kStalled * norm(change, ode.size) + kNoiseMargin * ode.noise()) {
          settled = true;
          break;
        }
        ode.linearise(start.dt, change);
        correct(ode, start, change, correction);
        size = norm(correction, ode.size);
      }
      for (int64_t i = 0; i < ode.size; ++i) change[i] += correction[i];
      const double left = iteration ? size * std::min(size / before / (1 - kSlow), 1.0) : size;
      settled =
          ode.is_linear() || left <= kTolerance * norm(change, ode.size) + floor + ode.noise();
      before = size;
    }
    const T per_time = settled ? static_cast<T>(1 / start.dt) : std::numeric_limits<T>::quiet_NaN();
    for (int64_t i = 0; i < ode.size; ++i) change[i] *= per_time;
    return change;
  }

  template <class T>
  void correct(Ode<T>& ode, const StepStart<T>& start, const T* change, T* correction) const {
    ode.rate(start.dt, change, correction);
    for (int64_t i = 0; i < ode.size; ++i) {
      const double mean = theta_ * correction[i] + (theta_ < 1 ? (1 - theta_) * start.rate[i] : 0);
      correction[i] = static_cast<T>(start.dt * mean - change[i]);
    }
    ode.solve_linearised(theta_ * start.dt, correction);
  }

  const double theta_;
};

}  // namespace crom
