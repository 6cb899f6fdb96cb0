#pragma once

#include <memory>

#include "decoders/restricted.hpp"
#include "problems/equation.hpp"

namespace crom {

// A step that a solver has just taken.
struct TakenStep {
  double time, dt;
  const double *before, *after;  // q
  const double* velocity;        // dq/dt over the step before
};

// The full-order equation at points that a run does not sample.
class ProbedEquation {
 public:
  // `field` is the decoder at the equation's samples, and `neighbours` at its other points. The
  // full-order scheme takes steps of `dt`, with the rate at the share `centre` of each.
  ProbedEquation(std::shared_ptr<Equation> equation, std::shared_ptr<const RestrictedDecoder> field,
                 std::shared_ptr<const RestrictedDecoder> neighbours, double dt, double centre);

  // Sets `wanted` to the equation's mean rate over the step, and `missed` to that less the run's.
  // `after` is the field at the step's end.
  void compare(const TakenStep& step, const float* after);

  const double full_dt;
  std::vector<float> wanted, missed;

 private:
  void find_rate(double time);
  void compare_rates(const TakenStep& step, const float* after);
  void compare_velocities(const TakenStep& step);

  const std::shared_ptr<Equation> equation_;
  const std::shared_ptr<const RestrictedDecoder> field_, neighbours_;
  const double centre_;
  std::vector<double> q_;
  std::vector<float> value_, velocity_, dx_, laplacian_, hessian_;
};

}  // namespace crom
