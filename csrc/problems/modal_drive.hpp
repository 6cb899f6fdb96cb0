// What moves a body's modes, other than its stresses.
#pragma once

#include <stdexcept>

#include "linalg/dense.hpp"
#include "problems/loads.hpp"

namespace crom {

struct ModalDrive {
  // Gives the prescribed modes from: 1; the time; and for each spin, the cosine less one and the
  // sine of the angle that it has turned through.
  DenseMatrix grips;
  std::vector<double> spins;
  double since;                // from which that time counts
  std::vector<float> gravity;  // on each mode
  float damping;
  // The full-order solver's step. Its error of first order is part of the runs, so it is imitated.
  double full_step;
  Loads loads;
  // (loads, modes + 1): what each mode, and then the mean, displaces a load's region by.
  std::vector<Vector3> reaches;

  int modes() const { return static_cast<int>(gravity.size()); }
  int prescribed() const { return static_cast<int>(grips.rows); }

  void require_modes(int count) const {
    if (modes() != count || prescribed() > count ||
        grips.columns != static_cast<int64_t>(2 + 2 * spins.size()) ||
        reaches.size() != loads.all.size() * (count + 1)) {
      throw std::invalid_argument("the basis and what drives it do not fit together");
    }
  }

  // A full-order step multiplies a held point's arm by 1 + i h spin, so it spirals outwards.
  void follow_grips(double time, double* coefficients) const {
    const auto add = [&](size_t column, double factor) {
      const double* const shape = grips.column(static_cast<int64_t>(column));
      for (int j = 0; j < prescribed(); ++j) coefficients[j] += factor * shape[j];
    };
    time -= since;
    std::fill_n(coefficients, prescribed(), 0.0);
    add(0, 1), add(1, time);
    for (size_t i = 0; i < spins.size(); ++i) {
      const double turn = full_step * spins[i], angle = time / full_step * std::atan(turn);
      const double radius = std::exp(time / full_step * std::log1p(turn * turn) / 2);
      add(2 + 2 * i, radius * std::cos(angle) - 1), add(3 + 2 * i, radius * std::sin(angle));
    }
  }

  // The acceleration that a load gives the whole body, at the time that the loads were set to.
  Vector3 push(size_t number, const float* coefficients) const {
    const Load& load = loads.all[number];
    const Vector3* const reach = &reaches[number * (modes() + 1)];
    Vector3 moved = reach[modes()];
    for (int j = 0; load.stiffness && j < modes(); ++j) moved = moved + coefficients[j] * reach[j];
    return load.acceleration(moved);
  }

  // Gravity's and the loads'.
  void add_forces(const float* coefficients, float* forces) const {
    const int count = modes();
    for (int j = 0; j < count; ++j) forces[j] += gravity[j];
    for (size_t number = 0; number < loads.all.size(); ++number) {
      const Vector3 pushed = push(number, coefficients), *reach = &reaches[number * (count + 1)];
      if (dot(pushed, pushed) == 0) continue;
      for (int j = 0; j < count; ++j) forces[j] += dot(pushed, reach[j]);
    }
  }
};

}  // namespace crom
