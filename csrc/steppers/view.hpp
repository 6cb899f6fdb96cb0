// A plain description of a reduced run. Its arrays are borrowed.
#pragma once

#include "problems/view.hpp"
#include "steppers/rules.hpp"

namespace crom {

constexpr int kRegionBlock = 32;

struct RegionView {
  const float* latents;  // (blocks, r, kRegionBlock)
  int64_t blocks;
};

struct RunView {
  EquationView equation;
  const double *points, *weights;
  RegionView region;
  double max_distance;
  bool gauss_newton;
  double dt, start_time;

  // What steps change.
  int64_t steps;
  Diagnostics diagnostics;
  double *q, *latent_velocity;
  float* velocity;
};

}  // namespace crom
