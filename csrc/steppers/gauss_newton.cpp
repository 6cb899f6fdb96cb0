#include "steppers/gauss_newton.hpp"

#include <algorithm>
#include <cmath>

namespace crom {

GaussNewton::GaussNewton(const RestrictedDecoder& decoder, const double* weights)
    : decoder_(decoder),
      weights_(weights),
      least_squares_(decoder.shape.points, decoder.shape.components, decoder.shape.latent_dim),
      value_(decoder.shape.rows()),
      jacobian_(value_.size() * decoder.shape.latent_dim),
      residual_(value_.size()),
      start_(decoder.shape.latent_dim),
      step_(start_.size()),
      trial_(start_.size()) {}

void GaussNewton::evaluate(const double* q) {
  decoder_.evaluate(q, {value_.data(), nullptr, jacobian_.data()});
}

double GaussNewton::weighted_square(const float* rows) const {
  const int d = decoder_.shape.components;
  double sum = 0;
  for (int64_t i = 0; i < decoder_.shape.points; ++i) {
    for (int c = 0; c < d; ++c) sum += weights_[i] * rows[i * d + c] * rows[i * d + c];
  }
  return sum;
}

double GaussNewton::update_residual(const float* value, const float* change) {
  for (size_t i = 0; i < residual_.size(); ++i) {
    residual_[i] = (value[i] - value_[i]) + (change ? change[i] : 0.0f);
  }
  return weighted_square(residual_.data());
}

bool GaussNewton::line_search(const float* value, const float* change, LinearFit fit, double* q) {
  double length = 1;
  for (int halving = 0; halving <= kMaxHalvings; ++halving, length /= 2) {
    for (size_t j = 0; j < trial_.size(); ++j) trial_[j] = q[j] + length * step_[j];
    evaluate(trial_.data());
    const double cost = update_residual(value, change);
    if (decreases_enough(cost, fit, length)) {
      std::copy(trial_.begin(), trial_.end(), q);
      return true;
    }
  }
  return false;
}

void GaussNewton::fit(const float* target, double* q, Stopping stopping) {
  evaluate(q);
  move(target, jacobian_.data(), nullptr, q, stopping);
}

// With no `change`, `value` is the target and value_ already holds g(q).
LinearFit GaussNewton::move(const float* value, const float* jacobian, const float* change,
                            double* q, Stopping stopping) {
  const size_t r = step_.size();
  if (change) {
    std::copy_n(change, residual_.size(), residual_.begin());
  } else {
    update_residual(value, nullptr);
  }
  std::copy_n(q, r, start_.begin());
  const double size = weighted_square(value);
  LinearFit first{};
  for (int iteration = 0; iteration < stopping.iterations; ++iteration) {
    const LinearFit fit = least_squares_.solve(jacobian, residual_.data(), weights_, step_.data());
    if (iteration == 0) first = fit;
    double step = 0, way = 0;
    for (size_t j = 0; j < r; ++j) {
      step += step_[j] * step_[j];
      way += (q[j] - start_[j]) * (q[j] - start_[j]);
    }
    if (has_settled(fit, size, step, way, stopping)) {
      for (size_t j = 0; j < r; ++j) q[j] += step_[j];  // a NaN reaches the caller this way
      break;
    }
    if (!line_search(value, change, fit, q)) break;
    jacobian = jacobian_.data();
  }
  return first;
}

}  // namespace crom
