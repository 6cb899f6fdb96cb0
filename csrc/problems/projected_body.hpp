#pragma once

#include <memory>
#include <vector>

#include "fem/cubature.hpp"
#include "linalg/tall_matrix.hpp"
#include "problems/contact.hpp"
#include "problems/equation.hpp"
#include "problems/modal_drive.hpp"

namespace crom {

// Elastodynamics on the coefficients of a basis, by central differences. Its first modes follow the
// grips. The others are zero where those hold, and all are orthonormal in the body's mass.
class ProjectedBody final : public Equation {
 public:
  // The material's moduli are over its density. `mobility` gives the free modes' accelerations,
  // from those of the prescribed modes and the forces on the free ones. Without rows, each force is
  // its mode's acceleration.
  ProjectedBody(std::shared_ptr<const Cubature> cubature, Material material, ModalDrive drive,
                TallMatrix mobility, Contact contact, int substeps);

  void rate(const FieldState& state, double dt, float* out) override;
  void restart() override;
  std::vector<double>* memory() override { return &memory_; }
  Loads* loads() override { return &drive_.loads; }
  bool calls_back() const override { return static_cast<bool>(drive_.loads.schedule); }

 private:
  void accelerate(double time, double dt);
  void follow_grips(double time, double dt);
  void apply_mobility(double time, double span);

  const std::shared_ptr<const Cubature> cubature_;
  const Material material_;
  ModalDrive drive_;
  const TallMatrix mobility_;
  Contact contact_;
  const int modes_, prescribed_, substeps_;
  AlignedVector<float> coefficients_, velocities_, forces_, accelerations_;
  std::vector<float> grip_changes_;  // of the prescribed modes' velocities, in this substep
  std::vector<double> targets_;
  // By how much the last substep's velocity exceeded the step's mean, and then the contact's.
  std::vector<double> memory_;
};

}  // namespace crom
