#pragma once

#include "problems/floating_basis.hpp"

namespace crom {

// Contact between obstacles and a body in a floating frame, by impulses with Coulomb friction. As
// in Contact, each point gives way like a stiff spring. Only construction allocates.
class FloatingContact {
 public:
  // A step as it would go with no contact. The impulses change its velocities.
  struct Step {
    double time, dt;
    FloatingFrame& frame;
    const float* coefficients;
    float* rates;
    const float* mobilities;  // the inverse mass of each mode
    // Of the frame. Both are zero if a grip holds it.
    double inverse_mass;
    Matrix3 inverse_inertia;
    Triple torque{};  // the impulses', in the frame's axes
  };

  // The springs have the angular `frequency`, with their points' own masses.
  FloatingContact(std::shared_ptr<const Surface> surface, std::vector<Obstacle> obstacles,
                  double frequency);

  // The numbers that it remembers from step to step, which are all zero at the start.
  size_t memory_size() const { return kTotals + (1 + kPerPoint) * surface_->masses.size(); }
  // To be called when the modes' mobilities have changed.
  void forget_mobilities() { ++stamp_; }
  // To be called when the memory was made with other obstacles.
  void look_afresh(double* memory) const { std::fill_n(memory, memory_size(), 0.0); }
  // Returns whether any point was pushed.
  bool deflect(Step& step, double* memory);

 private:
  // No point can touch before the body's `travel` has reached that point's due.
  enum Total { kTravel, kEarliestDue, kTotals };
  // A point's memory: the last force on it, the obstacle that it sticks to from 1 on, and where.
  enum PerPoint { kLastForce = 0, kAnchor = 3, kPlace = 4, kPerPoint = 7 };

  // All in the frame's axes.
  struct Touch {
    int32_t point;
    double friction;
    Triple arm, normal;
    Triple closing;  // the velocity that takes it to the obstacle
    Triple impulse;
    double give, normal_mobility, mobility;
  };

  void find_touches(const Step& step);
  double test(const Step& step, int32_t point);
  void add_touch(const Step& step, Touch touch);
  void relax(Step& step, Touch& touch);
  void push(Step& step, const Touch& touch, Triple impulse);
  Triple velocity_of(const Step& step, int32_t point, Triple arm) const;
  double* remembered(int32_t point) const {
    return memory_ + kTotals + surface_->masses.size() + kPerPoint * point;
  }

  const std::shared_ptr<const Surface> surface_;
  const std::vector<Obstacle> obstacles_;
  const double frequency_;
  double radius_ = 0, fastest_obstacle_ = 0;
  std::vector<Touch> touches_;
  // For each point: its rows times the modes' mobilities, and its own mobility through the modes.
  AlignedVector<float> mobile_rows_;
  std::vector<Matrix3> own_mobilities_;
  std::vector<int64_t> stamps_;
  int64_t stamp_ = 1;
  double* memory_ = nullptr;  // during a step
  double stride_ = 0;         // likewise: the furthest that any point goes
  Triple velocity_{};         // likewise: the frame's, in its own axes
};

}  // namespace crom
