#pragma once

#include <stdexcept>
#include <type_traits>
#include <vector>

#include "parallel/pool.hpp"
#include "steppers/stepper.hpp"

namespace crom {

// An explicit Runge-Kutta scheme in which each stage starts from the rate of the one before.
class RungeKutta final : public Stepper {
 public:
  // `offsets` are in steps, and the first is zero.
  RungeKutta(std::vector<double> offsets, std::vector<double> weights)
      : offsets_(std::move(offsets)), weights_(std::move(weights)) {
    if (weights_.empty() || offsets_.size() != weights_.size()) {
      throw std::invalid_argument("each stage needs an offset and a weight");
    }
  }

  int work_vectors() const override { return weights_.size() > 1 ? 3 : 0; }
  const float* mean_rate(Ode<float>& ode, const StepStart<float>& start) const override {
    return stages(ode, start);
  }
  const double* mean_rate(Ode<double>& ode, const StepStart<double>& start) const override {
    return stages(ode, start);
  }

 private:
  template <class T>
  const T* stages(Ode<T>& ode, const StepStart<T>& start) const {
    if (weights_.size() == 1) return start.rate;
    T *const mean = ode.work(0), *const change = ode.work(1), *const later = ode.work(2);
    const T* rate = start.rate;
    for (size_t s = 0; s < weights_.size(); ++s, rate = later) {
      const double offset = s + 1 < offsets_.size() ? offsets_[s + 1] * start.dt : 0;
      const T weight = static_cast<T>(weights_[s]), duration = static_cast<T>(offset);
      const auto combine = [=](int64_t begin, int64_t end) {
        if (s == 0) std::fill(mean + begin, mean + end, T{0});
        for (int64_t i = begin; i < end; ++i) mean[i] += weight * rate[i];
        for (int64_t i = begin; i < end; ++i) change[i] = duration * rate[i];
      };
      // Only a field is worth the pool's overhead.
      std::is_same_v<T, float> ? parallel_ranges(ode.size, kFloatsPerTask, combine)
                               : combine(0, ode.size);
      if (s + 1 < weights_.size()) ode.rate(offset, change, later);
    }
    return mean;
  }

  const std::vector<double> offsets_, weights_;
};

}  // namespace crom
