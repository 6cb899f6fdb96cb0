#pragma once

#include <memory>

#include "problems/anchors.hpp"

namespace crom {

// Contact between obstacles and a body that moves within a basis. A basis cannot dent, so each
// point gives way like a spring in its place; rigid contacts would outnumber the modes, and lock
// them.
class Contact {
 public:
  // The springs have the angular `frequency`, with their points' own masses.
  Contact(std::shared_ptr<const Surface> surface, std::vector<Obstacle> obstacles, float frequency);

  // The numbers that it remembers from step to step, which are all zero at the start.
  size_t memory_size() const;
  // To be called when the memory is not the last step's.
  void restart();
  // Changes the velocities of the coefficients, so that a step of dt ends outside.
  void deflect(const float* coefficients, float* velocities, float time, float dt, double* memory);

 private:
  // A point on an obstacle with friction.
  struct Slide {
    int32_t point;
    float friction;
    Vector3 normal;
    Vector3 closing;  // the velocity that takes it to the obstacle
    Vector3 impulse;
  };

  void find_touches(const float* coefficients, const float* velocities, float time, float dt);
  int64_t look_ahead(const float* coefficients, const float* velocities, float dt);
  float clearance(Vector3 position, float time) const;
  bool touch(int32_t point, Vector3 start, Vector3 end, float time, float dt);
  void slide(float* velocities, float dt);
  void relax(Slide& touch, float dt, float* velocities) const;
  double* remembered(int32_t point) const;

  const std::shared_ptr<const Surface> surface_;
  const std::vector<Obstacle> obstacles_;
  const float frequency_;
  float fastest_obstacle_ = 0;  // in the coefficients' terms
  // No point can touch before the length of the coefficients' path has grown to its `due`.
  double travel_ = 0;
  std::vector<float> due_, ahead_, unpulled_, moved_;
  std::vector<int32_t> rows_;
  std::vector<Slide> slides_;
  Anchors anchors_;
  double* memory_ = nullptr;  // during a step: the anchors', and then each point's
};

}  // namespace crom
