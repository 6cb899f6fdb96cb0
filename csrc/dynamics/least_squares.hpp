#pragma once

#include <cstdint>
#include <vector>

namespace crom {

// Minimises the sum over points i of weight[i] |J[i] w - b[i]|², by normal equations in 64 bits.
// Where J is rank-deficient the solution is the shortest one. Solving never allocates.
class LeastSquares {
 public:
  LeastSquares(int64_t points, int components, int unknowns);

  struct Fit {
    double total;      // the weighted |b|²
    double explained;  // how much of it the solution removes
  };
  // A `load` is added to the normal equations' right-hand side.
  Fit solve(const float* jacobian, const float* b, const double* weights, double* solution,
            const double* load = nullptr);

 private:
  void accumulate(const float* jacobian, const float* b, const double* weights);
  bool solve_by_cholesky(double* solution);
  void solve_by_eigenvectors(double* solution);

  int64_t points_;
  int components_, unknowns_;
  std::vector<double> sums_;  // for each range of points, the lower triangle of [J b]^T W [J b]
  std::vector<double> matrix_, vectors_;
};

}  // namespace crom
