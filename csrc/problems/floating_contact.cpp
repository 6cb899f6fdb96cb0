#include "problems/floating_contact.hpp"

#include <utility>

#include "linalg/dot.hpp"

namespace crom {
namespace {

// Of projected Gauss-Seidel, which starts from the last step's forces.
constexpr int kImpulseSweeps = 4;
// A point is taken to move at most so many times as fast as the modes' root mean square.
constexpr double kFastestPoint = 3;
// Of its depth, by which a point that is inside is pushed out in a step.
constexpr double kPushedOut = 0.2;

Vector3 rounded(Triple a) {
  Vector3 result;
  return a.store(result.at), result;
}

}  // namespace

FloatingContact::FloatingContact(std::shared_ptr<const Surface> surface,
                                 std::vector<Obstacle> obstacles, double frequency)
    : surface_(std::move(surface)), obstacles_(std::move(obstacles)), frequency_(frequency) {
  if (obstacles_.empty()) return;
  const size_t count = surface_->masses.size();
  touches_.reserve(count * obstacles_.size());
  mobile_rows_.resize(surface_->rows.size()), own_mobilities_.resize(count), stamps_.resize(count);
  for (Vector3 origin : surface_->origins) radius_ = std::max(radius_, norm(Triple::of(origin.at)));
  for (const Obstacle& obstacle : obstacles_) {
    fastest_obstacle_ = std::max(fastest_obstacle_, norm(Triple::of(obstacle.velocity.at)));
  }
}

Triple FloatingContact::velocity_of(const Step& step, int32_t point, Triple arm) const {
  return velocity_ + cross(step.frame.spin, arm) +
         Triple::of(surface_->motion(point, step.rates).at);
}

void FloatingContact::add_touch(const Step& step, Touch touch) {
  const int columns = surface_->columns;
  const size_t first = size_t{3} * touch.point * columns;
  Matrix3& modal = own_mobilities_[touch.point];
  if (std::exchange(stamps_[touch.point], stamp_) != stamp_) {
    for (int c = 0; c < 3; ++c) {
      float* const mobile = &mobile_rows_[first + c * columns];
      const float* const row = &surface_->rows[first + c * columns];
      for (int j = 0; j < columns; ++j) mobile[j] = step.mobilities[j] * row[j];
      modal[c] = three_products(&surface_->rows[first], columns, mobile);
    }
  }
  const Matrix3 lever = Matrix3::crossing(touch.arm);
  const Matrix3 whole =
      modal + Matrix3::diagonal(step.inverse_mass) - lever * step.inverse_inertia * lever;
  const double phase = frequency_ * step.dt, normal = dot(touch.normal, whole * touch.normal);
  touch.give = 1 / (surface_->masses[touch.point] * phase * phase);
  touch.normal_mobility = normal + touch.give;
  // Between the mean and the sum of the other two, so that a sweep neither overshoots nor crawls.
  touch.mobility = 0.7 * (whole.trace() - normal) + touch.give;
  touch.impulse = step.dt * step.frame.rotation.back(Triple::of(remembered(touch.point)));
  touches_.push_back(touch);
}

// Returns how far the point ends the step from all obstacles.
double FloatingContact::test(const Step& step, int32_t point) {
  const Matrix3& rotation = step.frame.rotation;
  const Triple arm =
      Triple::of((surface_->origins[point] + surface_->motion(point, step.coefficients)).at);
  const Triple start = step.frame.centre + rotation * arm;
  double *const kept = remembered(point), room = 1e30;
  for (const Obstacle& obstacle : obstacles_) {
    const Triple place = start - step.time * Triple::of(obstacle.velocity.at);
    room = std::min<double>(room, obstacle.distance(rounded(place)) - obstacle.skin - stride_);
  }
  if (room > 0 && !kept[kAnchor]) return std::fill_n(kept + kLastForce, 3, 0.0), room;
  const Triple velocity = rotation * velocity_of(step, point, arm);
  room = 1e30;
  for (size_t i = 0; i < obstacles_.size(); ++i) {
    const Obstacle& obstacle = obstacles_[i];
    const Triple drift = Triple::of(obstacle.velocity.at), place = start - step.time * drift;
    const Vector3 p = rounded(place), way = rounded(step.dt * (velocity - drift));
    const Obstacle::Gap gap = obstacle.gap(p);
    const Triple normal = Triple::of(gap.normal.at);
    const double ahead = obstacle.distance(p + way) - obstacle.skin;
    const bool was_pushed = dot(Triple::of(kept + kLastForce), normal) > 0;
    if (obstacle.friction < 0 && ahead < 0 && !kept[kAnchor]) {
      const float share = gap.size > obstacle.skin ? obstacle.landing(p, way) : 0;
      kept[kAnchor] = static_cast<double>(i + 1);
      Triple::of((p + share * way).at).store(kept + kPlace);
    }
    Triple closing = (gap.size > 0 ? -1 : -kPushedOut) * gap.size * normal;
    if (kept[kAnchor] == static_cast<double>(i + 1)) {
      closing = (gap.size > obstacle.skin ? 1 : kPushedOut) * (Triple::of(kept + kPlace) - place);
    } else if (kept[kAnchor] || obstacle.friction < 0 || (ahead >= 0 && !was_pushed)) {
      room = std::min(room, std::max(ahead, 0.0));
      continue;
    }
    add_touch(step, {point,
                     obstacle.friction,
                     arm,
                     rotation.back(normal),
                     rotation.back(drift + 1 / step.dt * closing),
                     {},
                     0,
                     0,
                     0});
    std::fill_n(kept + kLastForce, 3, 0.0);
    room = 0;
  }
  return room;
}

void FloatingContact::find_touches(const Step& step) {
  touches_.clear();
  const double modal = std::sqrt(dot(step.rates, step.rates, surface_->modes));
  stride_ = step.dt * (norm(velocity_) + radius_ * norm(step.frame.spin) + kFastestPoint * modal +
                       fastest_obstacle_);
  const double travel = memory_[kTravel] += stride_;
  if (travel < memory_[kEarliestDue]) return;
  double *const dues = memory_ + kTotals, earliest = 1e30;
  for (int32_t point = 0; point < static_cast<int32_t>(stamps_.size()); ++point) {
    if (dues[point] <= travel) dues[point] = travel + test(step, point);
    earliest = dues[point] < earliest ? dues[point] : earliest;
  }
  memory_[kEarliestDue] = earliest;
}

void FloatingContact::push(Step& step, const Touch& touch, Triple impulse) {
  const Triple torque = cross(touch.arm, impulse);
  velocity_ = velocity_ + step.inverse_mass * impulse;
  step.frame.spin = step.frame.spin + step.inverse_inertia * torque;
  step.torque = step.torque + torque;
  add_three_rows(&mobile_rows_[size_t{3} * touch.point * surface_->columns], surface_->columns,
                 impulse, step.rates);
}

void FloatingContact::relax(Step& step, Touch& touch) {
  const Triple n = touch.normal, before = touch.impulse;
  const Triple missed = touch.closing - velocity_of(step, touch.point, touch.arm);
  double pressure = dot(before, n);
  Triple drag = before - pressure * n + 1 / touch.mobility * (missed - dot(missed, n) * n);
  pressure += (dot(missed, n) - touch.give * pressure) / touch.normal_mobility;
  if (touch.friction >= 0) {
    pressure = std::max(pressure, 0.0);
    const double most = touch.friction * pressure, size = norm(drag);
    if (size > most) drag = most / size * drag;
  }
  touch.impulse = pressure * n + drag;
  if (pressure || dot(before, before)) push(step, touch, touch.impulse - before);
}

bool FloatingContact::deflect(Step& step, double* memory) {
  if (stamps_.empty()) return false;
  memory_ = memory, velocity_ = step.frame.rotation.back(step.frame.velocity);
  find_touches(step);
  if (touches_.empty()) return false;
  for (const Touch& touch : touches_) push(step, touch, touch.impulse);
  for (int sweep = 0; sweep < kImpulseSweeps; ++sweep) {
    for (Touch& touch : touches_) relax(step, touch);
  }
  bool has_pushed = false;
  for (const Touch& touch : touches_) {
    double* const force = remembered(touch.point) + kLastForce;
    (Triple::of(force) + 1 / step.dt * (step.frame.rotation * touch.impulse)).store(force);
    has_pushed |= dot(touch.impulse, touch.impulse) > 0;
  }
  step.frame.velocity = step.frame.rotation * velocity_;
  return has_pushed;
}

}  // namespace crom
