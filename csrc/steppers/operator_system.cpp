#include "steppers/operator_system.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace crom {

OperatorSystem::OperatorSystem(std::shared_ptr<Operators> given,
                               std::shared_ptr<const Stepper> stepper, std::vector<double> start)
    : Ode(given->unknowns * given->order, *stepper),
      operators(std::move(given)),
      state(std::move(start)),
      stepper_(std::move(stepper)),
      first_(size),
      stage_(size),
      drive_(operators->prescribed.size()),
      earlier_(drive_),
      ends_(drive_) {
  if (state.size() != first_.size()) throw std::invalid_argument("the state has the wrong size");
}

// The constant derivative that takes each prescribed unknown to its value, or at second order to
// its velocity, at the end of the step.
void OperatorSystem::find_drive() {
  const std::vector<int64_t>& prescribed = operators->prescribed;
  if (prescribed.empty()) return;
  operators->prescribed_values(time_ + dt_, ends_.data());
  if (operators->order == 1) {
    for (size_t i = 0; i < drive_.size(); ++i) drive_[i] = (ends_[i] - state[prescribed[i]]) / dt_;
    return;
  }
  operators->prescribed_values(time_, earlier_.data());
  operators->prescribed_values(time_ + dt_ / 2, drive_.data());
  for (size_t i = 0; i < drive_.size(); ++i) {
    const double velocity = (3 * ends_[i] - 4 * drive_[i] + earlier_[i]) / dt_;
    state[prescribed[i]] = earlier_[i];
    drive_[i] = (velocity - state[operators->unknowns + prescribed[i]]) / dt_;
  }
}

void OperatorSystem::advance(double time, double dt) {
  time_ = time, dt_ = dt;
  find_drive();
  if (stepper_->reads_first_rate()) {
    operators->rate(time, state.data(), drive_.data(), first_.data());
  }
  const double* mean = mean_rate({time, dt, state.data(), first_.data()});
  for (int64_t i = 0; i < size; ++i) state[i] += dt * mean[i];
  for (size_t i = 0; i < ends_.size(); ++i) state[operators->prescribed[i]] = ends_[i];
}

const double* OperatorSystem::stage(const double* change) {
  for (int64_t i = 0; i < size; ++i) stage_[i] = state[i] + change[i];
  return stage_.data();
}

void OperatorSystem::rate(double offset, const double* change, double* out) {
  operators->rate(time_ + offset, stage(change), drive_.data(), out);
}

void OperatorSystem::linearise(double offset, const double* change) {
  operators->linearise(time_ + offset, stage(change));
}

double OperatorSystem::noise() const {
  if (!operators->rounding) return 0;
  return operators->rounding *
         std::sqrt(std::inner_product(state.begin(), state.end(), state.begin(), 0.0));
}

GalerkinEquation::GalerkinEquation(std::shared_ptr<OperatorSystem> system)
    : Equation({system->operators->unknowns, system->operators->unknowns, 1, 1}),
      system_(std::move(system)),
      start_(system_->state),
      before_(start_.size()),
      moved_(extent.samples) {}

// What a projection took from the last step, it also took from the velocity. Only the part normal
// to the manifold counts. The rest is rounding and curvature, which 1 / dt would make a force.
void GalerkinEquation::constrain_velocity(const FieldState& state, double dt) {
  std::vector<double>& kept = system_->state;
  if (system_->operators->order != 2 || !state.manifold || kept.empty() || std::isnan(kept[0]))
    return;
  for (int64_t i = 0; i < extent.samples; ++i) {
    moved_[i] = static_cast<float>(state.value[i] - kept[i]);
  }
  state.manifold->keep_normal_part(moved_.data());
  for (int64_t i = 0; i < extent.samples; ++i) kept[extent.samples + i] += moved_[i] / dt;
}

void GalerkinEquation::rate(const FieldState& state, double dt, float* out) {
  constrain_velocity(state, dt);
  std::copy_n(state.value, extent.samples, system_->state.begin());
  before_ = system_->state;
  system_->advance(state.time, dt);
  for (int64_t i = 0; i < extent.samples; ++i) {
    out[i] = static_cast<float>((system_->state[i] - state.value[i]) / dt);
  }
}

int64_t GalerkinEquation::signal_count() const {
  return static_cast<int64_t>(2 * before_.size() + system_->drive().size()) +
         system_->operators->signal_count();
}

void GalerkinEquation::signals(double time, double* out) {
  out = std::copy(before_.begin(), before_.end(), out);
  out = std::copy(system_->state.begin(), system_->state.end(), out);
  out = std::copy(system_->drive().begin(), system_->drive().end(), out);
  system_->operators->signals(time, out);
}

void GalerkinEquation::restart() {
  system_->state = start_;
  system_->operators->linearise(0, nullptr);
}

}  // namespace crom
