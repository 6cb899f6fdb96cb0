#include <limits>

#include "problems/burgers.hpp"
#include "problems/linear.hpp"
#include "runtime/load.hpp"
#include "steppers/operator_system.hpp"

namespace crom {
namespace {

// There is one for each vector of a sketch.
constexpr int kMostMisses = 4096;

// "extent" holds the samples, the points read, the components and the space dimensions.
Extent load_extent(const Table& table) {
  const Tensor<int32_t> sizes = table.read<int32_t>("extent", {4});
  if (sizes[0] < 1 || sizes[1] < sizes[0] || sizes[2] < 1 || sizes[3] < 1) {
    reject("extent", "must have a sample, a component and a dimension");
  }
  return {sizes[0], sizes[1], sizes[2], sizes[3]};
}

std::vector<float> optional_floats(const Table& table, const char* name, Shape shape,
                                   const Start& start) {
  if (!table.has(name)) return {};
  return table.read<float>(name, shape, start.parameters).vector();
}

Stencil load_arms(const Table& table, const Extent& size, int64_t arms) {
  const int64_t rows = size.samples * size.components;
  Tensor<int32_t> neighbours = table.read<int32_t>("neighbours", {arms, rows});
  const int count = static_cast<int>(neighbours.shape[0]);
  return {std::move(neighbours).vector(), count, rows, size.points * size.components};
}

LoadedEquation load_stencil(const Table& table, const Start& start) {
  const Extent size = load_extent(table);
  const int64_t rows = size.samples * size.components;
  Stencil stencil = load_arms(table, size, kAny);
  auto weights = table.read<float>("weights", {stencil.arms(), rows}, start.parameters).vector();
  return {std::make_shared<LinearDifferences>(size, std::move(stencil), std::move(weights),
                                              optional_floats(table, "loss", {rows}, start))};
}

LoadedEquation load_derivatives(const Table& table, const Start& start) {
  const Extent size = load_extent(table);
  const int64_t rows = size.samples * size.components;
  return {std::make_shared<LinearDerivatives>(
      size, optional_floats(table, "diffusivity", {rows}, start),
      optional_floats(table, "velocity", {rows, size.space_dim}, start))};
}

LoadedEquation load_burgers(const Table& table, const Start& start) {
  const Extent size = load_extent(table);
  if (size.components != 1) reject("extent", "must have one component");
  auto source = table.read<float>("source", {size.samples}, start.parameters).vector();
  if (!table.has("neighbours")) {
    return {std::make_shared<BurgersDerivatives>(
        size, std::move(source), table.read<float>("factors", {size.samples}).vector())};
  }
  const int64_t arms = int64_t{2} * size.space_dim;
  return {std::make_shared<BurgersDifferences>(
      size, load_arms(table, size, arms), std::move(source),
      table.read<float>("factors", {arms, size.samples}).vector())};
}

// A function of the time and of `count` numbers that gives `size`. It may be a constant array.
Callback load_function(const Table& table, const char* name, int64_t count, int64_t size) {
  if (const auto* callback = table.callback<FunctionCallback>(name)) {
    return [=, function = *callback](double time, const double* in, double* out) {
      function(time, in, count, out, size);
    };
  }
  const auto values = size ? table.read<double>(name, {size}).vector() : std::vector<double>();
  return [values](double, const double*, double* out) {
    std::copy(values.begin(), values.end(), out);
  };
}

LoadedEquation load_operators(const Table& table, const Start& start) {
  const int order = table.integer("order", 1, 2);
  GalerkinMatrices matrices;
  matrices.constant = table.read<double>("constant", {kAny}, start.parameters).vector();
  const int64_t size = static_cast<int64_t>(matrices.constant.size()), modes = size / order;
  const auto dense = [&](const char* name, Shape shape) {
    return load_dense(table, name, shape, start.parameters);
  };
  matrices.state = dense("state", {size, size});
  matrices.inputs = dense("by_input", {size, kAny});
  matrices.drive = dense("by_prescribed", {size, kAny});
  matrices.terms = dense("by_term", {size, kAny});
  matrices.reads = dense("reads", {kAny, modes});
  matrices.read_mean = table.read<double>("read_mean", {matrices.reads.rows}).vector();
  Callback inputs = load_function(table, "inputs", 0, matrices.inputs.columns);
  Callback term = load_function(table, "term", matrices.reads.rows, matrices.terms.columns);
  const int misses = table.has("misses") ? table.integer("misses", 0, kMostMisses) : 0;
  Callback fixed = load_function(table, "fixed", 0, matrices.drive.columns + misses);
  std::vector<double> state(modes, std::numeric_limits<double>::quiet_NaN());
  if (order == 2) {
    const Tensor<double> velocity = table.read<double>("velocity", {modes});
    state.insert(state.end(), velocity.data(), velocity.data() + modes);
  }
  auto operators = std::make_shared<GalerkinOperators>(
      order, std::move(matrices), std::move(inputs), std::move(term), std::move(fixed), misses);
  return {std::make_shared<GalerkinEquation>(std::make_shared<OperatorSystem>(
      std::move(operators), load_stepper(table.part("scheme")), std::move(state)))};
}

}  // namespace

DenseMatrix load_dense(const Table& table, const char* name, Shape shape,
                       const Parameters& parameters) {
  const Tensor<double> by_rows = table.read<double>(name, shape, parameters);
  return DenseMatrix::from_rows(by_rows.data(), by_rows.shape[0], by_rows.shape[1]);
}

LoadedEquation load_equation(const Table& table, const Start& start) {
  if (const auto* callback = table.callback<EquationCallback>("restrict")) return {*callback};
  using Loader = LoadedEquation (*)(const Table&, const Start&);
  static constexpr std::pair<const char*, Loader> kKinds[] = {{"stencil", load_stencil},
                                                              {"derivatives", load_derivatives},
                                                              {"burgers", load_burgers},
                                                              {"operators", load_operators},
                                                              {"solid", load_solid},
                                                              {"weak_body", load_weak_body},
                                                              {"particles", load_particles},
                                                              {"modal_body", load_modal_body},
                                                              {"fluid", load_fluid},
                                                              {"modal_flow", load_modal_flow},
                                                              {"floating_body", load_floating_body},
                                                              {"traced", load_traced}};
  for (const auto& [kind, load] : kKinds) {
    if (table.has(kind)) return load(table.part(kind), start);
  }
  reject("equation", "is of no known kind");
}

}  // namespace crom
