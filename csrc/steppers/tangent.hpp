#pragma once

#include <memory>
#include <vector>

#include "decoders/restricted.hpp"
#include "linalg/least_squares.hpp"
#include "problems/equation.hpp"

namespace crom {

// A decoder's Jacobian J = dg/dq at weighted samples, and the least squares problems that it poses.
// Only construction and reweigh() allocate.
class Tangent : public Manifold {
 public:
  // Borrows the decoder and the weights. A weak form needs the derivative of J in space too.
  static std::unique_ptr<Tangent> of(const RestrictedDecoder& decoder, const double* weights,
                                     bool weak_form);

  // Adds the derivatives that an evaluation of the decoder must bring up to date.
  virtual void request(FieldOutputs& out) = 0;
  // To be called when the weights have changed.
  virtual void reweigh() {}

  // The w that brings J w closest to the rate.
  virtual LinearFit solve(const float* rate, double* w) = 0;
  virtual void multiply(const double* w, float* out) = 0;
  // The w for which J w is closest to minus the divergence of a flux, integrating by parts.
  virtual void solve_weakly(const float* flux, double* w) = 0;

  void keep_normal_part(float* change) final;

  // (samples, r): each sample's term in that integral.
  void flux_terms(const float* flux, float* out) const;
  const std::vector<float>& jacobian() const { return jacobian_; }

 protected:
  Tangent(DecoderShape shape, const double* weights, bool weak_form);

  const DecoderShape shape_;
  const double* const weights_;
  LeastSquares least_squares_;
  std::vector<float> jacobian_, mixed_;

 private:
  std::vector<double> followed_;
  std::vector<float> tangential_;
};

}  // namespace crom
