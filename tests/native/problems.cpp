// Each equation against an exact answer, loaded as a file's would be.
#include "forms.hpp"
#include "linalg/symmetric.hpp"
#include "steppers/full_order.hpp"

namespace crom::test {
namespace {

const Parameters kOne{{"k", 1}};

std::vector<double> reduced_run(const Entries& form, const std::vector<double>& q, double dt,
                                int steps, const Parameters& parameters = kOne) {
  const auto solver = load_solver(*table_of(form), {parameters, dt}).solver;
  solver->restart(q.data(), 0);
  for (int step = 0; step < steps; ++step) expect(solver->step(), "a step failed");
  return solver->q();
}

std::vector<float> full_run(const std::string& kind, const Entries& entries,
                            std::vector<float> initial, double dt, int steps) {
  const auto equation = load_equation(*table_of(within(kind, entries)), {kOne, dt}).equation;
  const size_t size = initial.size();
  initial.resize(size * (steps + 1));
  const int64_t done = solve_full_order(*equation, *load_stepper(*table_of(kEuler)),
                                        {steps, 1, dt, 1e6f}, initial.data(), [] { return false; });
  expect(done == steps, "the run diverged");
  return {initial.end() - size, initial.end()};
}

std::vector<double> ring_wave(double amplitude) {
  std::vector<double> wave(kRing);
  for (int i = 0; i < kRing; ++i) wave[i] = amplitude * std::sin(2 * std::acos(-1) * i / kRing);
  return wave;
}

}  // namespace

TEST(each_scheme_damps_a_wave_by_its_own_factor) {
  const double dt = 0.1, z = -dt * 1.5 * (2 - std::sqrt(2));
  const std::pair<Entries, double> schemes[] = {
      {kEuler, 1 + z},
      {kRk4, 1 + z + z * z / 2 + z * z * z / 6 + z * z * z * z / 24},
      {theta_scheme(1), 1 / (1 - z)},
      {theta_scheme(0.5), (1 + z / 2) / (1 - z / 2)}};
  for (const auto& [scheme, factor] : schemes) {
    const Entries form =
        reduced_form("stencil", ring_diffusion(), identity_basis(kRing, 1, 1), scheme);
    expect_close(reduced_run(form, ring_wave(1), dt, 10, {{"k", 1.5}}),
                 ring_wave(std::pow(factor, 10)), 2e-5, "the wave");
  }
}

TEST(burgers_conserves_all_but_its_source) {
  const std::vector<double> wave = ring_wave(1);
  const auto end = full_run("burgers", ring_burgers(), {wave.begin(), wave.end()}, 0.1, 10);
  expect_close(std::vector{std::accumulate(end.begin(), end.end(), 0.0)}, {kRing}, 1e-6, "the sum");
  const auto [lowest, highest] = std::minmax_element(end.begin(), end.end());
  expect(*highest - *lowest < 1.9f, "the shock loses height");
}

TEST(the_trapezoidal_rule_turns_an_oscillator_by_its_exact_angle) {
  const Entries form = reduced_form("operators", oscillator(), identity_basis(1, 1, 1));
  expect_close(reduced_run(form, {1}, 0.1, 30), {std::cos(30 * 2 * std::atan(0.1))}, 1e-5, "u");
}

TEST(bodies_fall_freely) {
  const Entries particles = free_body() | Entries{{"volumes", filled({4}, 1)},
                                                  {"cell_size", real(0.4)},
                                                  {"grips", filled({0, 4, 3}, 0)}};
  const double fall = -2 * 0.01 * 0.01 * 20 * 21 / 2;  // by symplectic Euler
  const std::vector<double> truth{0, fall, 0, 0, fall, 0, 0, fall, 0, 0, fall, 0};
  const std::vector<float> rest(12);
  expect_close(full_run("solid", one_tetrahedron(), rest, 0.01, 20), truth, 1e-4, "the solid");
  expect_close(full_run("particles", particles, rest, 0.01, 20), truth, 1e-4, "the particles");
}

TEST(a_solid_comes_to_lie_on_the_floor) {
  const Entries damped = one_tetrahedron() | Entries{{"damping", real(3)}, {"mu*k", real(200)}};
  const auto end = full_run("solid", damped, std::vector<float>(12), 0.002, 3000);
  expect_close(std::vector{end[1], end[4], end[10]}, {-1, -1, -1}, 1e-3, "its lowest corners");
}

TEST(a_projected_body_rings_and_falls_under_either_step) {
  for (const Entries& body : {explicit_modes(), implicit_modes()}) {
    const Entries form = reduced_form("modal_body", body, identity_basis(2, 1, 1));
    const auto q = reduced_run(form, {0.01, 0}, 0.01, 60, {{"k", 2}});
    expect_close(std::vector{q[0]}, {0.01 * std::cos(std::sqrt(45) * 0.6)}, 0.02, "the stretch");
    expect_close(std::vector{q[1]}, {-0.36}, 0.01, "the fall");
  }
}

TEST(long_steps_keep_a_wave_at_its_speed) {
  const Entries form = reduced_form("modal_body", explicit_modes(), identity_basis(2, 1, 1));
  // Plain central differences would be 0.4 radians ahead by then.
  const auto q = reduced_run(form, {0.01, 0}, 0.2, 10);
  expect(std::abs(q[0] - 0.01 * std::cos(10)) < 5e-4, "the phase is wrong");
}

TEST(the_pressure_leaves_the_circulation_alone) {
  const auto pressure = load_pressure(table_of(box_flow())->part("pressure"));
  std::vector<double> across{0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0}, work(4);
  pressure->project(across.data(), work.data());
  expect_close(across, {0, 0, 1, -1, 0, 0, 0, -1, 0, 0, 1, 0}, 1e-12, "the flow");
}

TEST(eigenvectors_rebuild_their_matrix) {
  for (const int64_t n : {1, 2, 7, 30}) {
    const DenseMatrix half{n, n, noise({n, n}, 1).values};
    const DenseMatrix matrix = combined(1, half, 1, half.transposed());
    DenseMatrix vectors, diagonal = DenseMatrix::zeros(n, n);
    const std::vector<double> values = symmetric_eigenvalues(matrix, &vectors);
    for (int64_t i = 0; i < n; ++i) diagonal.column(i)[i] = values[i];
    expect_close((vectors * diagonal * vectors.transposed()).entries, matrix.entries, 1e-12, "A");
    expect_close((vectors * vectors.transposed()).entries, DenseMatrix::identity(n).entries, 1e-12,
                 "the identity");
  }
}

}  // namespace crom::test
