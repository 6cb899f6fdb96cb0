// What moves one point of an elastic body, other than its stresses.
#pragma once

#include <cmath>
#include <cstdint>

#include "parallel/shared.hpp"

namespace crom {

struct Vector3 {
  float at[3];
  CROM_SHARED float& operator[](int c) { return at[c]; }
  CROM_SHARED float operator[](int c) const { return at[c]; }
};

CROM_SHARED Vector3 load3(const float* p) { return {{p[0], p[1], p[2]}}; }
CROM_SHARED void store3(float* p, Vector3 a) { p[0] = a[0], p[1] = a[1], p[2] = a[2]; }
CROM_SHARED Vector3 operator+(Vector3 a, Vector3 b) {
  return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
}
CROM_SHARED Vector3 operator-(Vector3 a, Vector3 b) {
  return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}};
}
CROM_SHARED Vector3 operator*(float s, Vector3 a) { return {{s * a[0], s * a[1], s * a[2]}}; }
CROM_SHARED float dot(Vector3 a, Vector3 b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
CROM_SHARED float length(Vector3 a) { return sqrtf(dot(a, a)); }
CROM_SHARED Vector3 cross(Vector3 a, Vector3 b) {
  return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}

struct Grip {
  Vector3 point, normal, velocity, spin;

  CROM_SHARED Vector3 arm(Vector3 position, float time) const {
    return position - point - time * velocity;
  }
  CROM_SHARED Vector3 carry(Vector3 position, float time) const {
    return velocity + cross(spin, arm(position, time));
  }
};

struct Obstacle {
  enum class Shape : int32_t { kPlane, kBox, kSphere };

  Shape shape;
  Vector3 a, b;  // a point and the unit normal; two opposite corners; the centre and the radius
  Vector3 velocity;
  float friction;  // Coulomb's coefficient. If it is negative, whatever touches sticks.
  float skin;      // a gap this small is a touch

  struct Gap {
    float size;  // negative inside
    Vector3 normal;
  };

  // At time 0.
  CROM_SHARED Gap gap(Vector3 p) const {
    if (shape == Shape::kPlane) return {dot(p - a, b), b};
    if (shape == Shape::kSphere) {
      const float distance = length(p - a);
      return {distance - b[0], (distance > 0 ? 1 / distance : 0) * (p - a)};
    }
    Gap widest{a[0] - p[0], {{-1, 0, 0}}};
    const auto widen = [&](float size, Vector3 normal) {
      if (size > widest.size) widest = {size, normal};
    };
    widen(p[0] - b[0], {{1, 0, 0}});
    widen(a[1] - p[1], {{0, -1, 0}});
    widen(p[1] - b[1], {{0, 1, 0}});
    widen(a[2] - p[2], {{0, 0, -1}});
    widen(p[2] - b[2], {{0, 0, 1}});
    return widest;
  }

  // The gap's size alone, with no branch for a box.
  CROM_SHARED float distance(Vector3 p) const {
    if (shape != Shape::kBox) return gap(p).size;
    const auto larger = [](float x, float y) { return x > y ? x : y; };
    const Vector3 below = a - p, above = p - b;
    return larger(larger(larger(below[0], above[0]), larger(below[1], above[1])),
                  larger(below[2], above[2]));
  }

  // The velocity with which a point ends its step outside, or no deeper than it began.
  CROM_SHARED Vector3 deflect(Vector3 position, Vector3 v, float time, float dt) const {
    const Vector3 p = position - time * velocity, relative = v - velocity;
    const Gap start = gap(p);
    if (friction < 0 && start.size <= skin) return velocity;
    if (gap(p + dt * relative).size > skin / 2) return v;
    return velocity +
           (friction < 0 ? landing(p, dt * relative) * relative : slide(start, relative, dt));
  }

  // The share of the way that lies outside.
  CROM_SHARED float landing(Vector3 p, Vector3 way) const {
    float outside = 0, inside = 1;
    for (int halving = 0; halving < 24; ++halving) {
      const float middle = (outside + inside) / 2;
      (gap(p + middle * way).size > skin / 2 ? outside : inside) = middle;
    }
    return inside;
  }

 private:
  CROM_SHARED Vector3 slide(Gap start, Vector3 v, float dt) const {
    const float approach = -dot(v, start.normal), impulse = approach - fmaxf(start.size, 0) / dt;
    if (impulse <= 0) return v;
    const Vector3 along = v + approach * start.normal;
    const float speed = length(along), braking = friction * impulse;
    return v + impulse * start.normal - (speed > braking ? braking / speed : 1) * along;
  }
};

struct Surroundings {
  Vector3 gravity;
  float damping;
  const Obstacle* obstacles;
  int32_t obstacle_count;

  // The velocity of a point that is not held, after a step.
  CROM_SHARED Vector3 accelerate(Vector3 v, Vector3 acceleration, float dt) const {
    return v + dt * (acceleration + gravity - damping * v);
  }
  CROM_SHARED Vector3 deflect(Vector3 position, Vector3 v, float time, float dt) const {
    for (int i = 0; i < obstacle_count; ++i) v = obstacles[i].deflect(position, v, time, dt);
    return v;
  }
};

}  // namespace crom
