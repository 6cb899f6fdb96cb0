#pragma once

#include <memory>
#include <vector>

#include "fem/elements.hpp"
#include "physics/equation.hpp"

namespace crom {

// A sample that a grip holds.
struct HeldVertex {
  int64_t vertex;
  Float3 arm;  // from the grip's point, at rest
  Float3 velocity, spin;
};

struct SolidSettings {
  Corotated material;
  float damping;
  Float3 gravity;
};

// Elastodynamics with lumped masses: the rate is the velocity after the step's forces have acted.
class Solid final : public Equation {
 public:
  // `elements` must hold every tetrahedron that touches a sample which is not held.
  Solid(std::shared_ptr<const Elements> elements, std::vector<float> inverse_masses,
        std::vector<HeldVertex> held, const SolidSettings& settings);

  void rate(const FieldState& state, double dt, float* out) override;

 private:
  void accelerate(const FieldState& state, float dt, int64_t vertex, float* out) const;

  std::shared_ptr<const Elements> elements_;
  std::vector<float> inverse_masses_;
  std::vector<HeldVertex> held_;
  std::vector<int32_t> free_;
  SolidSettings settings_;
  AlignedVector<float> slots_;
};

}  // namespace crom
