#pragma once

#include <memory>

#include "dynamics/gauss_newton.hpp"
#include "dynamics/integrator.hpp"
#include "dynamics/latent_region.hpp"
#include "dynamics/view.hpp"
#include "physics/equation.hpp"

namespace crom {

enum class Projection { kLinear, kGaussNewton };

struct ReducedSettings {
  double dt;
  Projection projection;
  Integrator integrator;
};

// Advances q by the method's three steps: evaluate, update, project. Stepping never allocates.
class ReducedSolver {
 public:
  // `points` are the equation's, samples first. `weights` has one entry for each sample.
  ReducedSolver(std::shared_ptr<const Field> field, std::shared_ptr<Equation> equation,
                std::vector<double> points, const std::vector<double>& weights,
                const ReducedSettings& settings);
  ReducedSolver(const ReducedSolver&) = delete;
  ReducedSolver& operator=(const ReducedSolver&) = delete;

  // At rest.
  void restart(const double* q, double time);
  // The state after a linear step that came to q at the latent velocity w.
  void arrive(const double* q, const double* w, double time);
  void set_weights(const double* weights);
  // A step fails, and changes nothing, if it takes q further from the region than this, or to NaN.
  void set_region(std::shared_ptr<const LatentRegion> region, double max_distance);
  // Makes run() end before a step that may reach an obstacle.
  void watch_for_contact(bool watch) { watching_ = watch; }
  bool about_to_touch();

  void evaluate();
  void update();
  // The same, but leaves the share of an equation's flux in loads().
  void apply_equation(double time);
  // Ends the step by following rate(), which must come after evaluate(). False if it fails.
  bool project();
  bool step();
  // Fills one row of `latents` and `health` a step, and returns the steps completed.
  int64_t run(int64_t steps, double* latents, StepHealth* health, const Interrupt& interrupted);

  // For a device that takes the steps in its place.
  RunView view();
  void adopt(const RunView& run);

  const Field& field() const { return *field_; }
  const Equation& equation() const { return *equation_; }
  double time() const { return start_time_ + static_cast<double>(steps_) * settings_.dt; }
  double dt() const { return settings_.dt; }
  const std::vector<double>& q() const { return q_; }
  const std::vector<double>& latent_velocity() const { return latent_velocity_; }
  // (samples, r): what each sample's flux adds to J^T rate. Empty if there is no flux.
  const std::vector<float>& loads() const { return loads_; }
  const std::vector<float>& jacobian() const { return jacobian_; }
  std::vector<float>& rate() { return rate_; }
  StepHealth health() const { return health_; }
  FieldState state() const { return state_at(time()); }

 private:
  FieldState state_at(double time) const;
  void evaluate_at(const double* q);
  void add_flux_to_rate();
  bool finish_step();
  void follow_rate(double duration, double* q);
  void begin_stage(int stage);
  bool step_latent_stages();
  bool step_field_stages();
  void keep_velocity();
  void take_linear_velocity();
  bool commit();

  std::shared_ptr<const Field> field_;
  std::shared_ptr<Equation> equation_;
  const ReducedSettings settings_;
  const int64_t samples_, rows_;
  std::vector<double> points_, weights_;
  LeastSquares least_squares_;
  GaussNewton gauss_newton_;

  std::shared_ptr<const LatentRegion> region_ = std::make_shared<LatentRegion>();
  double max_distance_ = 0;

  double start_time_ = 0;
  int64_t steps_ = 0;
  bool watching_ = false;
  std::vector<double> q_, latent_velocity_;
  std::vector<float> velocity_;
  StepHealth health_{};

  std::vector<double> next_q_, stage_q_, latent_rate_;
  std::vector<float> value_, jacobian_, dx_, laplacian_, hessian_, rate_, change_;
  std::vector<float> mixed_, loads_;
  std::vector<double> load_, push_;
  std::vector<float> first_value_, first_jacobian_, mean_rate_;  // for Runge-Kutta
};

}  // namespace crom
