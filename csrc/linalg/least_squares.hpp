#pragma once

#include <cstdint>
#include <vector>

#include "linalg/normal_equations.hpp"

namespace crom {

// Minimises the sum over points i of weight[i] |J[i] w - b[i]|², by normal equations in 64 bits.
// Where J is rank-deficient the solution is the shortest one. Solving never allocates.
class LeastSquares {
 public:
  LeastSquares(int64_t points, int components, int unknowns);

  // A `load` is added to the normal equations' right-hand side.
  LinearFit solve(const float* jacobian, const float* b, const double* weights, double* solution,
                  const double* load = nullptr);

  // Writes the pseudo-inverse of J^T W J, (unknowns, unknowns).
  void invert(const float* jacobian, const double* weights, double* inverse);

 private:
  void accumulate(const float* jacobian, const float* b, const double* weights);

  int64_t points_;
  int components_, unknowns_;
  std::vector<double> sums_;  // for each range of points, the lower triangle of [J b]^T W [J b]
  std::vector<double> work_;
};

}  // namespace crom
