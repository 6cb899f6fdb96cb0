// An elastic body on the coefficients of a basis, with its forces by cubature.
#include "problems/modal_stiffness.hpp"
#include "problems/projected_body.hpp"
#include "runtime/load.hpp"

namespace crom {
namespace {

// From this many of the problem's own steps on, a step is worth Numerov's correction.
constexpr double kLongStep = 1.5;

std::shared_ptr<const TangentStiffness> load_tangents(const Table& table, Law law, int prescribed) {
  const auto tangents = table.shared<TangentStiffness>([&] {
    const auto cubature = load_cubature(table);
    const Tensor<double> states = table.read<double>("states", {kAny, cubature->modes});
    if (!states.size) reject("states", "is empty");
    return std::make_shared<TangentStiffness>(*cubature, law, states.data(), states.shape[0],
                                              prescribed, table.number("nudge"));
  });
  if (tangents->prescribed != prescribed) reject("grips", "does not fit the cubature");
  return tangents;
}

std::shared_ptr<const RestStiffness> load_rest_stiffness(const Table& table) {
  return table.shared<RestStiffness>([&] {
    const int64_t n = load_cubature(table)->modes + 1;
    const auto pair = [&](const char* name) {
      const Tensor<double> both = table.read<double>(name, {2, n, n});
      return RestStiffness::Pair{DenseMatrix::from_rows(both.data(), n, n),
                                 DenseMatrix::from_rows(&both[n * n], n, n)};
    };
    return std::make_shared<RestStiffness>(pair("stiffness"), pair("missed_stiffness"),
                                           table.read<double>("energies", {kAny, 2}).vector());
  });
}

ModalDrive load_drive(const Table& table, const Parameters& parameters, int modes,
                      double frequency) {
  const Tensor<double> grips = table.read<double>("grips", {kAny, kAny});
  const float damping = table.read<float>("damping", {}, parameters)[0];
  ModalDrive drive{{grips.shape[1], grips.shape[0], {grips.data(), grips.data() + grips.size}},
                   table.read<double>("spins", {kAny}).vector(),
                   table.has("since") ? table.number("since") : 0,
                   table.read<float>("gravity", {modes}).vector(),
                   damping,
                   full_order_step(table.number("dt", parameters), damping, frequency),
                   load_loads(table, parameters),
                   {}};
  if (table.has("loads")) {
    const Tensor<float> reaches = table.read<float>("reaches", {kAny, modes + 1, 3});
    for (int64_t i = 0; i < reaches.size; i += 3) drive.reaches.push_back(load3(&reaches[i]));
  }
  drive.require_modes(modes);
  return drive;
}

}  // namespace

std::shared_ptr<const Cubature> load_cubature(const Table& table) {
  return table.shared<Cubature>([&] {
    const Tensor<float> volumes = table.read<float>("volumes", {kAny, 2});
    const Tensor<float> slopes = table.read<float>("slopes", {volumes.shape[0], 3, 3, kAny});
    if (!slopes.size || slopes.shape[3] < 2) reject("slopes", "has no elements or no modes");
    return std::make_shared<Cubature>(slopes.data(), volumes.data(), volumes.shape[0],
                                      static_cast<int>(slopes.shape[3]) - 1);
  });
}

std::shared_ptr<const Surface> load_surface(const Table& body, int modes, int prescribed) {
  if (!body.has("surface")) {
    return std::make_shared<Surface>(nullptr, std::vector<float>(), modes, prescribed);
  }
  const Table& table = body.part("surface");
  const auto surface = table.shared<Surface>([&] {
    std::vector<float> masses = table.read<float>("masses", {kAny}).vector();
    const int64_t count = static_cast<int64_t>(masses.size());
    const Tensor<float> shapes = table.read<float>("shapes", {count, 3, modes + 1});
    return std::make_shared<Surface>(shapes.data(), std::move(masses), modes, prescribed);
  });
  if (surface->modes != modes) reject("surface", "does not fit the cubature");
  return surface;
}

// It is stable while (frequency · step)² + 2 damping step < 4.
double full_order_step(double dt, double damping, double frequency) {
  return dt / whole_substeps(dt * (damping + std::hypot(damping, 2 * frequency)) / 4);
}

// Its "mu" and "lam" are over the density.
LoadedEquation load_modal_body(const Table& table, const Start& start) {
  const Table& rule = table.part("cubature");
  const auto cubature = load_cubature(rule);
  const Material material = load_material(table, start.parameters);
  const Tensor<double> waves = rule.read<double>("waves", {2});
  const double elastic = frequency_for({waves[0], waves[1]}, material);
  const double springs = std::max(table.number("springs", start.parameters), 0.0);
  ModalDrive drive =
      load_drive(table, start.parameters, cubature->modes, std::sqrt(elastic * elastic + springs));
  if (rule.has("stiffness")) {
    const auto [matrices, force] = load_rest_stiffness(rule)->plan(material, drive, start.dt);
    for (size_t j = 0; j < force.size(); ++j) drive.gravity[j] += static_cast<float>(force[j]);
    return {std::make_shared<ImplicitBody>(cubature, material, std::move(drive), matrices)};
  }
  const auto tangents = load_tangents(rule, material.law, drive.prescribed());
  std::vector<Obstacle> obstacles = load_obstacles(table);
  int substeps = whole_substeps(tangents->substeps(material, start.dt, springs));
  TallMatrix mobility;
  // A contact's impulses and a handle's spring know only the plain mass.
  const bool is_long = start.dt >= kLongStep * table.number("dt", start.parameters);
  if (is_long && obstacles.empty() && drive.loads.all.empty()) {
    mobility = tangents->numerov_mobility(material, start.dt, drive.full_step, substeps);
  }
  Contact contact(load_surface(table, cubature->modes, drive.prescribed()), std::move(obstacles),
                  static_cast<float>(kContactSpring * elastic));
  return {std::make_shared<ProjectedBody>(cubature, material, std::move(drive), std::move(mobility),
                                          std::move(contact), substeps),
          substeps};
}

}  // namespace crom
