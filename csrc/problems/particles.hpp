#pragma once

#include "problems/body.hpp"
#include "simd/memory.hpp"

namespace crom {

// The material point method, at full order only: each particle remembers its own deformation, so
// steps must come in order, and time 0 starts again from rest. Boundaries act on the grid's nodes.
class Particles final : public BodyEquation {
 public:
  Particles(Body given, const std::vector<float>& volumes, float cell_size);

  void rate(const FieldState& state, double dt, float* out) override;

 private:
  void come_to_rest();
  bool fit_grid();
  void scatter(float dt);
  void move_nodes(float time, float dt);

  // Consecutive particles, which add to a grid of their own so that threads never collide.
  struct Chunk {
    NodeGrid grid;
    AlignedVector<float> nodes;
  };

  const float cell_size_;
  AlignedVector<ParticleBlock> blocks_;
  std::vector<Chunk> chunks_;
  Chunk whole_;
};

}  // namespace crom
