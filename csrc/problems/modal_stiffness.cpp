#include "problems/modal_stiffness.hpp"

#include "linalg/symmetric.hpp"

namespace crom {
namespace {

// A step is stable while frequency · dt < 2. The frequency is measured in some states only.
constexpr double kStablePhase = 1.8;
// Numerov's step is accurate up to the first phase. It slows faster modes down to the second.
constexpr double kAccuratePhase = 2.4, kSlowedPhase = 1.6;
// An element that turns inside out is very stiff, but only for a moment. So no state counts for
// more than this many times the median.
constexpr double kOutlier = 1.5;
// Of its amplitude, by a mode that is too fast for an implicit step. Less costs accuracy in the
// others. From 0.7 on, the ringing after a jerk can feed a slender body's swing without end.
constexpr float kKept = 0.5f;
// The cubature's range: so many times the training runs' energy, or else that of this strain.
constexpr double kEnergyMargin = 5, kSmallStrain = 0.1;
constexpr size_t kRememberedPlans = 4;

TallMatrix packed(const DenseMatrix& matrix) {
  const DenseMatrix by_rows = matrix.transposed();
  const std::vector<float> entries(by_rows.entries.begin(), by_rows.entries.end());
  return {entries.data(), matrix.rows, static_cast<int>(matrix.columns)};
}

double largest_eigenvalue(const std::vector<DenseMatrix>& matrices) {
  std::vector<double> tops;
  for (const DenseMatrix& matrix : matrices) {
    double top = 0;
    for (double value : symmetric_eigenvalues(matrix)) top = value > top ? value : top;
    tops.push_back(top);
  }
  std::sort(tops.begin(), tops.end());
  const double median = (tops[(tops.size() - 1) / 2] + tops[tops.size() / 2]) / 2;
  return std::min(tops.back(), kOutlier * median);
}

DenseMatrix tangent_at(const Cubature& cubature, const Material& material, const double* state,
                       int prescribed, double nudge) {
  DenseMatrix tangent = DenseMatrix::zeros(cubature.modes - prescribed, cubature.modes);
  std::vector<float> nudged(state, state + cubature.modes), forces(cubature.padded_modes());
  for (int j = 0; j < cubature.modes; ++j) {
    for (const double side : {-1.0, 1.0}) {
      nudged[j] = static_cast<float>(state[j] + side * nudge);
      cubature.forces(material, nudged.data(), forces.data());
      for (int64_t i = 0; i < tangent.rows; ++i) {
        tangent.column(j)[i] -= side * forces[prescribed + i] / (2 * nudge);
      }
    }
    nudged[j] = static_cast<float>(state[j]);
  }
  return tangent;
}

// The inverse of stiffness + inertia I on the free modes, and zero on the prescribed ones.
TallMatrix free_inverse(const DenseMatrix& stiffness, int prescribed, double inertia) {
  const int64_t count = stiffness.rows - prescribed;
  LuFactors factors(count);
  factors.factorise(-1 / inertia, stiffness.block(prescribed, prescribed, count, count));
  DenseMatrix inverse = DenseMatrix::zeros(stiffness.rows, stiffness.rows);
  for (int64_t j = prescribed; j < stiffness.rows; ++j) {
    inverse.column(j)[j] = 1 / inertia;
    factors.solve(inverse.column(j) + prescribed);
  }
  return packed(inverse);
}

// (modes, 3 handles): the handles add this times its transpose to the stiffness.
DenseMatrix spring_roots(const ModalDrive& drive) {
  DenseMatrix roots{drive.modes(), 0, {}};
  const Vector3* reach = drive.reaches.data();
  for (const Load& load : drive.loads.all) {
    for (int c = 0; load.stiffness > 0 && c < 3; ++c, ++roots.columns) {
      for (int j = 0; j < drive.modes(); ++j) {
        roots.entries.push_back(std::sqrt(load.stiffness / load.mass) * reach[j][c]);
      }
    }
    reach += drive.modes() + 1;
  }
  return roots;
}

}  // namespace

double frequency_for(const std::array<double, 2>& squares, const Material& material) {
  return std::sqrt(
      std::max(squares[0] * material.mu + squares[1] * std::max(material.lam, 0.0f), 0.0));
}

TangentStiffness::TangentStiffness(const Cubature& cubature, Law law, const double* states,
                                   int64_t count, int prescribed_modes, double nudge)
    : modes(cubature.modes), prescribed(prescribed_modes) {
  for (int unit = 0; unit < 2; ++unit) {
    const Material material{law, unit ? 0.0f : 1.0f, unit ? 1.0f : 0.0f};
    std::vector<DenseMatrix> squares;
    for (int64_t s = 0; s < count; ++s) {
      tangents_[unit].push_back(
          tangent_at(cubature, material, states + s * modes, prescribed, nudge));
      squares.push_back(free_part(tangents_[unit].back()));
    }
    largest_[unit] = largest_eigenvalue(squares);
  }
}

// The symmetric part of the block that couples free modes.
DenseMatrix TangentStiffness::free_part(const DenseMatrix& tangent) const {
  const DenseMatrix square = tangent.block(0, prescribed, tangent.rows, tangent.rows);
  return combined(0.5, square, 0.5, square.transposed());
}

double TangentStiffness::substeps(const Material& material, double dt, double springs) const {
  const double elastic = frequency_for(largest_, material);
  return dt * std::sqrt(elastic * elastic + springs) / kStablePhase;
}

TallMatrix TangentStiffness::numerov_mobility(const Material& material, double dt, double full_step,
                                              int& substeps) const {
  const int64_t n = modes - prescribed;
  if (!n) return {};
  std::vector<DenseMatrix> tangents;
  DenseMatrix mean = DenseMatrix::zeros(n, modes), axes;
  for (size_t s = 0; s < tangents_[0].size(); ++s) {
    tangents.push_back(combined(material.mu, tangents_[0][s], material.lam, tangents_[1][s]));
    mean = combined(1, mean, 1 / static_cast<double>(tangents_[0].size()), tangents.back());
  }
  const std::vector<double> squares = symmetric_eigenvalues(free_part(mean), &axes);
  for (DenseMatrix& tangent : tangents) tangent = axes.transposed() * free_part(tangent) * axes;

  const double fastest =
      std::sqrt(std::max(*std::max_element(squares.begin(), squares.end()), 0.0));
  const int most = substeps;
  const double fewest = std::ceil(dt * fastest / kAccuratePhase);
  substeps = fewest > 1 ? static_cast<int>(std::min<double>(fewest, most)) : 1;
  std::vector<double> roots(n);  // of the inverse masses
  double added = 0;
  for (;; substeps = std::min(static_cast<int>(std::ceil(1.1 * substeps)), most)) {
    const double step = dt / substeps, slowed = step / kSlowedPhase;
    added = std::max(step * step - full_step * full_step, 0.0) / 12;
    for (int64_t i = 0; i < n; ++i) {
      const double square = std::max(squares[i], 0.0);
      roots[i] = 1 / std::sqrt(std::max(1 + added * square, square * slowed * slowed));
    }
    if (substeps == most) break;
    std::vector<DenseMatrix> scaled = tangents;
    for (DenseMatrix& matrix : scaled) {
      for (int64_t j = 0; j < n; ++j) {
        for (int64_t i = 0; i < n; ++i) matrix.column(j)[i] *= roots[i] * roots[j];
      }
    }
    if (largest_eigenvalue(scaled) * step * step <= kStablePhase * kStablePhase) break;
  }

  DenseMatrix forces = DenseMatrix::zeros(n, modes);  // from the grips' accelerations, then forces
  for (int64_t e = 0; e < n * prescribed; ++e) forces.entries[e] = -added * mean.entries[e];
  for (int64_t j = 0; j < n; ++j) {
    forces.column(prescribed + j)[j] = 1;
    for (int64_t i = 0; i < n; ++i) axes.column(j)[i] *= roots[j];
  }
  return packed(axes * (axes.transposed() * forces));
}

RestStiffness::Plan RestStiffness::plan(const Material& material, const ModalDrive& drive,
                                        double dt) const {
  const DenseMatrix springs = spring_roots(drive);
  std::vector<double> key = springs.entries;
  key.insert(key.end(), {material.mu, material.lam, drive.damping, dt, 1.0 * drive.prescribed()});
  const std::lock_guard<std::mutex> lock(mutex_);
  for (const auto& [known, found] : recent_) {
    if (known == key) return found;
  }
  if (recent_.size() == kRememberedPlans) recent_.pop_back();
  return recent_.emplace_front(key, make_plan(material, drive, dt, springs)).second;
}

RestStiffness::Plan RestStiffness::make_plan(const Material& material, const ModalDrive& drive,
                                             double dt, const DenseMatrix& springs) const {
  const int64_t n = modes();
  const double mu = material.mu, lam = material.lam;
  const DenseMatrix stiffness = combined(mu, exact_[0], lam, exact_[1]).block(0, 0, n, n);
  const DenseMatrix missed = combined(-mu, missed_[0], -lam, missed_[1]);
  double edge = 2 * mu * kSmallStrain * kSmallStrain;
  for (size_t s = 0; s < energies_.size(); s += 2) {
    edge = std::max(edge, kEnergyMargin * (mu * energies_[s] + lam * energies_[s + 1]));
  }
  const DenseMatrix held = combined(1, stiffness, 1, springs * springs.transposed());
  const auto inverse = [&](double h) {
    return free_inverse(held, drive.prescribed(), (1 + drive.damping * h) / (h * h));
  };
  RestMatrices matrices{kKept, inverse(AlphaScheme::keeping(kKept).span() * dt), inverse(dt),
                        packed(missed.block(0, 0, n, n)),
                        packed(combined(1 / edge, stiffness, 0, stiffness))};
  return {std::make_shared<RestMatrices>(std::move(matrices)),
          {missed.column(n), missed.column(n) + n}};
}

}  // namespace crom
