#include "dynamics/reduced.hpp"

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace crom {
namespace {

template <class Vector>
auto* data_or_null(Vector& values) {
  return values.empty() ? nullptr : values.data();
}

}  // namespace

ReducedSolver::ReducedSolver(std::shared_ptr<const Field> field, std::shared_ptr<Equation> equation,
                             std::vector<double> points, const std::vector<double>& weights,
                             const ReducedSettings& settings)
    : field_(std::move(field)),
      equation_(std::move(equation)),
      settings_(settings),
      samples_(equation_->extent.samples),
      rows_(samples_ * field_->components()),
      points_(std::move(points)),
      weights_(weights.size()),
      least_squares_(samples_, field_->components(), field_->latent_dim()),
      gauss_newton_(*field_, points_.data(), weights_.data(), samples_) {
  const int m = field_->space_dim(), r = field_->latent_dim(), d = field_->components();
  const Extent& extent = equation_->extent;
  if (extent.components != d || extent.space_dim != m ||
      static_cast<int64_t>(points_.size()) != extent.points * m ||
      static_cast<int64_t>(weights.size()) != samples_) {
    throw std::invalid_argument("the field, equation, points and weights do not fit together");
  }
  set_weights(weights.data());
  for (auto* latent :
       {&q_, &next_q_, &stage_q_, &latent_rate_, &latent_velocity_, &load_, &push_}) {
    latent->resize(r);
  }
  for (auto* rows : {&velocity_, &rate_, &change_}) rows->resize(rows_);
  value_.resize(extent.points * d + 1);
  jacobian_.resize(rows_ * r);
  if (equation_->needs.dx) dx_.resize(rows_ * m);
  if (equation_->needs.laplacian) laplacian_.resize(rows_);
  if (equation_->needs.hessian) hessian_.resize(rows_ * m * m);
  if (equation_->needs.weak_form) {
    mixed_.resize(rows_ * m * r);
    loads_.resize(samples_ * r);
  }
  if (settings.integrator.stages > 1) {
    first_value_ = value_;
    first_jacobian_ = jacobian_;
    mean_rate_ = rate_;
  }
}

void ReducedSolver::restart(const double* q, double time) {
  std::copy_n(q, q_.size(), q_.begin());
  std::fill(latent_velocity_.begin(), latent_velocity_.end(), 0.0);
  std::fill(velocity_.begin(), velocity_.end(), 0.0f);
  start_time_ = time;
  steps_ = 0;
  health_ = {};
}

void ReducedSolver::arrive(const double* q, const double* w, double time) {
  restart(q, time);
  std::copy_n(w, q_.size(), latent_velocity_.begin());
  if (!equation_->needs.velocity) return;
  for (size_t j = 0; j < q_.size(); ++j) {
    latent_rate_[j] = w[j];
    stage_q_[j] = q[j] - settings_.dt * w[j];
  }
  field_->evaluate(stage_q_.data(),
                   {samples_, nullptr, points_.data(), nullptr, nullptr, jacobian_.data()});
  take_linear_velocity();
}

void ReducedSolver::set_weights(const double* weights) {
  const double total = std::accumulate(weights, weights + samples_, 0.0);
  for (int64_t i = 0; i < samples_; ++i) weights_[i] = weights[i] / total;
}

void ReducedSolver::set_region(std::shared_ptr<const LatentRegion> region, double max_distance) {
  if (!region || !region->fits(field_->latent_dim())) {
    throw std::invalid_argument("the region has another latent dimension");
  }
  region_ = std::move(region);
  max_distance_ = max_distance;
}

RunView ReducedSolver::view() {
  RunView run{};
  run.equation = equation_->view();
  if (settings_.integrator.stages > 1 || watching_) run.equation.kind = EquationView::Kind::kOther;
  run.points = points_.data(), run.weights = weights_.data();
  run.region = region_->view(), run.max_distance = max_distance_;
  run.gauss_newton = settings_.projection == Projection::kGaussNewton;
  run.dt = settings_.dt, run.start_time = start_time_, run.steps = steps_, run.health = health_;
  run.q = q_.data(), run.latent_velocity = latent_velocity_.data(), run.velocity = velocity_.data();
  return run;
}

void ReducedSolver::adopt(const RunView& run) { steps_ = run.steps, health_ = run.health; }

FieldState ReducedSolver::state_at(double time) const {
  return {time,
          value_.data(),
          velocity_.data(),
          data_or_null(dx_),
          data_or_null(laplacian_),
          data_or_null(hessian_)};
}

void ReducedSolver::evaluate_at(const double* q) {
  field_->evaluate(
      q, {samples_, nullptr, points_.data(), value_.data(), data_or_null(dx_), jacobian_.data(),
          data_or_null(laplacian_), data_or_null(hessian_), data_or_null(mixed_)});
  const int64_t neighbours = equation_->extent.points - samples_;
  if (neighbours == 0) return;
  field_->evaluate(q,
                   {neighbours, nullptr, &points_[samples_ * field_->space_dim()], &value_[rows_]});
}

void ReducedSolver::evaluate() { evaluate_at(q_.data()); }

bool ReducedSolver::about_to_touch() {
  evaluate();
  return equation_->about_to_touch(state(), settings_.dt);
}

void ReducedSolver::update() {
  apply_equation(time());
  add_flux_to_rate();
}

void ReducedSolver::apply_equation(double time) {
  equation_->rate(state_at(time), settings_.dt, rate_.data());
  if (loads_.empty()) return;
  const float* const flux = equation_->flux();
  const int r = field_->latent_dim(), entries = field_->components() * field_->space_dim();
  std::fill(loads_.begin(), loads_.end(), 0.0f);
  for (int64_t e = 0; e < samples_ * entries; ++e) {
    for (int j = 0; j < r; ++j) loads_[e / entries * r + j] += flux[e] * mixed_[e * r + j];
  }
}

// The flux's divergence is known only through the loads, that is, within the span of the Jacobian.
void ReducedSolver::add_flux_to_rate() {
  if (loads_.empty()) return;
  const size_t r = q_.size();
  std::fill(load_.begin(), load_.end(), 0.0);
  for (size_t i = 0; i < loads_.size(); ++i) load_[i % r] += weights_[i / r] * loads_[i];
  std::fill(change_.begin(), change_.end(), 0.0f);
  least_squares_.solve(jacobian_.data(), change_.data(), weights_.data(), push_.data(),
                       load_.data());
  for (int64_t i = 0; i < rows_; ++i) {
    rate_[i] +=
        static_cast<float>(std::inner_product(push_.begin(), push_.end(), &jacobian_[i * r], 0.0));
  }
}

// Moves q, at which value_ and jacobian_ were taken, so that the field changes at rate_.
void ReducedSolver::follow_rate(double duration, double* q) {
  if (settings_.projection == Projection::kLinear) {
    const LinearFit fit =
        least_squares_.solve(jacobian_.data(), rate_.data(), weights_.data(), latent_rate_.data());
    for (size_t j = 0; j < q_.size(); ++j) q[j] += duration * latent_rate_[j];
    health_ = health_of(fit, 1);
    return;
  }
  for (int64_t i = 0; i < rows_; ++i) change_[i] = static_cast<float>(duration) * rate_[i];
  health_ = health_of(
      gauss_newton_.move(value_.data(), jacobian_.data(), change_.data(), q, kStepStopping),
      duration);
}

// Accepts next_q_, unless it is out of bounds.
bool ReducedSolver::commit() {
  if (!std::all_of(next_q_.begin(), next_q_.end(), is_representable)) return false;
  health_.distance = region_->distance(next_q_.data());
  if (health_.distance > max_distance_) return false;
  if (equation_->needs.velocity) keep_velocity();
  for (size_t j = 0; j < q_.size(); ++j) {
    latent_velocity_[j] = (next_q_[j] - q_[j]) / settings_.dt;
    q_[j] = next_q_[j];
  }
  ++steps_;
  return true;
}

void ReducedSolver::keep_velocity() {
  if (settings_.projection == Projection::kLinear) return take_linear_velocity();
  field_->evaluate(next_q_.data(), {samples_, nullptr, points_.data(), velocity_.data()});
  const float per_time = static_cast<float>(1 / settings_.dt);
  for (int64_t i = 0; i < rows_; ++i) velocity_[i] = (velocity_[i] - value_[i]) * per_time;
}

// With this step's Jacobian, not the new q's: that is the velocity which the step really had.
void ReducedSolver::take_linear_velocity() {
  const size_t r = q_.size();
  for (int64_t i = 0; i < rows_; ++i) {
    velocity_[i] = static_cast<float>(
        std::inner_product(latent_rate_.begin(), latent_rate_.end(), &jacobian_[i * r], 0.0));
  }
}

bool ReducedSolver::project() {
  next_q_ = q_;
  follow_rate(settings_.dt, next_q_.data());
  return commit();
}

bool ReducedSolver::step() {
  evaluate();
  return finish_step();
}

bool ReducedSolver::finish_step() {
  update();
  if (settings_.integrator.stages == 1) return project();
  return settings_.projection == Projection::kLinear ? step_latent_stages() : step_field_stages();
}

void ReducedSolver::begin_stage(int stage) {
  evaluate_at(stage_q_.data());
  const double offset = settings_.integrator.offsets[stage] * settings_.dt;
  apply_equation(time() + offset);
  add_flux_to_rate();
}

// Runge-Kutta on the latent equation dq/dt = J⁺ rate.
bool ReducedSolver::step_latent_stages() {
  const Integrator& scheme = settings_.integrator;
  next_q_ = q_;
  for (int s = 0; s < scheme.stages; ++s) {
    if (s > 0) {
      const double offset = scheme.offsets[s] * settings_.dt;
      for (size_t j = 0; j < q_.size(); ++j) stage_q_[j] = q_[j] + offset * latent_rate_[j];
      begin_stage(s);
    }
    follow_rate(scheme.weights[s] * settings_.dt, next_q_.data());
  }
  return commit();
}

// Runge-Kutta on the field, with every stage projected from the step's start.
bool ReducedSolver::step_field_stages() {
  const Integrator& scheme = settings_.integrator;
  first_value_ = value_;
  first_jacobian_ = jacobian_;
  std::fill(mean_rate_.begin(), mean_rate_.end(), 0.0f);
  for (int s = 0; s < scheme.stages; ++s) {
    if (s > 0) {
      stage_q_ = q_;
      follow_rate(scheme.offsets[s] * settings_.dt, stage_q_.data());
      begin_stage(s);
      value_ = first_value_;
      jacobian_ = first_jacobian_;
    }
    const float weight = static_cast<float>(scheme.weights[s]);
    for (int64_t i = 0; i < rows_; ++i) mean_rate_[i] += weight * rate_[i];
  }
  rate_ = mean_rate_;
  return project();
}

int64_t ReducedSolver::run(int64_t steps, double* latents, StepHealth* health,
                           const Interrupt& interrupted) {
  for (int64_t done = 0; done < steps; ++done) {
    if (interrupted()) return done;
    evaluate();
    if ((watching_ && equation_->about_to_touch(state(), dt())) || !finish_step()) return done;
    std::copy(q_.begin(), q_.end(), latents + done * q_.size());
    health[done] = health_;
  }
  return steps;
}

}  // namespace crom
