#pragma once

#include <vector>

#include "fem/view.hpp"
#include "problems/equation.hpp"
#include "problems/motion.hpp"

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

  Surroundings surroundings() const {
    return {gravity, damping, obstacles.data(), static_cast<int32_t>(obstacles.size())};
  }
};

// Elastodynamics. The rate is the velocity after the step's forces have acted.
class BodyEquation : public Equation {
 public:
  BodyEquation(Body given, Needs reads);

  bool about_to_touch(const FieldState& state, double dt) const override;

  const Body body;

 protected:
  // Writes the rates of a range of samples. `acceleration(i)` is that from the stresses.
  template <class Acceleration>
  void move(const FieldState& state, float dt, int64_t begin, int64_t end, float* out,
            Acceleration acceleration) const {
    const Surroundings around = body.surroundings();
    const float time = static_cast<float>(state.time);
    const auto position = [&](int64_t i) {
      return load3(&body.rest[3 * i]) + load3(state.value + 3 * i);
    };
    for (int64_t i = begin; i < end; ++i) {
      if (const int32_t holder = body.holders[i]; holder >= 0) {
        store3(out + 3 * i, body.grips[holder].carry(position(i), time));
        continue;
      }
      const Vector3 v = around.accelerate(load3(state.velocity + 3 * i), acceleration(i), dt);
      store3(out + 3 * i, around.obstacle_count ? around.deflect(position(i), v, time, dt) : v);
    }
  }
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
