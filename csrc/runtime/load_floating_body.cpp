// An elastic body in a floating frame.
#include "problems/floating_body.hpp"
#include "runtime/load.hpp"

namespace crom {
namespace {

// The placement (4, 4), the pivot, the centre, the velocity, the spin, and the time since when.
constexpr int kSteadyGripNumbers = 29;

// A free body lands on a few vertices with its whole weight.
constexpr double kFloatingContactSpring = 2 * kContactSpring;

AlignedVector<float> padded_rows(const Tensor<float>& rows, int modes, int columns) {
  AlignedVector<float> padded(rows.size / modes * columns);
  for (int64_t i = 0; i < rows.size / modes; ++i) {
    std::copy_n(&rows[i * modes], modes, &padded[i * columns]);
  }
  return padded;
}

std::shared_ptr<const FloatingBasis> load_floating_basis(const Table& table) {
  return table.shared<FloatingBasis>([&] {
    auto basis = std::make_shared<FloatingBasis>();
    basis->cubature = load_cubature(table);
    const int modes = basis->modes = basis->cubature->modes;
    const int columns = basis->columns = basis->cubature->padded_modes();
    const int prescribed = basis->prescribed = table.integer("prescribed", 0, modes - 1);
    const int coupled = basis->coupled = table.integer("coupled", prescribed + 1, modes);
    basis->second_moment = Matrix3::of(table.read<double>("second_moment", {3, 3}).data());
    basis->means = padded_rows(table.read<float>("means", {3, modes}), modes, columns);
    basis->first_moments =
        padded_rows(table.read<float>("first_moments", {3, 3, modes}), modes, columns);
    basis->products = load_matrix(table, "products", {3, 3, coupled, coupled});
    basis->gyroscopic = load_matrix(table, "gyroscopic", {3, coupled, coupled});
    if (prescribed) {
      basis->prescribed_mass = load_matrix(table, "prescribed_mass", {modes, prescribed});
    }
    basis->to_latents = load_matrix(table, "to_latents", {kAny, modes});
    basis->from_latents = load_matrix(table, "from_latents", {modes, basis->to_latents.rows()});
    return basis;
  });
}

// The stiffnesses are for a unit mu and a unit lam.
FloatingStiffness load_floating_stiffness(const Table& table, const FloatingBasis& basis,
                                          const Material& material) {
  const int n = basis.modes;
  const auto mixed = [&](const Tensor<float>& both) {
    std::vector<float> sum(both.size / 2);
    for (size_t i = 0; i < sum.size(); ++i) {
      sum[i] = material.mu * both[i] + material.lam * both[sum.size() + i];
    }
    return sum;
  };
  std::vector<float> squares = mixed(table.read<float>("squares", {2, n}));
  const std::vector<float> correction = mixed(table.read<float>("correction", {2, n, n}));
  const std::vector<float> stiffening = mixed(table.read<float>("stiffening", {2, n, n}));
  const double edge = mixed(table.read<float>("edge", {2}))[0];
  const double resolved = std::sqrt(std::max(squares[table.integer("resolved", 0, n - 1)], 0.0f));
  return {std::move(squares), {correction.data(), n, n}, {stiffening.data(), n, n}, edge, resolved};
}

GripPaths load_grip_paths(const Table& table) {
  const Tensor<double> rows = table.read<double>("grips", {kAny, kSteadyGripNumbers});
  std::vector<SteadyGrip> grips;
  for (const double* row = rows.data(); row != rows.data() + rows.size; row += kSteadyGripNumbers) {
    grips.push_back({Pose::of(row), Triple::of(row + 16), Triple::of(row + 19),
                     Triple::of(row + 22), Triple::of(row + 25), row[28]});
  }
  return {std::move(grips), load_poses(table), table.number("size")};
}

}  // namespace

// Its "mu" and "lam" are over the density.
LoadedEquation load_floating_body(const Table& table, const Start& start) {
  const auto triple = [&](const char* name) {
    return Triple::of(table.read<double>(name, {3}).data());
  };
  const auto amount = [&](const char* name) {
    return std::max(table.number(name, start.parameters), 0.0);
  };
  const double square = amount("frequency_squared"), viscosity = amount("stiffness_damping");
  const double full_step =
      full_order_step(table.number("dt", start.parameters),
                      amount("damping") + amount("viscous_margin") * viscosity * square,
                      std::sqrt(square + amount("springs")));
  FloatingDrive drive{load_material(table, start.parameters),
                      triple("centre"),
                      triple("gravity"),
                      amount("damping"),
                      viscosity,
                      full_step,
                      load_grip_paths(table),
                      {}};
  TallMatrix rigid = load_matrix(table, "rigid", {6, kAny});
  const int64_t latents = rigid.columns(), others = std::max<int64_t>(drive.grips.count(), 1) - 1;
  const auto motion = [&](const char* name) {
    const Table& part = table.part(name);
    const auto basis = load_floating_basis(part);
    if (basis->to_latents.rows() != latents || basis->prescribed != 12 * others) {
      reject(name, "does not fit the latents and the grips");
    }
    return FloatingMotion(basis, load_floating_stiffness(part, *basis, drive.material),
                          {load_surface(part, basis->modes, basis->prescribed),
                           load_obstacles(table), kFloatingContactSpring * std::sqrt(square)});
  };
  FloatingMotion fine = motion("modes"), coarse = motion("twin");
  auto body = std::make_shared<FloatingBody>(std::move(drive), std::move(fine), std::move(coarse),
                                             std::move(rigid), triple("velocity"), triple("spin"));
  body->dt = start.dt;
  if (table.has("loads")) {
    Loads loads = load_loads(table, start.parameters);
    const int64_t count = static_cast<int64_t>(loads.all.size());
    body->set_loads(std::move(loads), table.read<float>("reaches", {count, 3, latents}).data());
  }
  return {body, body->substeps()};
}

}  // namespace crom
