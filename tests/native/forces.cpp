#include "check.hpp"
#include "fem/elements.hpp"

namespace crom::test {
namespace {

using Matrix = std::array<std::array<double, 3>, 3>;
constexpr Material kMaterial{Law::kCorotated, 3, 7};

Matrix random_rotation(std::mt19937& rng) {
  const auto v = random_numbers<double>(rng, 4, 1);
  const double w = v[0], x = v[1], y = v[2], z = v[3], s = 2 / (w * w + x * x + y * y + z * z);
  return {{{1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)},
           {s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)},
           {s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)}}};
}

Matrix composed(const Matrix& u, const double* diagonal, const Matrix& v) {
  Matrix product{};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k < 3; ++k) product[i][j] += u[i][k] * diagonal[k] * v[j][k];
    }
  }
  return product;
}

// Separate unit tetrahedra, each deformed by U diag(stretches) V^T. That gives the exact stress.
void check_forces(int count, const std::array<double, 3>& stretches, std::mt19937& rng) {
  const double trace = stretches[0] + stretches[1] + stretches[2] - 3;
  double stresses[3];
  for (int k = 0; k < 3; ++k)
    stresses[k] = 2 * kMaterial.mu * (stretches[k] - 1) + kMaterial.lam * trace;
  std::vector<double> points(12 * count), truth(12 * count);
  std::vector<float> displacement(12 * count + 1);
  std::vector<int64_t> tets;
  for (int64_t e = 0; e < count; ++e) {
    const Matrix u = random_rotation(rng), v = random_rotation(rng);
    const Matrix f = composed(u, stretches.data(), v), stress = composed(u, stresses, v);
    for (int axis = 0; axis < 3; ++axis) {
      const int64_t corner = 12 * e + 3 * (axis + 1);
      points[corner + axis] = 1;
      for (int c = 0; c < 3; ++c) {
        displacement[corner + c] = static_cast<float>(f[c][axis] - (c == axis));
        truth[corner + c] = -stress[c][axis] / 6;
        truth[12 * e + c] += stress[c][axis] / 6;
      }
    }
    tets.insert(tets.end(), {4 * e, 4 * e + 1 + e % 2, 4 * e + 2 - e % 2, 4 * e + 3});
  }
  const Elements elements(points.data(), 4 * count, tets.data(), count);
  AlignedVector<float> slots(elements.slot_floats());
  elements.compute(kMaterial, displacement.data(), slots.data());
  std::vector<float> forces;
  for (int vertex = 0; vertex < 4 * count; ++vertex) {
    for (float force : elements.force(slots.data(), vertex)) forces.push_back(force);
  }
  expect_close(forces, truth, 1e-3, "force");
}

}  // namespace

TEST(forces_match_the_exact_stress) {
  std::mt19937 rng(4);
  for (int count : {1, 5, 37, 9001}) {
    check_forces(count, {1.02, 1.0, 0.99}, rng);
    check_forces(count, {3.0, 0.8, 0.3}, rng);
    check_forces(count, {1.5, 1.5, 1.5}, rng);
    check_forces(count, {1.2, 0.9, 0.0}, rng);   // flattened
    check_forces(count, {1.4, 0.9, -0.5}, rng);  // inverted
  }
}

}  // namespace crom::test
