#pragma once

#include <memory>

#include "problems/equation.hpp"
#include "problems/operators.hpp"
#include "steppers/stepper.hpp"

namespace crom {

// Operators under any stepper, at full order or on a basis. Prescribed unknowns end each step on
// their values.
class OperatorSystem final : Ode<double> {
 public:
  OperatorSystem(std::shared_ptr<Operators> given, std::shared_ptr<const Stepper> stepper,
                 std::vector<double> start);

  void advance(double time, double dt);
  // The highest derivative of each prescribed unknown, in the last step.
  const std::vector<double>& drive() const { return drive_; }

  const std::shared_ptr<Operators> operators;
  std::vector<double> state;

 private:
  void find_drive();
  const double* stage(const double* change);
  void rate(double offset, const double* change, double* out) override;
  bool is_linear() const override { return operators->linear; }
  void linearise(double offset, const double* change) override;
  void solve_linearised(double h, double* x) override { operators->solve(h, x); }
  double noise() const override;

  const std::shared_ptr<const Stepper> stepper_;
  double time_ = 0, dt_ = 0;
  std::vector<double> first_, stage_, drive_, earlier_, ends_;
};

// The same as a reduced solver's equation. Its samples are the coefficients of the basis, and its
// rate is their mean rate over a step. It remembers their velocities, so steps must come in order.
// Before the first step, the coefficients that it remembers are NaN.
class GalerkinEquation final : public Equation {
 public:
  explicit GalerkinEquation(std::shared_ptr<OperatorSystem> system);

  void rate(const FieldState& state, double dt, float* out) override;
  void restart() override;
  std::vector<double>* memory() override { return &system_->state; }
  // The unknowns at the step's start and at its end, the drive, and the operators' signals.
  int64_t signal_count() const override;
  void signals(double time, double* out) override;

 private:
  void constrain_velocity(const FieldState& state, double dt);

  const std::shared_ptr<OperatorSystem> system_;
  const std::vector<double> start_;
  std::vector<double> before_;
  std::vector<float> moved_;
};

}  // namespace crom
