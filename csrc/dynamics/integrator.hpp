#pragma once

#include <cstdint>
#include <functional>

namespace crom {

// An explicit Runge-Kutta scheme in which each stage starts from the rate of the one before.
struct Integrator {
  int stages;
  double offsets[4];  // in steps
  double weights[4];
};

constexpr Integrator kEuler{1, {0}, {1}};
constexpr Integrator kRungeKutta4{4, {0, 0.5, 0.5, 1}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}};

// Asked between steps. A loop stops early when it returns true.
using Interrupt = std::function<bool()>;

}  // namespace crom
