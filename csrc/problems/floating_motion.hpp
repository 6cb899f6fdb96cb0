#pragma once

#include "problems/floating_contact.hpp"
#include "problems/grip_paths.hpp"
#include "problems/loads.hpp"

namespace crom {

// What moves a floating body, on whichever basis. Positions are measured from `centre`, its centre
// of mass at rest, but for those of the grips and the loads.
struct FloatingDrive {
  Material material;  // over the density
  Triple centre, gravity;
  double damping, stiffness_damping;
  // The full-order solver's step. Its errors are part of the runs, so they are imitated.
  double full_step;
  GripPaths grips;
  SampledLoads loads;
};

// A basis's stiffness at rest, for one material.
struct FloatingStiffness {
  std::vector<float> squares;  // of the modes' frequencies
  // What the cubature misses of it, and the part of that which stiffens. That part always holds, or
  // a region with none of the cubature's tetrahedra could be crushed for nothing.
  TallMatrix correction, stiffening;
  double edge;      // s · squares s, up to which the rest holds
  double resolved;  // the highest frequency that a substep must follow
};

// The frame and the modes of one basis, by the leapfrog scheme. Only construction and `reach`
// allocate.
//
// A held frame follows the first grip. A free one keeps the body's linear and angular momentum, and
// its modes carry neither. Each mode's mass is scaled so that it rings at its true frequency
// (Gautschi, 1961), or is slowed to a quarter period a substep if it is faster. The substeps get
// shorter when the forces begin to alternate, which is how an instability starts.
class FloatingMotion {
 public:
  FloatingMotion(std::shared_ptr<const FloatingBasis> basis, FloatingStiffness stiffness,
                 FloatingContact contact);

  size_t memory_size() const { return contact_offset() + contact_.memory_size(); }
  // The fewest within dt.
  int substeps(double dt) const;
  // `reaches` is (loads, 3, latents): how far each coefficient of the decoder moves a load's
  // region.
  void reach(const FloatingDrive& drive, const float* reaches);

  // `latents` are the decoder's coefficients, and `rates` their derivatives by the time.
  void start(const FloatingDrive& drive, const FloatingFrame& frame, const float* latents,
             const float* rates, double* memory);
  void forget_obstacles(double* memory) const { contact_.look_afresh(memory + contact_offset()); }
  // Returns whether an obstacle has pushed the body.
  bool advance(FloatingDrive& drive, double time, double dt, double* memory);

  double size_square() const { return basis_->second_moment.trace(); }
  const FloatingFrame& frame() const { return state_.frame; }
  void write_latents(float* out) const { basis_->to_latents.multiply(s_.data(), 1, out); }

 private:
  struct State {
    FloatingFrame frame;
    Triple momentum;          // the angular one, about the centre of mass
    double last_step;         // zero before the first
    double shortening;        // of the substeps, beyond the plan
    double energy, alarming;  // the strain's peak of late, and that when they were last shortened
    double reversal, change;  // running sums of the forces' changes: -last · this, and last²
  };
  static constexpr size_t kStateSize = sizeof(State) / sizeof(double);
  static constexpr int kKeptVectors = 4;

  size_t contact_offset() const { return kStateSize + kKeptVectors * basis_->modes; }
  void load(const double* memory);
  void store(double* memory);
  void scale_masses(const FloatingDrive& drive, double dt);
  void set_mobilities(const FloatingDrive& drive, double step);
  void correct_forces();
  bool update_elastic_forces(const FloatingDrive& drive);
  void update_moments();
  Matrix3 moments_with(const float* coefficients) const;
  void apply_loads(const FloatingDrive& drive, Triple& force, Triple& torque);
  void follow_grips(const FloatingDrive& drive, double share, double step, FloatingFrame& next);
  Triple free_spin(const FloatingFrame& next, double step) const;
  void kick_modes(const FloatingDrive& drive, const FloatingFrame& next, double span);
  bool substep(FloatingDrive& drive, double time, double share, double step, double* memory);

  const std::shared_ptr<const FloatingBasis> basis_;
  const FloatingStiffness stiffness_;
  FloatingContact contact_;
  const int modes_, columns_;
  State state_{};
  Matrix3 second_moment_{};  // of the deformed body
  double mobile_step_ = 0, spring_square_ = 0, dt_ = 0;
  AlignedVector<float> s_, rates_, elastic_, elastic_change_;  // which are kept
  AlignedVector<float> forces_, next_rates_, work_, masses_, mobilities_;
  AlignedVector<float> moments_;  // (3, 3, columns): the mean of U_i (X + U s)_j
  AlignedVector<float> products_, reaches_;
};

}  // namespace crom
