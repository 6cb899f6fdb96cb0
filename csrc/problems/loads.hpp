// Forces and handles on regions of a body.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "problems/motion.hpp"

namespace crom {

using Double3 = std::array<double, 3>;

// A region of the body as the solver sees it: its mean displacement is a weighted sum of the
// solver's values, and a force on it acts on those values through the same weights.
struct Load {
  Double3 value;     // the force, or a handle's target
  Double3 centre;    // of the region's mass at rest
  double stiffness;  // of a handle's spring, or else 0
  double mass;       // that turns the force into an acceleration

  Vector3 acceleration(Vector3 displacement) const {
    Vector3 result;
    for (int c = 0; c < 3; ++c) {
      const double stretch = value[c] - centre[c] - displacement[c];
      result[c] = static_cast<float>((stiffness ? stiffness * stretch : value[c]) / mass);
    }
    return result;
  }
};

struct Loads {
  std::vector<Load> all;
  // Sets the values that depend on the time. It is empty if none does.
  std::function<void(double time, std::vector<Load>&)> schedule;

  void set_time(double time) {
    if (schedule) schedule(time, all);
  }
};

}  // namespace crom
