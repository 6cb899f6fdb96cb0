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

// The same within a step, from a few calls of the schedule. Between those the values are linear.
struct SampledLoads : Loads {
  static constexpr int kIntervals = 4;
  std::vector<Double3> samples;

  void reserve() { samples.resize((kIntervals + 1) * all.size()); }
  void sample(double time, double dt) {
    for (int k = 0; schedule && k <= kIntervals; ++k) {
      schedule(time + k * dt / kIntervals, all);
      for (size_t i = 0; i < all.size(); ++i) samples[k * all.size() + i] = all[i].value;
    }
  }
  // A share below 1.
  void set_share(double share) {
    const int k = static_cast<int>(share * kIntervals);
    for (size_t i = 0; schedule && i < all.size(); ++i) {
      const Double3 &a = samples[k * all.size() + i], &b = samples[(k + 1) * all.size() + i];
      for (int c = 0; c < 3; ++c) all[i].value[c] = a[c] + (share * kIntervals - k) * (b[c] - a[c]);
    }
  }
};

}  // namespace crom
