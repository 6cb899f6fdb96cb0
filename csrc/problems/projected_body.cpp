#include "problems/projected_body.hpp"

#include <stdexcept>

namespace crom {

ProjectedBody::ProjectedBody(std::shared_ptr<const Cubature> cubature, Material material,
                             ModalDrive drive, Contact contact, int substeps)
    : Equation({cubature->modes, cubature->modes, 1, 1}, {false, false, false, /*velocity=*/true}),
      cubature_(std::move(cubature)),
      material_(material),
      drive_(std::move(drive)),
      contact_(std::move(contact)),
      modes_(cubature_->modes),
      prescribed_(static_cast<int>(drive_.grips.rows)),
      substeps_(substeps),
      coefficients_(cubature_->padded_modes()),
      velocities_(coefficients_.size()),
      forces_(coefficients_.size()),
      accelerations_(coefficients_.size()),
      grip_changes_(prescribed_),
      features_(2 + 2 * drive_.spins.size()),
      targets_(prescribed_),
      memory_(modes_ + contact_.memory_size()) {
  const TallMatrix& mobility = drive_.mobility;
  if (prescribed_ > modes_ ||
      (mobility.rows() &&
       (mobility.rows() != modes_ - prescribed_ || mobility.columns() != modes_)) ||
      static_cast<int>(drive_.gravity.size()) != modes_ || substeps < 1 ||
      drive_.grips.columns != static_cast<int64_t>(features_.size())) {
    throw std::invalid_argument("the basis and what drives it do not fit together");
  }
}

void ProjectedBody::restart() {
  std::fill(memory_.begin(), memory_.end(), 0.0);
  contact_.restart();
}

// The full-order step h solves (1 - damping h / 2) u'' + damping u' = a to second order, and rests
// until -h / 2. With dt = h, this is that very step.
void ProjectedBody::accelerate(double time, double dt) {
  const double span = time ? dt : (dt + drive_.full_step) / 2;
  const double inertia = 1 - drive_.damping * drive_.full_step / 2;
  const double drag = drive_.damping * span / 2;
  const float kept = static_cast<float>((inertia - drag) / (inertia + drag));
  const float gain = static_cast<float>(span / (inertia + drag));
  cubature_->forces(material_, coefficients_.data(), forces_.data());
  for (int j = prescribed_; j < modes_; ++j) forces_[j] += drive_.gravity[j];
  if (drive_.mobility.rows()) apply_mobility(time, span);
  for (int j = prescribed_; j < modes_; ++j) {
    velocities_[j] = kept * velocities_[j] + gain * forces_[j];
  }
}

// A jump in the grips' velocity, as at the start, counts twice as much as a smooth change.
void ProjectedBody::apply_mobility(double time, double span) {
  const float per_change = static_cast<float>((time ? 1 : 2) / span);
  for (int j = 0; j < prescribed_; ++j) forces_[j] = per_change * grip_changes_[j];
  drive_.mobility.multiply(forces_.data(), 1, accelerations_.data() + prescribed_);
  std::swap(forces_, accelerations_);
}

// A full-order step multiplies a held point's arm by 1 + i h spin, so it spirals outwards.
void ProjectedBody::follow_grips(double time, double dt) {
  const double end = time + dt, h = drive_.full_step;
  features_[0] = 1, features_[1] = end;
  for (size_t i = 0; i < drive_.spins.size(); ++i) {
    const double turn = h * drive_.spins[i], angle = end / h * std::atan(turn);
    const double radius = std::exp(end / h * std::log1p(turn * turn) / 2);
    features_[2 + 2 * i] = radius * std::cos(angle) - 1;
    features_[3 + 2 * i] = radius * std::sin(angle);
  }
  std::fill(targets_.begin(), targets_.end(), 0.0);
  drive_.grips.add_product(features_.data(), targets_.data());
  for (int j = 0; j < prescribed_; ++j) {
    const float velocity = static_cast<float>((targets_[j] - coefficients_[j]) / dt);
    grip_changes_[j] = velocity - velocities_[j];
    velocities_[j] = velocity;
  }
}

void ProjectedBody::rate(const FieldState& state, double dt, float* out) {
  for (int j = 0; j < modes_; ++j) {
    coefficients_[j] = state.value[j];
    velocities_[j] = state.velocity[j] + static_cast<float>(memory_[j]);
    out[j] = 0;
  }
  const double step = dt / substeps_;
  const float length = static_cast<float>(step), share = 1.0f / static_cast<float>(substeps_);
  for (int substep = 0; substep < substeps_; ++substep) {
    const double time = state.time + substep * step;
    follow_grips(time, step);
    accelerate(time, step);
    contact_.deflect(coefficients_.data(), velocities_.data(), static_cast<float>(time), length,
                     memory_.data() + modes_);
    for (int j = 0; j < modes_; ++j) {
      coefficients_[j] += length * velocities_[j];
      out[j] += share * velocities_[j];
    }
  }
  for (int j = 0; j < modes_; ++j) memory_[j] = velocities_[j] - out[j];
}

}  // namespace crom
