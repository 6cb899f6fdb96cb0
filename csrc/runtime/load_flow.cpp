// Stable Fluids, on a grid's faces and on the coefficients of a basis.
#include "problems/fluid.hpp"
#include "runtime/load.hpp"

namespace crom {
namespace {

// So that the number of faces fits 32 bits.
constexpr int kMostCellsAlongAnAxis = 1 << 24;
// Within one step. It is as many as the kernel takes.
constexpr double kMostDiffusionSteps = 1e6;
// A reduced step that is longer than the rule's by only its rounding needs no second substep.
constexpr double kStepRounding = 1e-6;

std::array<int, 2> load_cells(const Table& table) {
  const Tensor<int32_t> cells = table.read<int32_t>("cells", {2});
  if (std::min(cells[0], cells[1]) < 2 || std::max(cells[0], cells[1]) > kMostCellsAlongAnAxis) {
    reject("cells", "is no grid's shape");
  }
  return {cells[0], cells[1]};
}

SparseMatrix load_sparse(const Table& table, int64_t columns) {
  return {table.read<int64_t>("starts", {kAny}).vector(),
          table.read<int32_t>("indices", {kAny}).vector(),
          table.read<double>("values", {kAny}).vector(), columns};
}

}  // namespace

std::shared_ptr<const Pressure> load_pressure(const Table& table) {
  return table.shared<Pressure>([&] {
    std::vector<double> pivots = table.read<double>("pivots", {kAny}).vector();
    const int64_t cells = static_cast<int64_t>(pivots.size());
    const SparseMatrix gradient = load_sparse(table.part("gradient"), cells);
    return std::make_shared<Pressure>(load_sparse(table.part("divergence"), gradient.rows),
                                      load_sparse(table.part("upper"), cells), std::move(pivots),
                                      gradient);
  });
}

LoadedEquation load_fluid(const Table& table, const Start& start) {
  const auto [across, along] = load_cells(table);
  const Tensor<float> spacing = table.read<float>("spacing", {2});
  const float viscosity = table.read<float>("viscosity", {}, start.parameters)[0];
  const float inverse_squares = 1 / (spacing[0] * spacing[0]) + 1 / (spacing[1] * spacing[1]);
  if (!std::isnormal(inverse_squares)) reject("spacing", "is too small or too large");
  const double diffusion_steps = 4 * start.dt * viscosity * inverse_squares;
  if (viscosity < 0 || diffusion_steps > kMostDiffusionSteps) {
    reject("viscosity", "is negative, or crosses the whole grid within a step");
  }
  FluidGrid grid{{across, along},
                 {spacing[0], spacing[1]},
                 table.read<float>("free", {kAny}).vector(),
                 table.read<float>("given", {kAny}, start.parameters).vector()};
  return {std::make_shared<Fluid>(std::move(grid), table.read<int32_t>("faces", {kAny}).vector(),
                                  table.read<int64_t>("samples", {})[0], viscosity,
                                  load_pressure(table.part("pressure")))};
}

std::shared_ptr<const Tracers> load_tracers(const Table& table) {
  return table.shared<Tracers>([&] {
    const std::array<int, 2> cells = load_cells(table);
    const Tensor<float> columns = table.read<float>("columns", {face_count(cells.data()), kAny});
    Tensor<int32_t> axes = table.read<int32_t>("axes", {kAny});
    const Tensor<float> departures =
        table.read<float>("departures", {axes.size, 2, columns.shape[1]});
    if (columns.shape[1] < 2 || !axes.size) reject("tracers", "has no modes or no faces");
    return std::make_shared<Tracers>(cells.data(), columns.data(),
                                     static_cast<int>(columns.shape[1]) - 1, departures.data(),
                                     std::move(axes).vector());
  });
}

// dq/dt = by_tracer tracers(q) + (by_state + by_substep / substep) (q, 1)
LoadedEquation load_modal_flow(const Table& table, const Start& start) {
  const auto tracers = load_tracers(table.part("tracers"));
  const int64_t r = tracers->modes, count = tracers->count();
  const int substeps = whole_substeps(start.dt / table.number("dt") - kStepRounding);
  const Tensor<float> by_tracer = table.read<float>("by_tracer", {r, count});
  const Tensor<double> by_state = table.read<double>("by_state", {r, r + 1}, start.parameters);
  const Tensor<double> by_substep = table.read<double>("by_substep", {r, r + 1}, start.parameters);
  std::vector<float> rates;
  rates.reserve(r * (count + r + 1));
  for (int64_t i = 0; i < r; ++i) {
    rates.insert(rates.end(), &by_tracer[i * count], &by_tracer[i * count] + count);
    for (int64_t e = i * (r + 1); e < (i + 1) * (r + 1); ++e) {
      rates.push_back(static_cast<float>(by_state[e] + by_substep[e] * substeps / start.dt));
    }
  }
  return {std::make_shared<ProjectedFlow>(tracers, rates.data(), substeps), substeps};
}

}  // namespace crom
