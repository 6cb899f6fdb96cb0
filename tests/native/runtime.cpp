// The loader, on damaged forms. It may refuse one or step it, and the sanitizers watch both.
#include <cstdlib>

#include "forms.hpp"

namespace crom::test {
namespace {

const Parameters kUnit{{"k", 1}};

Entries monitor_at(const Entries& probes, int64_t points, const Entries& more) {
  const Entries plan{{"weights", filled({points}, 1.0 / points)},
                     {"cells", filled({1, points}, 1.0 / points)},
                     {"spreads", reals({1})},
                     {"vector", whole(0)},
                     {"inertia", whole(0)},
                     {"interval", whole(1)},
                     {"duration", real(1)},
                     {"way", real(1)}};
  return within("monitor", within("probes", probes) | plan | more);
}

// Its error obeys x' = 1 - x, whatever the run does.
Entries sketched_oscillator() {
  const Entries one = identity_basis(1, 1, 1);
  const Entries sketch{{"state", filled({1, 1}, -1)},
                       {"by_signal", {{1, 5}, {0, 0, 0, 0, 1}}},
                       {"by_jump", filled({1, 2}, 0)},
                       {"outputs", filled({1, 1}, 1)},
                       {"direct", filled({1, 5}, 0)},
                       {"theta", real(0.5)},
                       {"dt", real(0.02)},
                       {"step_errors", reals({0, 0})}};
  return reduced_form("operators", oscillator(), one) |
         monitor_at(one, 1, within("sketch", sketch));
}

Entries program(std::vector<double> rows, std::vector<double> numbers, std::vector<double> indices,
                int size) {
  const Entry instructions{{static_cast<int64_t>(rows.size() / 8), 8}, rows, true};
  return {{"instructions", instructions},
          {"numbers", reals(numbers)},
          {"indices", wholes(indices)},
          {"size", whole(size)}};
}

// y' = -k y² - y, from y = 1, with one mode for the error.
Entries traced_decay() {
  const auto terms = [](int64_t rows, double first) {
    Entry entries = filled({1, 1, rows}, 0);
    entries.values[0] = first;
    return Entries{{"coefficients", wholes({0})}, {"terms", entries}};
  };
  const auto diagonal = [](double value) {
    return Entries{{"coefficients", wholes({0})}, {"terms", {{1, 2, 2}, {value, 0, 0, value}}}};
  };
  // Its array holds 1, k, y, then y², exp(y), the table's value, and the two rows.
  const Entries nonlinear = program({2, 3, 0, 2, 1, 0, 0, 0, 8, 4, 1, 2, 2, 2, 0, 0,
                                     3, 5, 1, 2, 2, 0, 0, 0, 0, 6, 2, 3, 3, 1, 4, 0},
                                    {0, 2, 0, 1, -1, 0, 0, 0, 0, 0}, {}, 8);
  Entries form{{"unknowns", whole(1)},
               {"latents", whole(1)},
               {"errors", whole(1)},
               {"drifts", whole(1)},
               {"coefficient_count", whole(2)},
               {"parameter_count", whole(1)},
               {"input_count", whole(0)},
               {"output_count", whole(0)},
               {"parameters*k", reals({1})},
               {"algebraic", wholes({0, 0})},
               {"scheme", whole(1)},
               {"theta", real(0.5)},
               {"error_theta", real(1)},
               {"full_dt", real(0.02)},
               {"tolerance", real(1e-10)},
               {"blocks", {{1, 6}, {0, 1, 0, 1, 0, 1}, true}},
               {"moments", filled({2, 2}, 0)}};
  return form | within("nonlinear", nonlinear) | within("outputs", program({}, {}, {}, 3)) |
         within("coefficients", program({1, 4, 2, 0, 2, 0, 0, 0}, {1, 1}, {0, 1, 0, 1}, 6)) |
         within("start", program({0, 2, 1, 0, 1, 0, 0, 0}, {1}, {}, 4)) |
         within("mass", terms(2, 1)) | within("linear", terms(2, -1)) |
         within("source", terms(2, 0)) | within("error_mass", diagonal(1)) |
         within("error_linear", diagonal(-1));
}

std::vector<Entries> every_kind() {
  const Entries region{{"region.latents", noise({5, 2}, 1)}, {"largest_distance", real(100)}};
  const Entries separable{{"value", noise({4, 3, 4}, 0.1)},
                          {"space_dim", whole(3)},
                          {"coefficient_network.0", noise({5, 3}, 1)},
                          {"coefficient_network.1", noise({3, 6}, 1)}};
  const Entries mapped =
      network_at(3, 1, 1) | Entries{{"map", noise({1, 3}, 1)}, {"mean", noise({3}, 1)}};
  const Entries pulled = a_handle() | Entries{{"regions.0.points", wholes({1, 2})},
                                              {"regions.0.shares", reals({0.5, 0.5})}};
  const Entries touching{{"obstacles", kFloor},
                         {"surface.shapes", noise({3, 3, 3}, 1.5)},
                         {"surface.masses", filled({3}, 0.1)},
                         {"grips", noise({4, 1}, 0.01)},
                         {"spins", reals({1})}};
  const Entries slopes{{"extent", wholes({5, 5, 1, 2})},
                       {"diffusivity*k", filled({5}, 0.1)},
                       {"velocity*|k|", filled({5, 2}, 0.1)}};
  const Entries few = Entries{{"extent", wholes({2, 4, 1, 1})},
                              {"neighbours", {{2, 2}, {2, 0, 1, 3}, true}},
                              {"weights/k", filled({2, 2}, 1)},
                              {"loss", reals({0, 1})}};
  const Entries two = identity_basis(2, 1, 1), reach{{"reaches", noise({1, 3, 3}, 1)}};
  const Entries ring = identity_basis(kRing, 1, 1);
  const Entries probed =
      within("equation.burgers", ring_burgers()) | Entries{{"dt", real(0.01)}, {"centre", real(0)}};
  return {
      reduced_form("stencil", few, two, theta_scheme(0.5)) | region | within("neighbours", two) |
          Entries{{"weights", reals({1, 2})}},
      reduced_form("burgers", ring_burgers(), network_at(kRing, 1, 1), theta_scheme(1)) | region,
      reduced_form("burgers", ring_burgers(), ring) | monitor_at(ring, kRing, probed),
      sketched_oscillator(),
      reduced_form("traced", traced_decay(), identity_basis(1, 1, 1)),
      reduced_form("derivatives", slopes, network_at(5, 2, 1), kRk4),
      reduced_form("operators", oscillator(), mapped),
      reduced_form("solid", one_tetrahedron() | pulled, separable) |
          Entries{{"frequency_squared*k", real(1e4)}},
      reduced_form("weak_body", free_body(), network_at(4, 3, 3)),
      reduced_form("modal_body", explicit_modes(), two),
      reduced_form("modal_body", explicit_modes() | touching, two),
      reduced_form("modal_body", implicit_modes() | a_handle() | reach, two) |
          Entries{{"substeps", whole(2)}},
      reduced_form("fluid", box_flow(), network_at(12, 2, 2)),
      reduced_form("modal_flow", modal_flow(), two),
  };
}

// Whether it stepped. A form that asks for very many substeps is only loaded, to save time.
bool load_and_step(const Entries& form) {
  const auto [solver, substeps] = load_solver(*table_of(form), {kUnit, 0.02});
  const std::vector<double> q(solver->system().shape.latent_dim, 0.01);
  solver->restart(q.data(), 0);
  if (substeps >= 50 || !solver->step() || !solver->step()) return false;
  if (solver->monitor()) solver->monitor()->defect();
  return true;
}

void damage(Entries& form, std::mt19937& rng) {
  const double integers[] = {-1, 0, 1, 2, 3, 12, 13, 1000, 1 << 24, 2147483647, -3e9, 4e18};
  const double others[] = {-1, 0, 1, 1e-42, -1e3, 1e19, 3e38, -3e38, 1e300, NAN, INFINITY};
  const auto chosen = std::next(form.begin(), rng() % form.size());
  Entry& entry = chosen->second;
  const double odd = entry.integers ? integers[rng() % 12] : others[rng() % 11];
  const size_t axis = entry.shape.empty() ? 0 : rng() % entry.shape.size();
  switch (rng() % 8) {
    case 0:
      form.erase(chosen);
      return;
    case 1:
      entry.shape.insert(entry.shape.begin() + axis, 1);
      return;
    case 2:
    case 3:
      if (entry.shape.empty()) return;
      entry.shape[axis] = rng() % 3 ? std::abs(entry.shape[axis] + (rng() % 2 ? 1 : -1)) : 0;
      entry.values.resize(filled(entry.shape, 0).values.size());
      return;
    case 4:
      entry = std::next(form.begin(), rng() % form.size())->second;
      return;
    case 5:
      std::fill(entry.values.begin(), entry.values.end(), odd);
      return;
    default:
      if (!entry.values.empty()) entry.values[rng() % entry.values.size()] = odd;
  }
}

std::string refusal(const Entries& form) {
  try {
    load_and_step(form);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

}  // namespace

TEST(coefficients_add_up_by_their_names) {
  const auto table = table_of({{"a", reals({1, 0})},
                               {"a*mu/density", reals({0, 1})},
                               {"a*|speed|*speed", reals({1, 1})},
                               {"ab", reals({9, 9})}});
  const Parameters parameters{{"mu", 6}, {"density", 3}, {"speed", -2}};
  expect_close(table->read<double>("a", {2}, parameters).vector(), {-3, -2}, 1e-15, "the sum");
}

TEST(a_sketch_gives_the_error_over_the_variation) {
  const auto solver = load_solver(*table_of(sketched_oscillator()), {kUnit, 0.02}).solver;
  const double start = 1;
  solver->restart(&start, 0);
  double errors = 0, sum = 1, squares = 1;
  for (int step = 1; step <= 100; ++step) {
    expect(solver->step(), "a step");
    const double u = std::cos(0.04 * step);
    errors += std::pow(1 - std::exp(-0.02 * step), 2), sum += u, squares += u * u;
  }
  const double expected = std::sqrt(errors / (squares - sum * sum / 101));
  expect_close(std::vector{solver->monitor()->defect().size}, {expected}, 1e-3, "the defect");
}

TEST(a_traced_equation_follows_its_exact_solution) {
  const Parameters stiff{{"k", 40}};
  const auto loaded = load_traced(*table_of(traced_decay()), {stiff, 1e-4});
  auto& equation = static_cast<TracedEquation&>(*loaded.equation);
  for (int step = 0; step < 1000; ++step) expect(equation.step(1e-4 * step), "a step");
  expect_close(std::vector{*equation.state()}, {1 / (41 * std::exp(0.1) - 40)}, 1e-5, "y");
}

TEST(a_refusal_names_the_entry) {
  const Entries form = every_kind()[0];
  const std::pair<Entries, const char*> faults[] = {
      {{{"weights", reals({1, 2, 3})}}, "'weights' has the shape (3), not (2)"},
      {{{"weights", reals({1, NAN})}}, "'weights' holds NaN or infinity"},
      {{{"least_squares", whole(2)}}, "'least_squares' is 2, not from 0 to 1"},
      {{{"equation.stencil.loss*mu", reals({1, 2})}}, "'mu' is no parameter"},
      {{{"equation.stencil.neighbours", {{2, 2}, {0, 1, 2, 4}, true}}},
       "a neighbour is out of range"}};
  for (const auto& [fault, message] : faults) expect(refusal(form | fault) == message, message);
}

// CROM_FUZZ_ROUNDS makes it search for longer.
TEST(a_damaged_form_is_refused_or_harmless) {
  const char* const asked = std::getenv("CROM_FUZZ_ROUNDS");
  const int rounds = asked ? std::atoi(asked) : 300;
  std::mt19937 rng(0);
  for (const Entries& whole_form : every_kind()) {
    expect(load_and_step(whole_form), whole_form.begin()->first + " does not step undamaged");
    int refused = 0;
    for (int round = 0; round < rounds; ++round) {
      Entries form = whole_form;
      for (int faults = 1 + round % 3; faults > 0; --faults) damage(form, rng);
      refused += !refusal(form).empty();
    }
    expect(refused > rounds / 2 && refused < rounds, "the damage is too slight or too heavy");
  }
}

}  // namespace crom::test
