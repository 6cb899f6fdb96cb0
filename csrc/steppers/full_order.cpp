#include "steppers/full_order.hpp"

#include <atomic>
#include <cmath>
#include <stdexcept>

#include "parallel/pool.hpp"
#include "simd/memory.hpp"

namespace crom {
namespace {

// The state that the stepper sees is the field at every point.
class FullOrderSolver final : Ode<float> {
 public:
  FullOrderSolver(Equation& equation, const Stepper& stepper, const float* initial)
      : Ode(equation.extent.points * equation.extent.components, stepper),
        equation_(equation),
        value_(size + 1),
        rate_(size),
        stage_(stepper.work_vectors() ? size + 1 : 0) {
    std::copy_n(initial, size, value_.begin());
  }

  void advance(double time, double dt) {
    time_ = time, dt_ = dt;
    equation_.rate({time, value_.data(), rate_.data()}, dt, rate_.data());
    add_to_value(dt, mean_rate({time, dt, value_.data(), rate_.data()}), value_.data());
  }

  // Returns whether every value is within the limit.
  bool store(float* frame, float limit) const {
    std::atomic<bool> bounded{true};
    parallel_ranges(size, kFloatsPerTask, [&](int64_t begin, int64_t end) {
      const float* value = value_.data();
      int outside = 0;
      for (int64_t i = begin; i < end; ++i) outside |= !(std::abs(value[i]) <= limit);
      std::copy(value + begin, value + end, frame + begin);
      if (outside) bounded = false;
    });
    return bounded;
  }

 private:
  void rate(double offset, const float* change, float* out) override {
    add_to_value(1, change, stage_.data());
    equation_.rate({time_ + offset, stage_.data(), rate_.data()}, dt_, out);
  }

  void add_to_value(double times, const float* change, float* sum) const {
    parallel_ranges(size, kFloatsPerTask, [&](int64_t begin, int64_t end) {
      const float factor = static_cast<float>(times), *value = value_.data();
      for (int64_t i = begin; i < end; ++i) sum[i] = value[i] + factor * change[i];
    });
  }

  Equation& equation_;
  double time_ = 0, dt_ = 0;
  AlignedVector<float> value_, rate_, stage_;
};

}  // namespace

void require_full_order(const Equation& equation) {
  const Needs& needs = equation.needs;
  if (equation.extent.samples != equation.extent.points || needs.dx || needs.laplacian ||
      needs.hessian) {
    throw std::invalid_argument("a full-order equation updates every point from values alone");
  }
}

int64_t solve_full_order(Equation& equation, const Stepper& stepper, const FullOrderPlan& plan,
                         float* frames, const Interrupt& interrupted) {
  require_full_order(equation);
  FullOrderSolver solver(equation, stepper, frames);
  const int64_t size = equation.extent.points * equation.extent.components;
  const double dt = plan.dt / static_cast<double>(plan.substeps);
  for (int64_t step = 0; step < plan.steps; ++step) {
    for (int64_t substep = 0; substep < plan.substeps; ++substep) {
      if (interrupted()) return step;
      solver.advance(static_cast<double>(step * plan.substeps + substep) * dt, dt);
    }
    if (!solver.store(frames + (step + 1) * size, plan.limit)) return step;
  }
  return plan.steps;
}

}  // namespace crom
