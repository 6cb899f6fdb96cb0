// A projected body's stiffness, from which its steps are planned for any moduli and dt.
// Forces are linear in mu and lam, so each matrix is kept for a unit mu and for a unit lam.
#pragma once

#include <array>
#include <deque>
#include <memory>
#include <mutex>

#include "problems/implicit_body.hpp"

namespace crom {

// The angular frequency, from its squares for a unit mu and a unit lam.
double frequency_for(const std::array<double, 2>& squares, const Material& material);

// The free modes' tangent stiffness in some states of the training runs, for explicit steps.
class TangentStiffness {
 public:
  // `states` is (count, modes). The tangents are central differences over `nudge`.
  TangentStiffness(const Cubature& cubature, Law law, const double* states, int64_t count,
                   int prescribed, double nudge);

  // The fewest that are stable, not yet rounded up. Springs may add to the squared frequency.
  double substeps(const Material& material, double dt, double springs) const;
  // Numerov's method: with the mass 1 + (step² - full_step²) K / 12, waves keep the speed that they
  // have at full order, where K is the mean tangent. Returns ProjectedBody's mobility, and lowers
  // `substeps` as far as that allows.
  TallMatrix numerov_mobility(const Material& material, double dt, double full_step,
                              int& substeps) const;

  const int modes, prescribed;

 private:
  DenseMatrix free_part(const DenseMatrix& tangent) const;

  std::array<std::vector<DenseMatrix>, 2> tangents_;  // each (free modes, modes)
  std::array<double, 2> largest_{};
};

// The stiffness at rest, from which an implicit step starts. Threads may share it.
class RestStiffness {
 public:
  using Pair = std::array<DenseMatrix, 2>;
  struct Plan {
    std::shared_ptr<const RestMatrices> matrices;
    std::vector<double> missed_force;  // the constant one that the cubature misses
  };

  // `exact` is integrated over the whole mesh, and `missed` is what the cubature lacks of it. Both
  // are (modes + 1, modes + 1), with the mean last. `energies` is (states, 2): x · K x in training.
  RestStiffness(Pair exact, Pair missed, std::vector<double> energies)
      : exact_(std::move(exact)), missed_(std::move(missed)), energies_(std::move(energies)) {}

  // The last few are remembered, since loads change far more often than these do.
  Plan plan(const Material& material, const ModalDrive& drive, double dt) const;
  int64_t modes() const { return exact_[0].rows - 1; }

 private:
  Plan make_plan(const Material& material, const ModalDrive& drive, double dt,
                 const DenseMatrix& springs) const;

  const Pair exact_, missed_;
  const std::vector<double> energies_;
  mutable std::mutex mutex_;
  mutable std::deque<std::pair<std::vector<double>, Plan>> recent_;
};

}  // namespace crom
