#pragma once

#include "parallel/interrupt.hpp"
#include "problems/equation.hpp"
#include "steppers/stepper.hpp"

namespace crom {

struct FullOrderPlan {
  int64_t steps, substeps;
  double dt;    // of a whole step
  float limit;  // a value beyond this means that the run has blown up
};

void require_full_order(const Equation& equation);

// Advances frames[0] from rest and fills the other frames, shaped (steps + 1, points, d).
// Returns the steps completed, which are fewer than planned after a blow-up or an interrupt.
int64_t solve_full_order(Equation& equation, const Stepper& stepper, const FullOrderPlan& plan,
                         float* frames, const Interrupt& interrupted);

}  // namespace crom
