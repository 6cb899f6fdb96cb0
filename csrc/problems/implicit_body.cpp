#include "problems/implicit_body.hpp"

namespace crom {
namespace {

// A solve ends when its correction is this share of how far the forces move the body in the step,
// or is lost in the rounding of the coefficients.
constexpr float kSolved = 0.02f, kRounding = 2e-6f;
constexpr int kAccurateEvaluations = 160, kSafeEvaluations = 32;
// A line search accepts a point that climbs no more steeply than this share of its first descent.
constexpr float kOvershoot = 0.5f;
constexpr AlphaScheme kBackwardEuler{1, 1};

}  // namespace

ImplicitBody::ImplicitBody(std::shared_ptr<const Cubature> cubature, Material material,
                           ModalDrive drive, std::shared_ptr<const RestMatrices> rest)
    : Equation({cubature->modes, cubature->modes, 1, 1}, {false, false, false, /*velocity=*/true}),
      cubature_(std::move(cubature)),
      material_(material),
      drive_(std::move(drive)),
      rest_(std::move(rest)),
      modes_(cubature_->modes),
      prescribed_(drive_.prescribed()),
      newton_(modes_),
      targets_(prescribed_),
      memory_(kRemembered * modes_ + 1) {
  drive_.require_modes(modes_);
  for (auto* matrix : {&rest_->accurate, &rest_->safe, &rest_->correction, &rest_->strain}) {
    if (matrix->rows() != modes_ || matrix->columns() != modes_) {
      throw std::invalid_argument("the basis and its matrices do not fit together");
    }
  }
  for (auto* vector :
       {&origin_, &launch_, &stage_, &trial_, &elastic_, &gradient_, &change_, &step_})
    vector->resize(cubature_->padded_modes());
}

void ImplicitBody::begin(const FieldState& state, double dt, AlphaScheme scheme) {
  span_ = scheme.span() * static_cast<float>(dt);
  const double ahead = (scheme.place - scheme.span()) * dt;
  const double *excess = remembered(kExcess), *velocity = remembered(kVelocity);
  const double* acceleration = remembered(kAcceleration);
  for (int j = 0; j < modes_; ++j) {
    origin_[j] = stage_[j] = static_cast<float>(state.value[j] + ahead * velocity[j]);
    launch_[j] = static_cast<float>(state.velocity[j] + excess[j] + ahead * acceleration[j]);
  }
  drive_.loads.set_time(state.time + scheme.place * dt);
  drive_.follow_grips(state.time + dt, targets_.data());
  for (int j = 0; j < prescribed_; ++j) {
    stage_[j] = state.value[j] + scheme.place * static_cast<float>(targets_[j] - state.value[j]);
  }
  newton_.forget();
}

// Of the step's energy, with the stresses' forces as they are in `elastic_`.
void ImplicitBody::set_gradient(const float* stage) {
  const float inertia = (1 + drive_.damping * span_) / (span_ * span_), per_span = 1 / span_;
  std::copy_n(elastic_.begin(), modes_, gradient_.begin());
  drive_.add_forces(stage, gradient_.data());
  for (int j = 0; j < modes_; ++j) {
    gradient_[j] = inertia * (stage[j] - origin_[j]) - per_span * launch_[j] - gradient_[j];
  }
  std::fill_n(gradient_.begin(), prescribed_, 0.0f);
}

void ImplicitBody::evaluate(const float* stage) {
  cubature_->forces(material_, stage, elastic_.data());
  if (corrected_ > 0) {
    rest_->correction.multiply(stage, 1, gradient_.data());
    for (int j = 0; j < modes_; ++j) elastic_[j] += corrected_ * gradient_[j];
  }
  set_gradient(stage);
}

// One iteration on the last steps' stages and forces, extrapolated. It is exact at small strain.
void ImplicitBody::predict() {
  const double *stage = remembered(kStage), *stage_change = remembered(kStageChange);
  const double *force = remembered(kForce), *force_change = remembered(kForceChange);
  for (int j = prescribed_; j < modes_; ++j) {
    stage_[j] = static_cast<float>(stage[j] + stage_change[j]);
    elastic_[j] = static_cast<float>(force[j] + force_change[j]);
  }
  set_gradient(stage_.data());
  rest_->accurate.multiply(gradient_.data(), 1, step_.data());
  for (int j = 0; j < modes_; ++j) stage_[j] -= step_[j];
}

// Along minus `step_`. It goes by slopes, since 32-bit energies cannot tell close points apart.
// Returns the share of the step that took it to `trial_`, or 0 if the evaluations ran out.
float ImplicitBody::search_line(int& evaluations) {
  const float descent = dot(gradient_.data(), step_.data(), modes_);
  for (float share = 1; evaluations > 0;) {
    for (int j = 0; j < modes_; ++j) trial_[j] = stage_[j] - share * step_[j];
    evaluate(trial_.data());
    --evaluations;
    const float climb = -dot(gradient_.data(), step_.data(), modes_);
    if (std::isfinite(climb) && climb <= kOvershoot * descent) return share;
    share *= std::isfinite(climb) ? std::max(descent / (descent + climb), 0.1f) : 0.01f;
  }
  return 0;
}

// Returns whether it converged. If not, the stage is the best that it found.
bool ImplicitBody::solve(const TallMatrix& inverse, int evaluations) {
  evaluate(stage_.data());
  while (true) {
    newton_.solve(inverse, gradient_.data(), step_.data());
    for (int j = prescribed_; j < modes_; ++j) {
      trial_[j] = stage_[j] - step_[j] - origin_[j] - span_ * launch_[j];
    }
    const float* const forced = trial_.data() + prescribed_;
    const float enough = kSolved * kSolved * dot(forced, forced, modes_ - prescribed_) +
                         kRounding * kRounding * dot(stage_.data(), stage_.data(), modes_);
    const float square = dot(step_.data(), step_.data(), modes_);
    if (!std::isfinite(square)) return false;
    if (square <= enough) break;
    std::copy_n(gradient_.begin(), modes_, change_.begin());
    const float share = search_line(evaluations);
    if (share == 0) return false;
    for (int j = 0; j < modes_; ++j) step_[j] *= -share, change_[j] = gradient_[j] - change_[j];
    newton_.learn(step_.data(), change_.data());
    std::swap(stage_, trial_);
  }
  for (int j = 0; j < modes_; ++j) stage_[j] -= step_[j];
  return true;
}

void ImplicitBody::finish(const FieldState& state, double dt, AlphaScheme scheme, float* out) {
  // The force that balances the stage, which is what the next step should extrapolate.
  std::fill(elastic_.begin(), elastic_.end(), 0.0f);
  set_gradient(stage_.data());
  double *excess = remembered(kExcess), *velocity = remembered(kVelocity);
  double *acceleration = remembered(kAcceleration), *stage = remembered(kStage);
  double *force = remembered(kForce), &steps = memory_.back();
  const double renewal = steps ? scheme.renewal : 1, trend = steps ? 1 : 0;
  for (int j = 0; j < modes_; ++j) {
    const double before = state.velocity[j] + excess[j], then = (stage_[j] - origin_[j]) / span_;
    const double mean = (stage_[j] - state.value[j]) / (scheme.place * dt);
    excess[j] = j < prescribed_ ? 0 : before + (then - before) / scheme.place - mean;
    velocity[j] += renewal * (then - velocity[j]);
    acceleration[j] += renewal * ((then - launch_[j]) / span_ - acceleration[j]);
    remembered(kStageChange)[j] = trend * (stage_[j] - stage[j]);
    remembered(kForceChange)[j] = trend * (gradient_[j] - force[j]);
    stage[j] = stage_[j], force[j] = gradient_[j];
    out[j] = static_cast<float>(mean);
  }
  ++steps;
}

void ImplicitBody::rate(const FieldState& state, double dt, float* out) {
  rest_->strain.multiply(state.value, 1, step_.data());
  const float strain = dot(state.value, step_.data(), modes_);
  corrected_ = std::clamp(2 - 2 * strain, 0.0f, 1.0f);
  AlphaScheme scheme = AlphaScheme::keeping(rest_->kept);
  const bool has_rates = memory_.back() > 0;
  if (!has_rates) scheme = {scheme.span(), 1 / scheme.span()};
  if (strain < 1) {
    begin(state, dt, scheme);
    if (has_rates) predict();
    if (solve(rest_->accurate, kAccurateEvaluations)) return finish(state, dt, scheme, out);
  }
  begin(state, dt, kBackwardEuler);
  solve(rest_->safe, kSafeEvaluations);
  finish(state, dt, kBackwardEuler, out);
}

}  // namespace crom
