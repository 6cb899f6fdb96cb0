#pragma once

#include <memory>

#include "fem/elements.hpp"
#include "problems/body.hpp"

namespace crom {

// Linear tetrahedra with lumped masses.
class Solid final : public BodyEquation {
 public:
  // `tets` must hold every tetrahedron that touches a sample which is not held.
  Solid(Body given, std::shared_ptr<const Elements> tets, std::vector<float> per_mass);

  void rate(const FieldState& state, double dt, float* out) override;
  EquationView view() const override;

  const std::shared_ptr<const Elements> elements;
  const std::vector<float> inverse_masses;

 private:
  AlignedVector<float> slots_;
};

}  // namespace crom
