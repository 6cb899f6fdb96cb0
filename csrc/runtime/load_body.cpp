// Elastic bodies at their own points.
#include "problems/particles.hpp"
#include "problems/solid.hpp"
#include "runtime/load.hpp"

namespace crom {
namespace {

// The shape, its two vectors, the velocity, the friction and the skin.
constexpr int kObstacleNumbers = 12;

// "grips" is (grips, 4, 3): each one's point, normal, velocity and spin.
Body load_body(const Table& table, const Parameters& parameters) {
  const Tensor<float> rows = table.read<float>("grips", {kAny, 4, 3});
  std::vector<Grip> grips;
  for (const float* row = rows.data(); row != rows.data() + rows.size; row += 12) {
    grips.push_back({load3(row), load3(row + 3), load3(row + 6), load3(row + 9)});
  }
  Body body{load_material(table, parameters),
            table.read<float>("density", {}, parameters)[0],
            table.read<float>("damping", {}, parameters)[0],
            load3(table.read<float>("gravity", {3}).data()),
            std::move(grips),
            load_obstacles(table),
            table.read<float>("rest", {kAny, 3}).vector(),
            table.read<int32_t>("holders", {kAny}).vector()};
  body.poses = load_poses(table);
  if (table.has("origin")) body.origin = Triple::of(table.read<double>("origin", {3}).data());
  if (table.has("launch")) {
    const Tensor<float> launch = table.read<float>("launch", {2, 3});
    body.launch = load3(launch.data()), body.launch_spin = load3(&launch[3]);
  }
  return body;
}

std::shared_ptr<const Elements> load_elements(const Table& table) {
  return table.shared<Elements>([&] {
    const Tensor<double> points = table.read<double>("points", {kAny, 3});
    const Tensor<int64_t> tets = table.read<int64_t>("tets", {kAny, 4});
    Tensor<float> grading;
    if (table.has("grading")) grading = table.read<float>("grading", {tets.shape[0], 2});
    return std::make_shared<Elements>(points.data(), points.shape[0], tets.data(), tets.shape[0],
                                      grading.size ? grading.data() : nullptr);
  });
}

}  // namespace

Material load_material(const Table& table, const Parameters& parameters) {
  return {static_cast<Law>(table.integer("law", 0, 1)), table.read<float>("mu", {}, parameters)[0],
          table.read<float>("lam", {}, parameters)[0]};
}

std::vector<Obstacle> load_obstacles(const Table& table) {
  std::vector<Obstacle> obstacles;
  if (!table.has("obstacles")) return obstacles;
  const Tensor<float> rows = table.read<float>("obstacles", {kAny, kObstacleNumbers});
  for (const float* row = rows.data(); row != rows.data() + rows.size; row += kObstacleNumbers) {
    if (row[0] != 0 && row[0] != 1 && row[0] != 2) reject("obstacles", "has an unknown shape");
    obstacles.push_back({static_cast<Obstacle::Shape>(static_cast<int>(row[0])), load3(row + 1),
                         load3(row + 4), load3(row + 7), row[10], row[11]});
  }
  return obstacles;
}

Loads load_loads(const Table& table, const Parameters& parameters) {
  Loads loads;
  if (!table.has("loads")) return loads;
  // Each row is the force or the target, the centre, and the stiffness.
  const Tensor<double> rows = table.read<double>("loads", {kAny, 7});
  const Tensor<double> masses = table.read<double>("load_masses", {rows.shape[0]}, parameters);
  for (int64_t i = 0; i < masses.size; ++i) {
    const double* const row = &rows[7 * i];
    loads.all.push_back({{row[0], row[1], row[2]}, {row[3], row[4], row[5]}, row[6], masses[i]});
  }
  if (const auto* schedule = table.callback<ScheduleCallback>("schedule"))
    loads.schedule = *schedule;
  return loads;
}

PoseSchedule load_poses(const Table& table) {
  const auto* const poses = table.callback<PoseSchedule>("pose");
  return poses ? *poses : PoseSchedule{};
}

LoadedEquation load_solid(const Table& table, const Start& start) {
  Loads loads = load_loads(table, start.parameters);
  std::vector<Region> regions;
  while (regions.size() < loads.all.size()) {
    const Table& region = table.part("regions").part(std::to_string(regions.size()));
    regions.push_back({region.read<int32_t>("points", {kAny}).vector(),
                       region.read<float>("shares", {kAny}).vector()});
  }
  return {std::make_shared<Solid>(
      load_body(table, start.parameters), load_elements(table.part("elements")),
      table.read<float>("inverse_masses", {kAny}, start.parameters).vector(), std::move(loads),
      std::move(regions),
      table.has("stiffness_damping")
          ? table.read<float>("stiffness_damping", {}, start.parameters)[0]
          : 0)};
}

LoadedEquation load_weak_body(const Table& table, const Start& start) {
  return {std::make_shared<WeakBody>(load_body(table, start.parameters))};
}

LoadedEquation load_particles(const Table& table, const Start& start) {
  return {std::make_shared<Particles>(load_body(table, start.parameters),
                                      table.read<float>("volumes", {kAny}).vector(),
                                      table.read<float>("cell_size", {}, start.parameters)[0])};
}

}  // namespace crom
