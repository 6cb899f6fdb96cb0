#pragma once

#include "linalg/dense.hpp"
#include "linalg/tall_matrix.hpp"

namespace crom {

// x' = state x + by_signal z, with the outputs (outputs x + direct z), for the equation's signals z
// and then a 1. The outputs' squares add up to the error's mean square over the domain.
//
// If `by_jump` has n columns, z begins with the n reduced unknowns at a step's start and its end.
// Whatever moves those beside their equation then moves x too: the projection onto a curved
// decoder, and a step that differs from the full-order one.
struct SketchMatrices {
  DenseMatrix state, by_signal, by_jump, outputs, direct;
  double theta;  // of the scheme that steps x
  // A step's error, per second and per third difference of the unknowns.
  double per_second, per_third;
};

// A few random projections of a run's error, which follow the error's own equation (Smetana, Zahm
// and Patera, SIAM J. Sci. Comput. 41, 2019). A step is one product with a small matrix.
class ErrorSketch {
 public:
  ErrorSketch(const SketchMatrices& matrices, double dt);

  int64_t size() const { return size_; }
  int64_t signal_count() const { return signal_count_; }
  // x, and then the unknowns at the last step's end, and their last two changes.
  int64_t memory_size() const { return size_ + 3 * unknowns_; }

  // Takes the step that follows so many others, and returns the error's mean square.
  double advance(const double* signals, int64_t steps, double* memory);

 private:
  void find_jumps(const double* signals, int64_t steps, double* past, float* jumps) const;

  const int64_t size_, unknowns_, signal_count_;
  const double per_second_, per_third_;
  TallMatrix step_;  // from x, z and the jumps, to the next x and the outputs
  std::vector<float> known_, found_;
};

}  // namespace crom
