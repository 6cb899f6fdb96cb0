#pragma once

#include <memory>
#include <vector>

#include "decoders/restricted.hpp"
#include "linalg/least_squares.hpp"
#include "linalg/tall_matrix.hpp"
#include "problems/equation.hpp"

namespace crom {

// What no step changes of a linear decoder at weighted samples: J, and the inverse of Jᵀ W J.
// Immutable, so all solvers of one reduced form share it.
struct FixedJacobian {
  // A matrix with a weight for each row.
  struct Weighted {
    TallMatrix matrix;
    AlignedVector<float> weights;
  };

  FixedJacobian(const RestrictedDecoder& decoder, const double* weights, bool weak_form);

  std::vector<float> jacobian, mixed;
  Weighted basis, slopes;
  std::vector<double> inverse;
};

// A decoder's Jacobian J = dg/dq at weighted samples, and the least squares problems that it poses.
// Only construction allocates.
class Tangent : public Manifold {
 public:
  // Borrows the weights. A weak form needs the derivative of J in space too. A linear decoder has
  // a `fixed` Jacobian.
  static std::unique_ptr<Tangent> of(DecoderShape shape, const double* weights, bool weak_form,
                                     std::shared_ptr<const FixedJacobian> fixed);

  // Adds the derivatives that an evaluation of the decoder must bring up to date.
  virtual void request(FieldOutputs& out) = 0;

  // The w that brings J w closest to the rate.
  virtual LinearFit solve(const float* rate, double* w) = 0;
  virtual void multiply(const double* w, float* out) = 0;
  // The w for which J w is closest to minus the divergence of a flux, integrating by parts.
  virtual void solve_weakly(const float* flux, double* w) = 0;

  void keep_normal_part(float* change) final;

  // (samples, r): each sample's term in that integral.
  void flux_terms(const float* flux, float* out) const;
  virtual const std::vector<float>& jacobian() const = 0;

 protected:
  explicit Tangent(DecoderShape shape);
  virtual const float* mixed() const = 0;

  const DecoderShape shape_;

 private:
  std::vector<double> followed_;
  std::vector<float> tangential_;
};

}  // namespace crom
