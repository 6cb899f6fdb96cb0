// Restricted problems: those on grids, and the user's own.
#include "bindings/arrays.hpp"
#include "problems/burgers.hpp"
#include "problems/fluid.hpp"
#include "problems/linear.hpp"

namespace crom {
namespace {

using OptionalFloats = std::optional<Input<float>>;

std::vector<float> checked(const OptionalFloats& array, std::initializer_list<int64_t> shape) {
  if (!array) return {};
  require_shape(*array, shape);
  return to_vector(*array);
}

Extent make_extent(int64_t samples, int64_t points, int components, int space_dim) {
  if (samples < 1 || points < samples || components < 1 || space_dim < 1) {
    throw std::invalid_argument("an equation needs at least one sample");
  }
  return {samples, points, components, space_dim};
}

int64_t rows_of(const Extent& size) { return size.samples * size.components; }

Stencil make_stencil(const Extent& size, const Input<int32_t>& neighbours) {
  require_shape(neighbours, {kAny, rows_of(size)});
  return {to_vector(neighbours), static_cast<int>(neighbours.shape(0)), rows_of(size),
          size.points * size.components};
}

std::shared_ptr<Equation> linear_differences(const Extent& size, const Input<int32_t>& neighbours,
                                             const Input<float>& coefficients,
                                             const OptionalFloats& loss) {
  Stencil stencil = make_stencil(size, neighbours);
  std::vector<float> table = checked(coefficients, {stencil.arms(), rows_of(size)});
  return std::make_shared<LinearDifferences>(size, std::move(stencil), std::move(table),
                                             checked(loss, {rows_of(size)}));
}

std::shared_ptr<Equation> linear_derivatives(const Extent& size, const OptionalFloats& diffusivity,
                                             const OptionalFloats& velocity) {
  return std::make_shared<LinearDerivatives>(size, checked(diffusivity, {rows_of(size)}),
                                             checked(velocity, {rows_of(size), size.space_dim}));
}

std::shared_ptr<Equation> burgers(const Extent& size,
                                  const std::optional<Input<int32_t>>& neighbours,
                                  const Input<float>& source, const Input<float>& factors) {
  if (size.components != 1) throw std::invalid_argument("Burgers has one component");
  const std::vector<float> sources = checked(source, {size.samples});
  if (!neighbours)
    return std::make_shared<BurgersDerivatives>(size, sources, checked(factors, {size.samples}));
  return std::make_shared<BurgersDifferences>(size, make_stencil(size, *neighbours), sources,
                                              checked(factors, {2 * size.space_dim, size.samples}));
}

// Calls project(velocities) in Python, for the pressure.
std::shared_ptr<Equation> fluid(std::array<int, 2> cells, std::array<float, 2> spacing,
                                const Input<float>& free, const Input<float>& given,
                                const Input<int32_t>& faces, int64_t samples, float viscosity,
                                py::function project) {
  FluidGrid grid{{cells[0], cells[1]}, {spacing[0], spacing[1]}, to_vector(free), to_vector(given)};
  const auto projector = [project = std::move(project)](std::vector<float>& velocities) {
    const py::gil_scoped_acquire gil;
    const py::ssize_t count = static_cast<py::ssize_t>(velocities.size());
    const Input<float> result = project(copy_of(velocities.data(), {count}));
    require_shape(result, {count});
    std::copy_n(result.data(), count, velocities.begin());
  };
  return std::make_shared<Fluid>(std::move(grid), to_vector(faces), samples, viscosity, projector);
}

// Calls rate(time, value, dx, laplacian, hessian) in Python.
class PythonEquation final : public Equation {
 public:
  PythonEquation(Extent size, Needs reads, py::function function)
      : Equation(size, reads), function_(std::move(function)) {}

  void rate(const FieldState& state, double, float* out) override {
    const py::gil_scoped_acquire gil;
    const py::ssize_t n = extent.samples, d = extent.components, m = extent.space_dim;
    const Input<float> result = function_(
        state.time, copy_of(state.value, {extent.points, d}), copy_or_none(state.dx, {n, d, m}),
        copy_or_none(state.laplacian, {n, d}), copy_or_none(state.hessian, {n, d, m, m}));
    require_shape(result, {n, d});
    std::copy_n(result.data(), n * d, out);
  }

  bool calls_back() const override { return true; }

 private:
  py::function function_;
};

std::shared_ptr<Equation> python_equation(const Extent& size, bool dx, bool laplacian, bool hessian,
                                          py::function rate) {
  return std::make_shared<PythonEquation>(size, Needs{dx, laplacian, hessian}, std::move(rate));
}

// One update, for a caller in Python. A derivative that the equation does not read is ignored.
Output<float> rate(Equation& equation, double time, double dt, const Input<float>& value,
                   const Input<float>& velocity, const OptionalFloats& dx,
                   const OptionalFloats& laplacian) {
  const auto [n, points, d, m] = equation.extent;
  const Needs& needs = equation.needs;
  if ((needs.dx && !dx) || (needs.laplacian && !laplacian) || needs.hessian || needs.weak_form) {
    throw std::invalid_argument("the update reads more than it was given");
  }
  std::vector<float> values = checked(value, {points, d});
  values.push_back(0);
  require_shape(velocity, {n, d});
  const std::vector<float> slopes = checked(dx, {n, d, m}), bends = checked(laplacian, {n, d});
  Output<float> out(std::vector<py::ssize_t>{n, d});
  equation.rate({time, values.data(), velocity.data(), slopes.data(), bends.data()}, dt,
                out.mutable_data());
  return out;
}

std::vector<std::string> derivatives_read(const Equation& equation) {
  std::vector<std::string> names;
  if (equation.needs.dx) names.emplace_back("dx");
  if (equation.needs.laplacian) names.emplace_back("laplacian");
  if (equation.needs.hessian) names.emplace_back("hessian");
  return names;
}

}  // namespace

void bind_problems(py::module_& module) {
  // Its attributes keep the functions that it calls, where the garbage collector can see them.
  py::class_<Equation, std::shared_ptr<Equation>>(module, "Equation", py::dynamic_attr())
      .def("rate", rate)
      .def_property_readonly("needs", derivatives_read)
      .def_property_readonly("shape",
                             [](const Equation& e) {
                               return std::tuple{e.extent.samples, e.extent.points,
                                                 e.extent.components};
                             })
      .def_property_readonly("weak_form", [](const Equation& e) { return e.needs.weak_form; })
      .def_property_readonly("has_inertia", [](const Equation& e) { return e.needs.velocity; })
      .def_property_readonly("calls_python", &Equation::calls_back)
      .def_property_readonly("runs_on_gpu", [](const Equation& e) {
        return e.view().kind != EquationView::Kind::kOther;
      });
  py::class_<Extent>(module, "Extent").def(py::init(&make_extent));
  module.def("linear_differences", linear_differences);
  module.def("linear_derivatives", linear_derivatives);
  module.def("burgers", burgers);
  module.def("fluid", fluid);
  module.def("python_equation", python_equation);
}

}  // namespace crom
