#pragma once

#include <memory>

#include "fem/cubature.hpp"
#include "linalg/quasi_newton.hpp"
#include "problems/equation.hpp"
#include "problems/modal_drive.hpp"

namespace crom {

// The generalised-alpha method (Jansen, Whiting and Hulbert, 2000). It solves for the state at the
// share `place` of a step, and takes the share `renewal` of the rate there for its own.
struct AlphaScheme {
  float place, renewal;

  // Of second order. A mode that is too fast for the step keeps this share of its amplitude.
  static AlphaScheme keeping(float share) {
    return {1 / (1 + share), 2 * (1 + share) / (3 - share)};
  }
  // The solve is a backward Euler step of this share of dt.
  float span() const { return place * place * renewal; }
};

// A basis's matrices at rest, each (modes, modes). Threads may share them.
struct RestMatrices {
  float kept;  // by the accurate scheme
  // The inverse Hessians of its solve and of backward Euler's. They leave prescribed modes alone.
  TallMatrix accurate, safe;
  // What the cubature misses of the forces at rest, per coefficient.
  TallMatrix correction;
  // The stiffness, scaled so that x · (strain x) is 1 at the edge of what the cubature knows.
  TallMatrix strain;
};

// The equation of a ProjectedBody with no obstacles, by one implicit step of any length.
//
// The solve is a quasi-Newton method that starts from the Hessian at rest (Liu, Bouaziz and Kavan,
// 2017), since a true Hessian costs as much as dozens of forces. Where the body is strained beyond
// the cubature's range, or the solve fails, the step is backward Euler's, which drains energy.
class ImplicitBody final : public Equation {
 public:
  ImplicitBody(std::shared_ptr<const Cubature> cubature, Material material, ModalDrive drive,
               std::shared_ptr<const RestMatrices> rest);

  void rate(const FieldState& state, double dt, float* out) override;
  void restart() override { std::fill(memory_.begin(), memory_.end(), 0.0); }
  std::vector<double>* memory() override { return &memory_; }
  // Each load's push.
  int64_t signal_count() const override {
    return 3 * static_cast<int64_t>(drive_.loads.all.size());
  }
  void signals(double, double* out) override {
    for (size_t number = 0; number < drive_.loads.all.size(); ++number) {
      out = std::copy_n(drive_.push(number, stage_.data()).at, 3, out);
    }
  }
  Loads* loads() override { return &drive_.loads; }
  bool calls_back() const override { return static_cast<bool>(drive_.loads.schedule); }

 private:
  // What a step leaves to the next, for each mode. The number of steps so far comes last.
  enum Remembered {
    kExcess,  // of the velocity at the step's end over its mean
    kVelocity,
    kAcceleration,  // the scheme's own rates
    kStage,
    kStageChange,
    kForce,  // of the stresses, at the stage
    kForceChange,
    kRemembered
  };
  double* remembered(Remembered what) { return &memory_[what * modes_]; }

  void begin(const FieldState& state, double dt, AlphaScheme scheme);
  void predict();
  bool solve(const TallMatrix& inverse, int evaluations);
  float search_line(int& evaluations);
  void evaluate(const float* stage);
  void set_gradient(const float* stage);
  void finish(const FieldState& state, double dt, AlphaScheme scheme, float* out);

  const std::shared_ptr<const Cubature> cubature_;
  const Material material_;
  ModalDrive drive_;
  const std::shared_ptr<const RestMatrices> rest_;
  const int modes_, prescribed_;
  QuasiNewton newton_;
  float span_ = 0, corrected_ = 0;
  // The solve is a backward Euler step from `origin_` at `launch_` to `stage_`.
  AlignedVector<float> origin_, launch_, stage_, trial_, elastic_, gradient_, change_, step_;
  std::vector<double> targets_, memory_;
};

}  // namespace crom
