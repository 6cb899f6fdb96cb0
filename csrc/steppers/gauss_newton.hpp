#pragma once

#include "decoders/restricted.hpp"
#include "linalg/least_squares.hpp"
#include "steppers/rules.hpp"

namespace crom {

// Inverts a decoder at fixed points, with a backtracking line search. Never allocates.
class GaussNewton {
 public:
  // Borrows both arguments.
  GaussNewton(const RestrictedDecoder& decoder, const double* weights);

  // Moves q until g(q) is closest to the target.
  void fit(const float* target, double* q, Stopping stopping);

  // The same for the target value + change, given g and its Jacobian at q. The two are kept apart
  // because their sum would round a small change away. Returns the first linearised fit.
  LinearFit move(const float* value, const float* jacobian, const float* change, double* q,
                 Stopping stopping);

 private:
  void evaluate(const double* q);
  double update_residual(const float* value, const float* change);
  bool line_search(const float* value, const float* change, LinearFit fit, double* q);
  double weighted_square(const float* rows) const;

  const RestrictedDecoder& decoder_;
  const double* weights_;
  LeastSquares least_squares_;
  std::vector<float> value_, jacobian_, residual_;
  std::vector<double> start_, step_, trial_;
};

}  // namespace crom
