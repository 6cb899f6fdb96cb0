#pragma once

#include <vector>

#include "fem/view.hpp"
#include "problems/equation.hpp"
#include "problems/motion.hpp"
#include "problems/poses.hpp"

namespace crom {

// An elastic body, whatever joins its points. Positions are measured from a point near it.
struct Body {
  Material material;
  float density, damping;
  Vector3 gravity;
  std::vector<Grip> grips;
  std::vector<Obstacle> obstacles;
  std::vector<float> rest;       // (points, 3)
  std::vector<int32_t> holders;  // for each sample, its grip or -1

  Triple origin{};  // from which positions are measured, but for those of the poses
  PoseSchedule poses{};
  // The velocity at the time zero is launch + launch_spin × position.
  Vector3 launch{}, launch_spin{};

  bool is_launched() const { return dot(launch, launch) + dot(launch_spin, launch_spin) > 0; }
  Surroundings surroundings() const {
    return {gravity, damping, obstacles.data(), static_cast<int32_t>(obstacles.size())};
  }
};

// Elastodynamics. The rate is the velocity after the step's forces have acted.
class BodyEquation : public Equation {
 public:
  BodyEquation(Body given, Needs reads);

  bool about_to_touch(const FieldState& state, double dt) const override;

  bool calls_back() const override { return !body.poses.grips.empty(); }

  const Body body;

 protected:
  // To be called before `move`.
  void aim_grips(double time, double dt);
  // Writes the rates of a range of samples. `acceleration(i)` is that from the stresses.
  template <class Acceleration>
  void move(const FieldState& state, float dt, int64_t begin, int64_t end, float* out,
            Acceleration acceleration) const {
    const Surroundings around = body.surroundings();
    const float time = static_cast<float>(state.time);
    const bool is_launch = state.time == 0 && body.is_launched();
    const auto position = [&](int64_t i) {
      return load3(&body.rest[3 * i]) + load3(state.value + 3 * i);
    };
    for (int64_t i = begin; i < end; ++i) {
      if (const int32_t holder = body.holders[i]; holder >= 0) {
        store3(out + 3 * i, is_posed_[holder] ? towards_pose(holder, i, state.value, dt)
                                              : body.grips[holder].carry(position(i), time));
        continue;
      }
      const Vector3 before = is_launch ? body.launch + cross(body.launch_spin, position(i))
                                       : load3(state.velocity + 3 * i);
      const Vector3 v = around.accelerate(before, acceleration(i), dt);
      store3(out + 3 * i, around.obstacle_count ? around.deflect(position(i), v, time, dt) : v);
    }
  }

 private:
  Vector3 towards_pose(int32_t grip, int64_t point, const float* displacement, float dt) const;

  std::vector<char> is_posed_;
  std::vector<Pose> targets_;
};

// With the deformation gradient from the field's own derivatives, and so with no neighbours.
class WeakBody final : public BodyEquation {
 public:
  explicit WeakBody(Body given);

  void rate(const FieldState& state, double dt, float* out) override;
  const float* flux() const override { return flux_.data(); }

 private:
  std::vector<float> flux_;
};

}  // namespace crom
