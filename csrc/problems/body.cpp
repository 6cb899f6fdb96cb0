#include "problems/body.hpp"

#include <algorithm>
#include <stdexcept>

#include "fem/kernels.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// Stresses, which the guess of a step's length leaves out, may lengthen it.
constexpr float kStepMargin = 1.5f;

Vector3 closest_in_box(const Obstacle& obstacle, Vector3 low, Vector3 high) {
  Vector3 p;
  for (int c = 0; c < 3; ++c) {
    p[c] = obstacle.shape == Obstacle::Shape::kPlane ? (obstacle.b[c] > 0 ? low[c] : high[c])
                                                     : std::clamp(obstacle.a[c], low[c], high[c]);
  }
  return p;
}

}  // namespace

BodyEquation::BodyEquation(Body given, Needs reads)
    : Equation({static_cast<int64_t>(given.holders.size()),
                static_cast<int64_t>(given.rest.size() / 3), 3, 3},
               reads),
      body(std::move(given)),
      is_posed_(body.grips.size()),
      targets_(body.grips.size()) {
  for (size_t grip : body.poses.grips) is_posed_.at(grip) = true;
  const auto unknown = [&](int32_t grip) {
    return grip >= static_cast<int64_t>(body.grips.size());
  };
  if (extent.samples < 1 || extent.samples > extent.points ||
      std::any_of(body.holders.begin(), body.holders.end(), unknown)) {
    throw std::invalid_argument("the samples, points and grips do not fit together");
  }
}

void BodyEquation::aim_grips(double time, double dt) {
  if (!body.poses.grips.empty()) body.poses.set(time + dt, targets_);
}

Vector3 BodyEquation::towards_pose(int32_t grip, int64_t point, const float* displacement,
                                   float dt) const {
  const Triple rest = body.origin + Triple::of(&body.rest[3 * point]);
  Vector3 velocity;
  (1.0 / dt * (targets_[grip](rest) - rest - Triple::of(displacement + 3 * point)))
      .store(velocity.at);
  return velocity;
}

bool BodyEquation::about_to_touch(const FieldState& state, double dt) const {
  Vector3 low = load3(body.rest.data()) + load3(state.value), high = low;
  float fastest = 0;
  for (int64_t i = 0; i < 3 * extent.points; ++i) {
    const int c = static_cast<int>(i % 3);
    low[c] = std::min(low[c], body.rest[i] + state.value[i]);
    high[c] = std::max(high[c], body.rest[i] + state.value[i]);
    if (i < 3 * extent.samples) fastest = std::max(fastest, std::abs(state.velocity[i]));
  }
  const float step = static_cast<float>(dt);
  return std::any_of(body.obstacles.begin(), body.obstacles.end(), [&](const Obstacle& obstacle) {
    const Vector3 moved = static_cast<float>(state.time) * obstacle.velocity;
    const float speed = fastest + step * length(body.gravity) + length(obstacle.velocity);
    const Vector3 closest = closest_in_box(obstacle, low - moved, high - moved);
    return obstacle.gap(closest).size <= obstacle.skin + kStepMargin * step * speed;
  });
}

WeakBody::WeakBody(Body given)
    : BodyEquation(std::move(given),
                   {/*dx=*/true, false, false, /*velocity=*/true, /*weak_form=*/true}),
      flux_(9 * extent.samples) {}

void WeakBody::rate(const FieldState& state, double dt, float* out) {
  const float step = static_cast<float>(dt);
  aim_grips(state.time, dt);
  parallel_ranges(extent.samples, 2048, [&](int64_t begin, int64_t end) {
    fem_kernels().restoring_stresses(body.material, step / body.density, state.dx + 9 * begin,
                                     end - begin, &flux_[9 * begin]);
    move(state, step, begin, end, out, [](int64_t) { return Vector3{}; });
  });
}

}  // namespace crom
