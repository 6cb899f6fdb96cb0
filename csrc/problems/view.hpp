// Plain descriptions of equations. Their arrays are borrowed.
#pragma once

#include "fem/view.hpp"
#include "problems/motion.hpp"

namespace crom {

// What an equation reads beside the values.
struct Needs {
  bool dx = false, laplacian = false, hessian = false, velocity = false;
  bool weak_form = false;  // it has a flux
};

// An equation updates its first `samples` points and may read the rest, their neighbours.
// At full order, every point is a sample.
struct Extent {
  int64_t samples, points;
  int components, space_dim;
};

struct SolidView {
  const ElementBlock* blocks;
  int64_t block_count;
  Material material;
  Surroundings around;
  const Grip* grips;
  int64_t grip_count;
  const float *rest, *inverse_masses;
  const int32_t* holders;
};

// rate = sum over the arms of coefficient (neighbour - u), - loss u + diffusivity laplacian(u)
// - velocity . grad(u). A term that is null is left out.
struct LinearView {
  int arms;
  const int32_t* neighbours;
  const float *coefficients, *loss, *diffusivity, *velocity;
};

struct EquationView {
  enum class Kind { kOther, kSolid, kLinear };

  Kind kind;
  Extent extent;
  Needs needs;
  SolidView solid;
  LinearView linear;
};

}  // namespace crom
