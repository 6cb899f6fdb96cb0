#pragma once

#include <memory>
#include <vector>

#include "linalg/tall_matrix.hpp"
#include "problems/equation.hpp"

namespace crom {

// A staggered grid's velocity as a mean and some modes, and tracers that look upstream in it.
// Immutable, so threads may share it.
class Tracers {
 public:
  // `columns` is (faces, modes + 1), with the mean last. `departures` (tracers, 2, modes + 1) gives
  // where each looks, in cells from the first face of the kind that `axes` names for it.
  Tracers(const int cells[2], const float* columns, int modes, const float* departures,
          std::vector<int32_t> axes);

  struct Workspace {
    explicit Workspace(const Tracers& tracers);
    AlignedVector<float> coefficients, places, corners;
    std::vector<int32_t> faces;
  };

  // Writes the velocity that each tracer finds.
  void look(const float* coefficients, Workspace& work, float* out) const;

  int count() const { return static_cast<int>(axes_.size()); }
  const int modes;

 private:
  const int cells_[2], padded_modes_;
  const std::vector<int32_t> axes_;
  const TallMatrix departures_;
  AlignedVector<float> shapes_, mean_;
};

// Stable Fluids on the coefficients of a basis. Their rate is an affine map of themselves and of
// what the tracers find, which is all that is nonlinear in a step.
class ProjectedFlow final : public Equation {
 public:
  // `rates` is (modes, tracers + modes + 1).
  ProjectedFlow(std::shared_ptr<const Tracers> tracers, const float* rates, int substeps);

  void rate(const FieldState& state, double dt, float* out) override;

 private:
  const std::shared_ptr<const Tracers> tracers_;
  const TallMatrix rates_;
  const int substeps_;
  Tracers::Workspace work_;
  AlignedVector<float> inputs_, latest_;
};

}  // namespace crom
