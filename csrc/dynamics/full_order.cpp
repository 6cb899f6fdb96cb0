#include "dynamics/full_order.hpp"

#include <atomic>
#include <cmath>
#include <stdexcept>

#include "parallel/pool.hpp"
#include "simd/memory.hpp"

namespace crom {
namespace {

constexpr int64_t kFloatsPerTask = 32768;

class FullOrderSolver {
 public:
  FullOrderSolver(Equation& equation, const Integrator& integrator, const float* initial)
      : equation_(equation),
        integrator_(integrator),
        size_(equation.extent.points * equation.extent.components),
        value_(size_ + 1),
        rate_(size_),
        stage_(integrator.stages > 1 ? size_ + 1 : 0),
        next_(stage_.size()) {
    std::copy_n(initial, size_, value_.begin());
  }

  void advance(double time, double dt) {
    if (integrator_.stages == 1) {
      equation_.rate({time, value_.data(), rate_.data()}, dt, rate_.data());
      return add_rate(value_, dt, value_);
    }
    for (int s = 0; s < integrator_.stages; ++s) {
      const double offset = integrator_.offsets[s] * dt;
      if (s > 0) add_rate(value_, offset, stage_);
      equation_.rate({time + offset, (s ? stage_ : value_).data(), rate_.data()}, dt, rate_.data());
      add_rate(s ? next_ : value_, integrator_.weights[s] * dt, next_);
    }
    value_.swap(next_);
  }

  // Returns whether every value is within the limit.
  bool store(float* frame, float limit) const {
    std::atomic<bool> bounded{true};
    parallel_ranges(size_, kFloatsPerTask, [&](int64_t begin, int64_t end) {
      const float* value = value_.data();
      int outside = 0;
      for (int64_t i = begin; i < end; ++i) outside |= !(std::abs(value[i]) <= limit);
      std::copy(value + begin, value + end, frame + begin);
      if (outside) bounded = false;
    });
    return bounded;
  }

 private:
  void add_rate(const AlignedVector<float>& from, double time, AlignedVector<float>& to) const {
    parallel_ranges(size_, kFloatsPerTask, [&](int64_t begin, int64_t end) {
      const float factor = static_cast<float>(time);
      for (int64_t i = begin; i < end; ++i) to[i] = from[i] + factor * rate_[i];
    });
  }

  Equation& equation_;
  const Integrator integrator_;
  const int64_t size_;
  AlignedVector<float> value_, rate_, stage_, next_;
};

}  // namespace

void require_full_order(const Equation& equation) {
  const Needs& needs = equation.needs;
  if (equation.extent.samples != equation.extent.points || needs.dx || needs.laplacian ||
      needs.hessian) {
    throw std::invalid_argument("a full-order equation updates every point from values alone");
  }
}

int64_t solve_full_order(Equation& equation, const FullOrderPlan& plan, float* frames,
                         const Interrupt& interrupted) {
  require_full_order(equation);
  FullOrderSolver solver(equation, plan.integrator, frames);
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
