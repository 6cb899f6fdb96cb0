#include "problems/projected_body.hpp"

#include <stdexcept>

namespace crom {

ProjectedBody::ProjectedBody(std::shared_ptr<const Cubature> cubature, Material material,
                             ModalDrive drive, TallMatrix mobility, Contact contact, int substeps)
    : Equation({cubature->modes, cubature->modes, 1, 1}, {false, false, false, /*velocity=*/true}),
      cubature_(std::move(cubature)),
      material_(material),
      drive_(std::move(drive)),
      mobility_(std::move(mobility)),
      contact_(std::move(contact)),
      modes_(cubature_->modes),
      prescribed_(drive_.prescribed()),
      substeps_(substeps),
      coefficients_(cubature_->padded_modes()),
      velocities_(coefficients_.size()),
      forces_(coefficients_.size()),
      accelerations_(coefficients_.size()),
      grip_changes_(prescribed_),
      targets_(prescribed_),
      memory_(modes_ + contact_.memory_size()) {
  drive_.require_modes(modes_);
  if (substeps < 1 || (mobility_.rows() && (mobility_.rows() != modes_ - prescribed_ ||
                                            mobility_.columns() != modes_))) {
    throw std::invalid_argument("the basis and its steps do not fit together");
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
  drive_.loads.set_time(time);
  drive_.add_forces(coefficients_.data(), forces_.data());
  if (mobility_.rows()) apply_mobility(time, span);
  for (int j = prescribed_; j < modes_; ++j) {
    velocities_[j] = kept * velocities_[j] + gain * forces_[j];
  }
}

// A jump in the grips' velocity, as at the start, counts twice as much as a smooth change.
void ProjectedBody::apply_mobility(double time, double span) {
  const float per_change = static_cast<float>((time ? 1 : 2) / span);
  for (int j = 0; j < prescribed_; ++j) forces_[j] = per_change * grip_changes_[j];
  mobility_.multiply(forces_.data(), 1, accelerations_.data() + prescribed_);
  std::swap(forces_, accelerations_);
}

void ProjectedBody::follow_grips(double time, double dt) {
  drive_.follow_grips(time + dt, targets_.data());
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
