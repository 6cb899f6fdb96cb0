// A PDE that is given by its matrices, as a first-order system y' = rate(t, y).
#pragma once

#include <functional>
#include <vector>

#include "linalg/dense.hpp"

namespace crom {

// y holds the unknowns u and, at second order, then their velocities.
class Operators {
 public:
  Operators(int64_t count, int time_order, std::vector<int64_t> given, bool is_linear);
  virtual ~Operators() = default;

  // `drive` is the highest time derivative of each prescribed unknown.
  virtual void rate(double time, const double* y, const double* drive, double* out) = 0;
  // Replaces x by (I - h A)⁻¹ x, where A is the rate's Jacobian as it was last linearised.
  virtual void solve(double h, double* x) = 0;
  // A null y forgets the nonlinear part.
  virtual void linearise(double time, const double* y) = 0;
  virtual void prescribed_values(double time, double* out) = 0;

  // What the rate read last from outside, in a step that ends at this time.
  virtual int64_t signal_count() const { return 0; }
  virtual void signals(double /*time*/, double* /*out*/) {}

  const int64_t unknowns;
  const int order;
  const std::vector<int64_t> prescribed;
  const bool linear;
  // The relative rounding of the nonlinear part, if that is computed in 32 bits.
  double rounding = 0;
};

// Reads the time and some numbers, and writes others.
using Callback = std::function<void(double time, const double* in, double* out)>;

// rate = state y + constant + inputs inputs(t) + drive drive + terms term(t, reads u + read_mean)
struct GalerkinMatrices {
  DenseMatrix state, inputs, drive, terms, reads;
  std::vector<double> constant, read_mean;
};

// The projection onto a basis, of which the first unknowns are prescribed. Never allocates.
class GalerkinOperators final : public Operators {
 public:
  // After the prescribed unknowns' values, that callback gives so many `misses`: the forces of
  // the boundary values that the basis cannot take.
  GalerkinOperators(int order, GalerkinMatrices matrices, Callback inputs, Callback term,
                    Callback prescribed_values, int64_t misses = 0);

  void rate(double time, const double* y, const double* drive, double* out) override;
  void solve(double h, double* x) override;
  void linearise(double time, const double* y) override;
  void prescribed_values(double time, double* out) override;
  // The inputs, the term's values, and those misses.
  int64_t signal_count() const override;
  void signals(double time, double* out) override;

 private:
  void read(const double* y);

  const GalerkinMatrices matrices_;
  const Callback inputs_, term_, values_;
  DenseMatrix jacobian_;
  LuFactors factors_;
  double factored_for_ = 0, inputs_time_ = NAN;
  std::vector<double> input_values_, read_values_, term_values_, fixed_values_, nudged_,
      nudged_term_;
};

}  // namespace crom
