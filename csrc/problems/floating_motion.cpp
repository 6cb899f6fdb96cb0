#include "problems/floating_motion.hpp"

#include <cstring>
#include <utility>

#include "linalg/dot.hpp"

namespace crom {
namespace {

// frequency · substep: up to which a mode keeps its frequency, and the most for a handle's spring.
constexpr double kExactPhase = 1.5708, kSpringPhase = 1.2;
// For one mode, the correlation of successive changes of force is cos(frequency · substep), and
// the scheme is unstable at -1. It is measured over about six substeps.
constexpr double kAlternating = 0.2, kRemembrance = 0.85;
// Of the forces. Changes below this may be rounding.
constexpr double kFaintChange = 1e-4;
// Of the shortening, by each step; and its limit.
constexpr double kShorter = 1.3, kRelaxed = 0.97, kMostShortening = 256;
// The correction fades out between the edge's energy and this many times as much.
constexpr double kFadedEnergy = 4;
// Under large strain, energy passes to modes that the basis lacks. Here it would heat the fastest
// ones instead, so those are damped: by a stiffness damping of this share of a substep, in full
// from this share of the edge's energy on.
constexpr double kCascade = 0.04, kCascadeEnergy = 0.5;
constexpr int kMostFloatingSubsteps = 100'000;

Matrix3 inertia_of(const Matrix3& second_moment) {
  return Matrix3::diagonal(second_moment.trace()) - second_moment;
}

}  // namespace

FloatingMotion::FloatingMotion(std::shared_ptr<const FloatingBasis> basis,
                               FloatingStiffness stiffness, FloatingContact contact)
    : basis_(std::move(basis)),
      stiffness_(std::move(stiffness)),
      contact_(std::move(contact)),
      modes_(basis_->modes),
      columns_(basis_->columns),
      moments_(basis_->first_moments),
      products_(9 * basis_->coupled) {
  for (auto* vector : {&s_, &rates_, &elastic_, &elastic_change_, &forces_, &next_rates_, &work_,
                       &masses_, &mobilities_}) {
    vector->resize(columns_);
  }
}

int FloatingMotion::substeps(double dt) const {
  const double fastest =
      std::max(stiffness_.resolved / kExactPhase, std::sqrt(spring_square_) / kSpringPhase);
  const double wanted = std::ceil(dt * fastest * std::max(state_.shortening, 1.0));
  return wanted > 1 ? static_cast<int>(std::min<double>(wanted, kMostFloatingSubsteps)) : 1;
}

void FloatingMotion::reach(const FloatingDrive& drive, const float* reaches) {
  const int64_t latents = basis_->to_latents.rows();
  const std::vector<Load>& loads = drive.loads.all;
  reaches_.assign(3 * loads.size() * columns_, 0);
  std::vector<float> padded(basis_->to_latents.padded_rows());
  std::vector<double> sums(basis_->to_latents.partial_sums());
  const Matrix3 inverse_inertia = inverted(inertia_of(basis_->second_moment));
  spring_square_ = 0;
  for (size_t i = 0; i < loads.size(); ++i) {
    const Triple arm = Triple::of(loads[i].centre.data()) - drive.centre;
    double modal = 0;
    for (int c = 0; c < 3; ++c, reaches += latents) {
      float* const row = &reaches_[(3 * i + c) * columns_];
      std::copy_n(reaches, latents, padded.begin());
      basis_->to_latents.multiply_transposed(padded.data(), sums.data());
      std::copy_n(sums.begin(), modes_, row);
      modal += dot(row, row, modes_);
    }
    const double rigid = drive.grips.count() ? 0 : 1 + dot(arm, arm) * inverse_inertia.trace();
    spring_square_ += loads[i].stiffness / loads[i].mass * (modal / 2 + rigid);
  }
}

void FloatingMotion::load(const double* memory) {
  std::memcpy(&state_, memory, sizeof state_);
  memory += kStateSize;
  for (auto* vector : {&s_, &rates_, &elastic_, &elastic_change_}) {
    std::copy_n(memory, modes_, vector->begin());
    memory += modes_;
  }
}

void FloatingMotion::store(double* memory) {
  std::memcpy(memory, &state_, sizeof state_);
  memory += kStateSize;
  for (auto* vector : {&s_, &rates_, &elastic_, &elastic_change_}) {
    memory = std::copy_n(vector->begin(), modes_, memory);
  }
}

void FloatingMotion::start(const FloatingDrive& drive, const FloatingFrame& frame,
                           const float* latents, const float* rates, double* memory) {
  state_ = {frame, {}, 0, 1, 0, 0, 0, 0};
  basis_->from_latents.multiply(latents, 1, s_.data());
  basis_->from_latents.multiply(rates, 1, rates_.data());
  update_elastic_forces(drive), update_moments();
  std::fill(elastic_change_.begin(), elastic_change_.end(), 0.0f);
  const Triple relative = axial(moments_with(rates_.data()));
  state_.momentum = frame.rotation * (inertia_of(second_moment_) * frame.spin + relative);
  state_.reversal = state_.change = 0;
  store(memory), forget_obstacles(memory);
}

// With x = (frequency · step)², a mass of x / (4 sin²(√x / 2)) gives the exact frequency.
void FloatingMotion::scale_masses(const FloatingDrive& drive, double dt) {
  if (dt == std::exchange(dt_, dt)) return;
  const double step = dt / std::max(std::ceil(dt * stiffness_.resolved / kExactPhase), 1.0);
  const double full = drive.full_step, inertia = 1 - drive.damping * full / 2;
  const double most = kExactPhase * kExactPhase,
               spared = std::min(full * full / (step * step), 1.0);
  for (int j = basis_->prescribed; j < modes_; ++j) {
    const double square = std::max<double>(stiffness_.squares[j], 0) * step * step;
    const double x = std::min(square, most), exact = 1 - x / 12 * (1 - x / 30 * (1 - x / 56));
    const double mass = inertia * (1 - spared * x / 12) / exact * std::max(square / most, 1.0);
    masses_[j] = static_cast<float>(mass);
  }
}

// Damping is implicit, as far as the stiffness at rest tells it.
void FloatingMotion::set_mobilities(const FloatingDrive& drive, double step) {
  if (step == std::exchange(mobile_step_, step)) return;
  for (int j = basis_->prescribed; j < modes_; ++j) {
    const double drag =
        drive.damping * masses_[j] + drive.stiffness_damping * stiffness_.squares[j];
    mobilities_[j] = static_cast<float>(1 / (masses_[j] + step / 2 * drag));
  }
  contact_.forget_mobilities();
}

// By the gradient of s · (stiffening + fade (correction - stiffening)) s / 2, which keeps the
// energy.
void FloatingMotion::correct_forces() {
  const auto strained = [&](int j) { return stiffness_.squares[j] * s_[j]; };
  for (int j = 0; j < modes_; ++j) work_[j] = strained(j);
  const double energy = dot(work_.data(), s_.data(), modes_) / stiffness_.edge;
  state_.energy = std::max(state_.energy, energy);
  float *const whole = next_rates_.data(), *const stiff = work_.data();
  const double t = std::clamp((energy - 1) / (kFadedEnergy - 1), 0.0, 1.0);
  if (t < 1) stiffness_.correction.multiply(s_.data(), 1, whole);
  if (t > 0) stiffness_.stiffening.multiply(s_.data(), 1, stiff);
  const double slope = 6 * t * (t - 1) / (kFadedEnergy - 1) / stiffness_.edge;
  const auto fade = static_cast<float>(1 - t * t * (3 - 2 * t));
  const auto pull =
      static_cast<float>(slope * (dot(whole, s_.data(), modes_) - dot(stiff, s_.data(), modes_)));
  for (int j = 0; j < modes_; ++j) {
    forces_[j] -= fade * whole[j] + (1 - fade) * stiff[j] + pull * strained(j);
  }
}

// Returns whether they alternate.
bool FloatingMotion::update_elastic_forces(const FloatingDrive& drive) {
  basis_->cubature->forces(drive.material, s_.data(), forces_.data());
  correct_forces();
  for (int j = 0; j < modes_; ++j) work_[j] = mobilities_[j] * elastic_change_[j];
  const double last = dot(work_.data(), elastic_change_.data(), modes_);
  for (int j = 0; j < modes_; ++j) elastic_change_[j] = forces_[j] - elastic_[j];
  std::copy_n(forces_.begin(), modes_, elastic_.begin());
  state_.change = kRemembrance * state_.change + last;
  state_.reversal =
      kRemembrance * state_.reversal - dot(work_.data(), elastic_change_.data(), modes_);
  const double faint = kFaintChange * kFaintChange * dot(forces_.data(), forces_.data(), modes_);
  return state_.reversal > kAlternating * state_.change + faint;
}

// The mean of (U coefficients)_i (X + U s)_j.
Matrix3 FloatingMotion::moments_with(const float* coefficients) const {
  Matrix3 result;
  for (int i = 0; i < 3; ++i) {
    result[i] = three_products(&moments_[3 * i * columns_], columns_, coefficients);
  }
  return result;
}

void FloatingMotion::update_moments() {
  const int coupled = basis_->coupled;
  basis_->products.multiply(s_.data(), 1, products_.data());
  Matrix3 linear;
  for (int e = 0; e < 9; ++e) {
    const float* const first = &basis_->first_moments[e * columns_];
    for (int j = 0; j < coupled; ++j)
      moments_[e * columns_ + j] = first[j] + products_[e * coupled + j];
    if (e % 3 == 0) linear[e / 3] = three_products(first, columns_, s_.data());
  }
  second_moment_ = basis_->second_moment + linear.transposed() + moments_with(s_.data());
}

// Adds them to `forces_`. The force and the torque are in the world's axes.
void FloatingMotion::apply_loads(const FloatingDrive& drive, Triple& force, Triple& torque) {
  const FloatingFrame& frame = state_.frame;
  const float* rows = reaches_.data();
  for (const Load& load : drive.loads.all) {
    const Triple value = Triple::of(load.value.data());
    if (load.stiffness || dot(value, value)) {
      const Triple rest = Triple::of(load.centre.data()) - drive.centre;
      const Triple arm = frame.rotation * (rest + three_products(rows, columns_, s_.data()));
      const Triple stretch = value - drive.centre - frame.centre - arm;
      const Triple push = 1 / load.mass * (load.stiffness ? load.stiffness * stretch : value);
      force = force + push, torque = torque + cross(arm, push);
      add_three_rows(rows, columns_, frame.rotation.back(push), forces_.data());
    }
    rows += 3 * columns_;
  }
}

// Sets the velocities that take the frame and the prescribed modes to this share of the step.
void FloatingMotion::follow_grips(const FloatingDrive& drive, double share, double step,
                                  FloatingFrame& next) {
  const Pose first = drive.grips.at(0, share);
  next.velocity = 1 / step * (first(drive.centre) - drive.centre - next.centre);
  next.spin = 1 / step * rotation_vector(next.rotation.transposed() * first.rotation);
  for (size_t grip = 1; grip < drive.grips.count(); ++grip) {
    const Pose other = drive.grips.at(grip, share);
    const Matrix3 turn = first.rotation.transposed() * other.rotation - Matrix3::diagonal(1);
    const Triple shift = first.rotation.back(other(drive.centre) - first(drive.centre));
    for (int e = 0; e < 12; ++e) {
      const size_t j = 12 * (grip - 1) + e;
      const double wanted = e % 4 == 3 ? shift[e / 4] : turn[e / 4][e % 4];
      next_rates_[j] = static_cast<float>((wanted - s_[j]) / step);
    }
  }
}

// From the angular momentum, in the middle of the step.
Triple FloatingMotion::free_spin(const FloatingFrame& next, double step) const {
  const Matrix3 flow = moments_with(next_rates_.data());
  const Matrix3 inverse_inertia =
      inverted(inertia_of(second_moment_ + step / 2 * (flow + flow.transposed())));
  const Triple momentum = next.rotation.back(state_.momentum);
  Triple spin = next.spin;
  for (int round = 0; round < 2; ++round) {
    const Triple turned = cross(momentum, step / 2 * spin);
    spin = inverse_inertia * (momentum + turned + cross(turned, step / 4 * spin) - axial(flow));
  }
  return spin;
}

// `next_rates_` from `forces_` and the frame's inertial forces. Its old value is a first guess.
void FloatingMotion::kick_modes(const FloatingDrive& drive, const FloatingFrame& next,
                                double span) {
  const FloatingFrame& last = state_.frame;
  const int coupled = basis_->coupled, prescribed = basis_->prescribed;
  const Triple spin = 0.5 * (last.spin + next.spin);
  if (dot(spin, spin)) {
    for (int j = 0; j < coupled; ++j) work_[j] = rates_[j] + next_rates_[j];
    basis_->gyroscopic.multiply(work_.data(), 1, products_.data());
  }
  std::fill(work_.begin(), work_.end(), 0.0f);
  const auto damping = static_cast<float>(drive.damping), length = static_cast<float>(span);
  if (prescribed) {
    float* const accelerations = &products_[3 * coupled];
    for (int j = 0; j < prescribed; ++j) {
      const float mean = (rates_[j] + next_rates_[j]) / 2;
      accelerations[j] = (rates_[j] - next_rates_[j]) / length - damping * mean;
    }
    basis_->prescribed_mass.multiply(accelerations, 1, work_.data());
  }
  for (int c = 0; c < 3 && dot(spin, spin); ++c) {
    const auto factor = static_cast<float>(spin[c]);
    for (int j = 0; j < coupled; ++j) work_[j] -= factor * products_[c * coupled + j];
  }
  const Triple acceleration = 1 / span * (next.velocity - last.velocity) - drive.gravity +
                              drive.damping / 2 * (next.velocity + last.velocity);
  add_three_rows(basis_->means.data(), columns_, -1 * last.rotation.back(acceleration),
                 work_.data());
  const Matrix3 turning = Matrix3::crossing(spin);
  const Matrix3 field = turning * turning + Matrix3::crossing(1 / span * (next.spin - last.spin) +
                                                              drive.damping * spin);
  for (int i = 0; i < 3; ++i) {
    add_three_rows(&moments_[3 * i * columns_], columns_, -1 * field[i], work_.data());
  }
  for (int j = prescribed; j < modes_; ++j) {
    const float force = forces_[j] + work_[j] - damping * masses_[j] * rates_[j];
    next_rates_[j] = rates_[j] + length * mobilities_[j] * force;
  }
}

// `share` is that of the whole step at which the substep begins, and `forces_` holds the elastic
// ones.
bool FloatingMotion::substep(FloatingDrive& drive, double time, double share, double step,
                             double* memory) {
  // The full-order solver starts with a whole kick, as if it had rested until half a step before.
  const double span = (step + (state_.last_step ? state_.last_step : drive.full_step)) / 2;
  set_mobilities(drive, step), update_moments();
  if (state_.last_step) {
    const double cascade = kCascade * std::min(state_.energy / kCascadeEnergy, 1.0);
    const auto factor = static_cast<float>(drive.stiffness_damping / state_.last_step + cascade);
    for (int j = 0; j < modes_; ++j) forces_[j] += factor * elastic_change_[j];
  }
  Triple force = drive.gravity, torque{};
  drive.loads.set_share(share);
  apply_loads(drive, force, torque);

  FloatingFrame next = state_.frame;
  const bool is_free = !drive.grips.count();
  std::copy(rates_.begin(), rates_.end(), next_rates_.begin());
  if (is_free) {
    const double drag = drive.damping * span / 2, kept = (1 - drag) / (1 + drag);
    next.velocity = kept * next.velocity + span / (1 + drag) * force;
    state_.momentum = kept * state_.momentum + span / (1 + drag) * torque;
  } else {
    follow_grips(drive, share + step / dt_, step, next);
  }
  // The Coriolis force reads the new rates. With the old ones it would feed a vibration.
  for (int round = 0; round < 2; ++round) {
    if (is_free) next.spin = free_spin(next, step);
    kick_modes(drive, next, span);
    if (!dot(next.spin, next.spin)) break;
  }
  if (is_free) next.spin = free_spin(next, step);

  const Matrix3 mobility = is_free ? inverted(inertia_of(second_moment_)) : Matrix3{};
  FloatingContact::Step pushed{
      time, step, next, s_.data(), next_rates_.data(), mobilities_.data(), 1.0 * is_free, mobility};
  const bool has_touched = contact_.deflect(pushed, memory + contact_offset());
  if (has_touched && is_free) {
    state_.momentum = state_.momentum + next.rotation * pushed.torque;
  }
  std::swap(rates_, next_rates_);
  const auto length = static_cast<float>(step);
  for (int j = 0; j < modes_; ++j) s_[j] += length * rates_[j];
  next.centre = next.centre + step * next.velocity;
  next.rotation = next.rotation * rotation_by(step * next.spin);
  state_.frame = next, state_.last_step = step;
  return has_touched;
}

bool FloatingMotion::advance(FloatingDrive& drive, double time, double dt, double* memory) {
  load(memory);
  scale_masses(drive, dt);
  bool has_touched = false;
  int count = substeps(dt);
  for (int done = 0; done < count; ++done) {
    set_mobilities(drive, state_.last_step ? state_.last_step : dt / count);
    if (update_elastic_forces(drive) && state_.shortening < kMostShortening) {
      state_.shortening *= kShorter, state_.alarming = state_.energy, state_.reversal = 0;
      done *= 2, count *= 2;
    }
    const double share = 1.0 * done / count;
    has_touched |= substep(drive, time + share * dt, share, dt / count, memory);
  }
  // A step that changed back and forth would pump energy into the fast modes.
  state_.energy *= kRelaxed;
  if (state_.shortening > 1 && state_.energy < state_.alarming / 2) {
    state_.shortening = std::max(state_.shortening / kShorter, 1.0),
    state_.alarming = state_.energy;
  }
  state_.frame.rotation = straightened(state_.frame.rotation);
  store(memory);
  return has_touched;
}

}  // namespace crom
