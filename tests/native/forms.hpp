// Small reduced forms of every kind, as a file would hold them.
#pragma once

#include <cmath>
#include <map>
#include <numeric>

#include "check.hpp"
#include "runtime/load.hpp"

namespace crom::test {

struct Entry {
  std::vector<int64_t> shape;
  std::vector<double> values;
  bool integers = false;
};

// By paths such as "equation.stencil.weights".
using Entries = std::map<std::string, Entry>;

inline Entry real(double value) { return {{}, {value}}; }
inline Entry whole(double value) { return {{}, {value}, true}; }
inline Entry reals(std::vector<double> values) {
  return {{static_cast<int64_t>(values.size())}, values};
}
inline Entry wholes(std::vector<double> values) {
  return {{static_cast<int64_t>(values.size())}, values, true};
}

inline Entry filled(std::vector<int64_t> shape, double value) {
  const int64_t size = std::accumulate(shape.begin(), shape.end(), int64_t{1}, std::multiplies<>());
  return {shape, std::vector<double>(size, value)};
}

inline Entry noise(std::vector<int64_t> shape, double bound, unsigned seed = 1) {
  std::mt19937 rng(seed);
  return {shape, random_numbers<double>(rng, filled(shape, 0).values.size(), bound)};
}

inline Entries within(const std::string& part, const Entries& entries) {
  Entries result;
  for (const auto& [name, entry] : entries) result[part + "." + name] = entry;
  return result;
}

inline Entries operator|(Entries a, const Entries& b) {
  for (const auto& [name, entry] : b) a[name] = entry;
  return a;
}

// Each array has exactly its own memory, so that the sanitizer sees any read beyond it.
template <class T>
Array array_of(const Entry& entry, Array::Type type) {
  const auto kept = std::make_shared<std::vector<T>>(entry.values.begin(), entry.values.end());
  return {type, entry.shape, kept->data(), kept};
}

inline std::shared_ptr<Table> table_of(const Entries& entries) {
  auto table = std::make_shared<Table>();
  std::map<std::string, Entries> parts;
  for (const auto& [path, entry] : entries) {
    if (const size_t dot = path.find('.'); dot != std::string::npos) {
      parts[path.substr(0, dot)][path.substr(dot + 1)] = entry;
    } else {
      table->add(path, entry.integers ? array_of<int64_t>(entry, Array::Type::kInt64)
                                      : array_of<double>(entry, Array::Type::kFloat64));
    }
  }
  for (const auto& [name, part] : parts) table->add(name, table_of(part));
  return table;
}

// The field is q itself.
inline Entries identity_basis(int64_t points, int64_t d, int m) {
  const int64_t r = points * d;
  Entry value = filled({points, d, r + 1}, 0);
  for (int64_t i = 0; i < r; ++i) value.values[i * (r + 2)] = 1;
  return {{"value", value}, {"space_dim", whole(m)}};
}

inline Entries network_at(int64_t points, int m, int d) {
  return {{"network.weights.0", noise({8, m + 2}, 1)},
          {"network.biases.0", noise({8}, 1)},
          {"network.weights.1", noise({d, 8}, 0.1)},
          {"network.biases.1", noise({d}, 0.1)},
          {"network.origin", filled({m}, 0)},
          {"network.activation", whole(1)},
          {"points", noise({points, m}, 1)}};
}

inline const Entries kEuler{{"offsets", reals({0})}, {"weights", reals({1})}};
inline const Entries kRk4{{"offsets", reals({0, 0.5, 0.5, 1})},
                          {"weights", reals({1 / 6.0, 1 / 3.0, 1 / 3.0, 1 / 6.0})}};
inline Entries theta_scheme(double theta) { return {{"theta", real(theta)}}; }

inline Entries reduced_form(const std::string& kind, const Entries& equation,
                            const Entries& decoder, const Entries& scheme = kEuler) {
  return within("equation." + kind, equation) | within("samples", decoder) |
         within("scheme", scheme) | Entries{{"least_squares", whole(1)}};
}

constexpr int kRing = 8;

// Of points on a ring, down and then up.
inline Entries ring_neighbours() {
  Entry neighbours{{2, kRing}, std::vector<double>(2 * kRing), true};
  for (int i = 0; i < kRing; ++i) {
    neighbours.values[i] = (i + kRing - 1) % kRing, neighbours.values[kRing + i] = (i + 1) % kRing;
  }
  return {{"extent", wholes({kRing, kRing, 1, 1})}, {"neighbours", neighbours}};
}

inline Entries ring_diffusion() {
  return ring_neighbours() | Entries{{"weights*k", filled({2, kRing}, 1)}};
}

inline Entries ring_burgers() {
  return ring_neighbours() |
         Entries{{"source*k", filled({kRing}, 1)}, {"factors", filled({2, kRing}, 0.5)}};
}

// u'' = -4 u, by the trapezoidal rule.
inline Entries oscillator() {
  return Entries{{"order", whole(2)},
                 {"state", {{2, 2}, {0, 1, -4, 0}}},
                 {"constant", reals({0, 0})},
                 {"by_input", filled({2, 0}, 0)},
                 {"by_prescribed", filled({2, 0}, 0)},
                 {"by_term", filled({2, 0}, 0)},
                 {"reads", filled({0, 1}, 0)},
                 {"read_mean", reals({})},
                 {"velocity", reals({0})}} |
         within("scheme", theta_scheme(0.5));
}

inline const Entry kCorners{{4, 3}, {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1}};
// The plane y = -1, on which things slide.
inline const Entry kFloor{{1, 12}, {0, 0, -1, 0, 0, 1, 0, 0, 0, 0, 0.3, 1e-5}};

inline Entries free_body() {
  return {{"law", whole(0)},
          {"mu*k", real(10)},
          {"lam", real(5)},
          {"density", real(1)},
          {"damping", real(0)},
          {"gravity", reals({0, -2, 0})},
          {"grips", filled({1, 4, 3}, 0.1)},
          {"obstacles", kFloor},
          {"rest", kCorners},
          {"holders", wholes({-1, -1, -1, -1})}};
}

inline Entries one_tetrahedron() {
  return free_body() | Entries{{"elements.points", kCorners},
                               {"elements.tets", {{1, 4}, {0, 1, 2, 3}, true}},
                               {"elements.grading", filled({1, 2}, 1)},
                               {"inverse_masses", filled({4}, 24)}};
}

inline Entries a_handle() {
  return {{"loads", {{1, 7}, {0, 0.1, 0, 0, 0, 0, 1}}}, {"load_masses", reals({1})}};
}

// One mode stretches along x, so its stiffness is 2 mu + lam. The other moves the body along y.
inline Entries two_modes() {
  Entry slopes = filled({1, 3, 3, 3}, 0);
  slopes.values[0] = 1;
  return {{"cubature.slopes", slopes},
          {"cubature.volumes", filled({1, 2}, 1)},
          {"cubature.waves", reals({1e4, 1e4})},
          {"law", whole(0)},
          {"mu*k", real(10)},
          {"lam", real(5)},
          {"damping", real(0)},
          {"dt", real(0.01)},
          {"springs", real(0)},
          {"grips", filled({2, 0}, 0)},
          {"spins", reals({})},
          {"gravity", reals({0, -2})}};
}

inline Entries explicit_modes() {
  return two_modes() |
         Entries{{"cubature.states", noise({3, 2}, 0.01)}, {"cubature.nudge", real(1e-3)}};
}

inline Entries implicit_modes() {
  Entry stiffness = filled({2, 3, 3}, 0);
  stiffness.values[0] = 2, stiffness.values[9] = 1;
  return two_modes() | Entries{{"cubature.stiffness", stiffness},
                               {"cubature.missed_stiffness", filled({2, 3, 3}, 0)},
                               {"cubature.energies", filled({1, 2}, 1)}};
}

inline Entries sparse_rows(const std::vector<std::vector<double>>& dense) {
  std::vector<double> starts{0}, indices, values;
  for (const auto& row : dense) {
    for (size_t j = 0; j < row.size(); ++j) {
      if (row[j]) indices.push_back(static_cast<double>(j)), values.push_back(row[j]);
    }
    starts.push_back(static_cast<double>(values.size()));
  }
  return {{"starts", wholes(starts)}, {"indices", wholes(indices)}, {"values", reals(values)}};
}

// A closed box of 2 × 2 cells. Its inner faces are 2, 3, 7 and 10, and cell 0 anchors the pressure.
inline std::vector<std::vector<double>> box_divergence() {
  std::vector<std::vector<double>> rows(4, std::vector<double>(12));
  rows[0][2] = rows[0][7] = rows[1][3] = rows[2][10] = 1;
  rows[2][2] = rows[1][7] = rows[3][3] = rows[3][10] = -1;
  return rows;
}

inline Entries box_flow() {
  const auto divergence = box_divergence();
  std::vector<std::vector<double>> gradient(12, std::vector<double>(4));
  for (int e = 0; e < 48; ++e) gradient[e % 12][e / 12] = divergence[e / 12][e % 12];
  // The factors of [[3, -1, -1, 0], [-1, 2, 0, -1], [-1, 0, 2, -1], [0, -1, -1, 2]].
  const Entries upper =
      sparse_rows({{0, -1 / 3.0, -1 / 3.0, 0}, {0, 0, -0.2, -0.6}, {0, 0, 0, -0.75}, {0, 0, 0, 0}});
  return Entries{{"cells", wholes({2, 2})},
                 {"spacing", reals({1, 1})},
                 {"free", reals({0, 0, 1, 1, 0, 0, 0, 1, 0, 0, 1, 0})},
                 {"given", filled({12}, 0)},
                 {"viscosity*k", real(0.1)},
                 {"faces", wholes({0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11})},
                 {"samples", whole(12)},
                 {"pressure.pivots", reals({3, 5 / 3.0, 1.6, 0.5})}} |
         within("pressure.divergence", sparse_rows(divergence)) | within("pressure.upper", upper) |
         within("pressure.gradient", sparse_rows(gradient));
}

inline Entries modal_flow() {
  return {{"tracers.cells", wholes({2, 2})},
          {"tracers.columns", noise({12, 3}, 1)},
          {"tracers.departures", noise({3, 2, 3}, 1)},
          {"tracers.axes", wholes({0, 1, 1})},
          {"dt", real(0.01)},
          {"by_tracer", noise({2, 3}, 1)},
          {"by_state*k", noise({2, 3}, 1)},
          {"by_substep", noise({2, 3}, 0.01)}};
}

}  // namespace crom::test
