// A traced equation on its modes:   mass y' = linear y + source + nonlinear(y),   all in 64 bits.
#pragma once

#include <memory>

#include "expressions/affine.hpp"
#include "expressions/program.hpp"
#include "linalg/anderson.hpp"
#include "linalg/dense.hpp"
#include "linalg/inverse.hpp"
#include "problems/equation.hpp"
#include "steppers/stepper.hpp"

namespace crom {

// The part of the latents, and of the error's modes, that belongs to one field. The modes are
// orthogonal, and each has the field's usual variance as its mean square.
struct FieldBlock {
  int32_t first, count, first_error, error_count;
  int32_t first_moment, components;  // its rows in the form's `moments`
};

// Each equation has n rows for the unknowns y, and then m for some further modes, which follow the
// error. A row that is `algebraic` has no time derivative of its own.
struct TracedForm {
  // In a map, as is fitted to frames, the right-hand side is the next y and its error. It takes the
  // inputs at the share `theta` of the step.
  enum class Scheme { kSteady, kTheta, kBdf2, kExtrapolatedBdf2, kRk4, kMap };

  int64_t unknowns, latents, errors;
  // n if the error is also followed in the unknowns' own modes, which the others drive. Else 0.
  int64_t drifts;
  int64_t parameters, inputs;
  Program coefficients;                  // of 1, the parameters, the inputs, t and dt
  Program nonlinear, outputs;            // of the coefficients and y
  Program start;                         // of the coefficients
  AffineTerms mass, linear, source;      // (n + m, n), and (n + m, 1)
  AffineTerms error_mass, error_linear;  // square, over the drifts and then the m modes
  std::vector<int32_t> algebraic;
  Scheme scheme;
  double theta, error_theta, full_dt;
  double tolerance;  // of Newton's method, as a share of the fields' usual variation
  std::vector<FieldBlock> blocks;
  // For each block, as affine functions of q: its mean square less |q|², and its components' means.
  DenseMatrix moments;
};

// Only construction allocates.
class TracedEquation final : public Equation, Ode<double> {
 public:
  TracedEquation(std::shared_ptr<const TracedForm> shared, double dt, const double* parameters);

  const std::shared_ptr<const TracedForm> form;
  double tolerance = form->tolerance;

  // The parameters, and then the inputs, which hold from now on.
  double* scalars() { return memory_.data(); }
  // Goes to the initial state, as the present scalars give it.
  void start();
  // The same, but a steady form is also solved. Returns false if that fails.
  bool begin() { return start(), !is_steady() || step(0); }
  bool is_steady() const { return form->scheme == TracedForm::Scheme::kSteady; }
  // With `last_inputs`, the inputs move to those during the step. Returns false if it fails.
  bool step(double time, const double* last_inputs = nullptr);
  // As if a step had led from `before` to y at this time.
  void place(const double* y, const double* before, double time);
  // y, and then y before the last step.
  const double* state() const { return y_; }
  // In the present state, or at other latents.
  const double* outputs(double time, const double* q = nullptr);
  std::optional<Defect> defect() const override;

  bool steps_itself() const override { return true; }
  void restart_at(const double* q) override;
  bool advance(double time, double* q) override;
  void rate(const FieldState&, double, float*) override {}
  // Whoever has it may write other slopes there.
  std::vector<double>* memory() override { return is_factorised_ = false, &memory_; }

 private:
  void set_time(double time);
  const double* nonlinear(const double* y);
  void add_rate(const double* y, const double* term, double factor, double* out);
  void assemble(double time);
  void set_weights(double lead, double weight);
  void factorise();
  const double* image(const double* y);
  bool iterate(double* y);
  bool solve_by_newton(double* y, bool is_damped);
  bool step_by_multistep(double time, const double* last_inputs);
  bool solve_step(double lead, double weight);
  void extrapolate(double* y);
  void rate(double offset, const double* change, double* out) override;
  bool step_by_rk4(double time, const double* last_inputs);
  bool step_by_map(double time, const double* last_inputs);
  void follow_error();
  void record();
  double row_weight(int64_t row) const { return form->algebraic[row] ? 1 : weight_; }

  const double dt_;
  const int64_t n_, m_, drifts_;
  // All that a run goes on from. The pointers below divide it.
  std::vector<double> memory_;
  double *steps_, *has_slopes_, *y_, *before_, *term_, *term_before_, *error_, *sums_, *squares_;
  double* slopes_;  // the nonlinear term's Jacobian, once an iteration has needed it

  std::vector<double> scalar_work_, term_work_, output_work_, start_work_;
  // Seldom needed, so its pages are not touched before.
  const std::unique_ptr<double[]> slope_work_;
  const double* coefficients_ = nullptr;
  AffineMatrix mass_, linear_, source_, error_mass_, error_linear_;
  // Of lead · mass - weight · (linear + slopes), and of the same for the error.
  Inverse factors_, error_factors_;
  double lead_ = NAN, weight_ = NAN;
  bool is_factorised_ = false, error_is_factorised_ = false;
  std::vector<double> known_, next_, image_, trial_, direction_, work_;
  // Of the Runge-Kutta step under way.
  std::vector<double> first_inputs_;
  const double* last_inputs_ = nullptr;
  double first_time_ = 0;
  const double* last_term_ = nullptr;
  AndersonMixing mixing_;
};

}  // namespace crom
