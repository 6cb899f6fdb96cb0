#pragma once

#include "problems/equation.hpp"
#include "steppers/tangent.hpp"

namespace crom {

// A restricted problem joined to a decoder at the points that it reads: the PDE's rate at the
// samples, as a function of q.
class SampledSystem {
 public:
  // `neighbours` is the decoder at the equation's points beyond its samples. The samples' `shares`
  // add up to 1, and a linear decoder comes with its Jacobian for them.
  SampledSystem(std::shared_ptr<Equation> update, std::shared_ptr<const RestrictedDecoder> samples,
                std::shared_ptr<const RestrictedDecoder> neighbours, double step,
                std::vector<double> shares, std::shared_ptr<const FixedJacobian> fixed);

  // Brings the field and the tangent to q.
  void evaluate(const double* q);
  // Sets `rate` from the last evaluation.
  void update(double time);
  // The same without the share of the equation's flux, if it has one.
  void update_pointwise(double time) { equation->rate(state(time), dt, rate.data()); }
  FieldState state(double time) const;

  const std::shared_ptr<Equation> equation;
  const std::shared_ptr<const RestrictedDecoder> decoder;
  const DecoderShape shape;
  double dt;
  const std::vector<double> weights;
  std::unique_ptr<Tangent> tangent;
  std::vector<float> value;           // (points, d)
  std::vector<float> rate, velocity;  // (samples, d); the velocity is that of the step before

 private:
  const std::shared_ptr<const RestrictedDecoder> neighbours_;
  std::vector<float> dx_, laplacian_, hessian_, flux_rate_;
  std::vector<double> flux_latent_rate_;
};

}  // namespace crom
