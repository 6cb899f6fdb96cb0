#pragma once

#include <memory>

#include "fem/elements.hpp"
#include "problems/body.hpp"
#include "problems/loads.hpp"

namespace crom {

// The points that a load acts on, with their shares of its region's mass. A force needs only
// those that are samples, and a handle needs all.
struct Region {
  std::vector<int32_t> points;
  std::vector<float> shares;
};

// Linear tetrahedra with lumped masses.
class Solid final : public BodyEquation {
 public:
  // `tets` must hold every tetrahedron that touches a sample which is not held. With
  // `stiffness_damping`, every point must be a sample.
  Solid(Body given, std::shared_ptr<const Elements> tets, std::vector<float> per_mass, Loads loads,
        std::vector<Region> regions, float stiffness_damping = 0);

  void rate(const FieldState& state, double dt, float* out) override;
  bool calls_back() const override { return loads_.schedule || BodyEquation::calls_back(); }
  Loads* loads() override { return &loads_; }
  bool is_loaded() const override {
    return !loads_.all.empty() || stiffness_damping_ || body.is_launched() || calls_back();
  }
  EquationView view() const override;

  const std::shared_ptr<const Elements> elements;
  const std::vector<float> inverse_masses;

 private:
  void apply_loads(const FieldState& state);

  Loads loads_;
  const std::vector<Region> regions_;
  const float stiffness_damping_;
  AlignedVector<float> slots_, velocity_;
  std::vector<Vector3> loaded_;  // each point's acceleration by the loads
};

}  // namespace crom
