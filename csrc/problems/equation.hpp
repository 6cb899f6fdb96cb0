// What a stepper sees of a problem: its update, restricted to some samples. The full-order solver
// takes every point as a sample.
#pragma once

#include <optional>
#include <vector>

#include "decoders/restricted.hpp"
#include "problems/defect.hpp"
#include "problems/loads.hpp"
#include "problems/view.hpp"

namespace crom {

// The fields that a curved decoder can give, near the current one.
class Manifold {
 public:
  virtual ~Manifold() = default;
  // Takes from a change at the samples all that the decoder can follow.
  virtual void keep_normal_part(float* change) = 0;
};

struct FieldState {
  double time;
  const float* value;     // (points, d), and one more readable float
  const float* velocity;  // (samples, d), over the step before
  const float* dx = nullptr;
  const float* laplacian = nullptr;
  const float* hessian = nullptr;
  Manifold* manifold = nullptr;  // none at full order, or on a linear decoder
};

// Holds workspace, so each solver has an equation of its own.
class Equation {
 public:
  explicit Equation(Extent size, Needs wants = {}) : extent(size), needs(wants) {}
  virtual ~Equation() = default;

  // Writes du/dt at the samples for a step of length dt. `out` may be `state.velocity`.
  virtual void rate(const FieldState& state, double dt, float* out) = 0;

  // A part of that rate which is the divergence of a flux, with none crossing the border, is left
  // out, to be integrated by parts. This is minus that flux, (samples, d, m).
  virtual const float* flux() const { return nullptr; }

  // Whether the box around the points may reach an obstacle within dt.
  virtual bool about_to_touch(const FieldState&, double /*dt*/) const { return false; }

  // For an equation that remembers something from step to step.
  virtual void restart() {}
  virtual std::vector<double>* memory() { return nullptr; }

  // One whose unknowns are q itself takes its own steps, in 64 bits, and has no use for `rate`.
  virtual bool steps_itself() const { return false; }
  virtual void restart_at(const double* /*q*/) {}
  // After a restart at q, to which a step of length dt has come at the latent velocity w.
  virtual void arrive(const double* /*q*/, const double* /*w*/, double /*dt*/) {}
  // Writes the next q, or returns false.
  virtual bool advance(double /*time*/, double* /*q*/) { return false; }

  // Of the run so far, if the equation itself follows its error.
  virtual std::optional<Defect> defect() const { return std::nullopt; }

  // What drove the step that has just ended at this time, for an ErrorSketch.
  virtual int64_t signal_count() const { return 0; }
  virtual void signals(double /*time*/, double* /*out*/) {}

  // Whether each rate calls its owner's code, which is slow beside a kernel.
  virtual bool calls_back() const { return false; }

  // Whether it has loads, poses, a first velocity or viscosity, for which no device has a kernel.
  virtual bool is_loaded() const { return false; }
  // Its own, whose values may change between steps.
  virtual Loads* loads() { return nullptr; }

  // For a device. Only those kinds that it can run say more than their size.
  virtual EquationView view() const { return {EquationView::Kind::kOther, extent, needs, {}, {}}; }

  // Whether these are one decoder at its samples, and at its other points.
  bool reads(const DecoderShape& samples, const DecoderShape& others) const {
    const auto fits = [&](const DecoderShape& shape, int64_t points) {
      return shape.points == points && shape.components == extent.components &&
             shape.space_dim == extent.space_dim && shape.latent_dim == samples.latent_dim;
    };
    return fits(samples, extent.samples) && fits(others, extent.points - extent.samples);
  }

  const Extent extent;
  const Needs needs;
};

}  // namespace crom
