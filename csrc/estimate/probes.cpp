#include "estimate/probes.hpp"

#include <algorithm>
#include <stdexcept>

#include "simd/memory.hpp"

namespace crom {

ProbedEquation::ProbedEquation(std::shared_ptr<Equation> equation,
                               std::shared_ptr<const RestrictedDecoder> field,
                               std::shared_ptr<const RestrictedDecoder> neighbours, double dt,
                               double centre)
    : full_dt(dt),
      wanted(field->shape.rows()),
      missed(wanted.size()),
      equation_(std::move(equation)),
      field_(std::move(field)),
      neighbours_(std::move(neighbours)),
      centre_(centre),
      q_(field_->shape.latent_dim),
      velocity_(wanted.size()) {
  const DecoderShape& shape = field_->shape;
  const Needs& needs = equation_->needs;
  if (!equation_->reads(shape, neighbours_->shape) || needs.weak_form || !(full_dt > 0)) {
    throw std::invalid_argument("the probes and their equation do not fit together");
  }
  value_.resize(equation_->extent.points * shape.components + 1);
  if (needs.dx) dx_.resize(shape.rows() * shape.space_dim);
  if (needs.laplacian) laplacian_.resize(shape.rows());
  if (needs.hessian) hessian_.resize(shape.rows() * shape.space_dim * shape.space_dim);
}

// At `q_`. With inertia, `velocity_` holds the field one step earlier.
void ProbedEquation::find_rate(double time) {
  float *const dx = data_or_null(dx_), *const laplacian = data_or_null(laplacian_);
  field_->evaluate(q_.data(), {value_.data(), dx, nullptr, laplacian, data_or_null(hessian_)});
  if (neighbours_->shape.points) neighbours_->evaluate(q_.data(), {&value_[wanted.size()]});
  for (size_t i = 0; equation_->needs.velocity && i < velocity_.size(); ++i) {
    velocity_[i] = (value_[i] - velocity_[i]) / static_cast<float>(full_dt);
  }
  equation_->rate({time, value_.data(), velocity_.data(), dx, laplacian, data_or_null(hessian_)},
                  full_dt, wanted.data());
}

// The full-order steps within a longer one take their rates, on average, at this share of it.
void ProbedEquation::compare_rates(const TakenStep& step, const float* after) {
  const double share = std::clamp(0.5 + (centre_ - 0.5) * full_dt / step.dt, 0.0, 1.0);
  for (size_t j = 0; j < q_.size(); ++j) {
    q_[j] = step.before[j] + share * (step.after[j] - step.before[j]);
  }
  find_rate(step.time + share * step.dt);
  if (share > 0) field_->evaluate(step.before, {value_.data()});
  const float per_time = static_cast<float>(1 / step.dt);
  for (size_t i = 0; i < missed.size(); ++i) {
    missed[i] = wanted[i] - (after[i] - value_[i]) * per_time;
  }
}

// One full-order step along the parabola through the last three states.
void ProbedEquation::compare_velocities(const TakenStep& step) {
  const auto move = [&](double way) {
    for (size_t j = 0; j < q_.size(); ++j) {
      const double earlier = step.velocity[j], later = (step.after[j] - step.before[j]) / step.dt;
      q_[j] = step.before[j] + way * (earlier + later + way / step.dt * (later - earlier)) / 2;
    }
  };
  move(-full_dt);
  field_->evaluate(q_.data(), {velocity_.data()});
  move(0);
  find_rate(step.time);
  move(full_dt);
  field_->evaluate(q_.data(), {missed.data()});
  for (size_t i = 0; i < missed.size(); ++i) {
    missed[i] = wanted[i] - (missed[i] - value_[i]) / static_cast<float>(full_dt);
  }
}

void ProbedEquation::compare(const TakenStep& step, const float* after) {
  if (equation_->needs.velocity) return compare_velocities(step);
  compare_rates(step, after);
}

}  // namespace crom
