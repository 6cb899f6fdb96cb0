#pragma once

#include "linalg/dense.hpp"

namespace crom {

// I - h A for an implicit step of a few unknowns, where A is the rate's Jacobian by forward
// differences. Until it is measured, A is zero. Only construction allocates.
class NewtonMatrix {
 public:
  explicit NewtonMatrix(int64_t size)
      : jacobian_(DenseMatrix::zeros(size, size)), factors_(size), base_(size), nudged_(size) {}

  // Calls rate(y, out, j) with each unknown j nudged in turn, and last at `y` itself with j = -1.
  template <class Rate>
  void measure(const double* y, double nudge, Rate rate) {
    const int64_t size = jacobian_.rows;
    for (int64_t j = 0; j < size; ++j) {
      std::copy_n(y, size, nudged_.begin());
      nudged_[j] += nudge;
      rate(nudged_.data(), jacobian_.column(j), j);
    }
    rate(y, base_.data(), -1);
    for (int64_t j = 0; j < size; ++j) {
      double* const column = jacobian_.column(j);
      for (int64_t i = 0; i < size; ++i) column[i] = (column[i] - base_[i]) / nudge;
    }
    measured_ = true, factored_for_ = 0;
  }

  void forget() { measured_ = false; }
  bool is_measured() const { return measured_; }

  // Replaces x by (I - h A)⁻¹ x.
  void solve(double h, double* x) {
    if (!measured_) return;
    if (h != factored_for_) factors_.factorise(h, jacobian_);
    factored_for_ = h;
    factors_.solve(x);
  }

 private:
  DenseMatrix jacobian_;
  LuFactors factors_;
  std::vector<double> base_, nudged_;
  double factored_for_ = 0;
  bool measured_ = false;
};

}  // namespace crom
