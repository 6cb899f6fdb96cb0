#pragma once

#include "steppers/rules.hpp"
#include "steppers/sampled_system.hpp"
#include "steppers/stepper.hpp"

namespace crom {

// How the PDE's rate at the samples moves q. Each kind is an ODE, which any stepper can advance.
class Projection {
 public:
  // Both borrow the system and the stepper.
  // The latent equation dq/dt = J⁺ rate.
  static std::unique_ptr<Projection> linear(SampledSystem& system, const Stepper& stepper);
  // The field at the samples takes the step, and Gauss-Newton finds the q that is closest.
  static std::unique_ptr<Projection> gauss_newton(SampledSystem& system, const Stepper& stepper);
  virtual ~Projection() = default;

  // One step from q, at which the system has been evaluated and updated. With `staged` false, it
  // follows that first rate all the way.
  virtual Diagnostics step(double time, const double* q, bool staged, double* next_q) = 0;
  // Forgets the Jacobian that an implicit stepper left.
  virtual void restart() = 0;
  // Sets the system's velocity to that of the last step.
  virtual void keep_velocity(const double* next_q) = 0;
};

}  // namespace crom
