// Equations, and the user's own update as one.
#include "bindings/arrays.hpp"
#include "problems/fluid.hpp"

namespace crom {
namespace {

using OptionalFloats = std::optional<Input<float>>;

std::vector<float> checked(const OptionalFloats& array, std::initializer_list<int64_t> shape) {
  if (!array) return {};
  require_shape(*array, shape);
  return to_vector(*array);
}

// Calls rate(time, dt, value, velocity, dx, laplacian, hessian) in Python.
class PythonEquation final : public Equation {
 public:
  PythonEquation(Extent size, Needs reads, py::function function)
      : Equation(size, reads), function_(std::move(function)) {}

  void rate(const FieldState& state, double dt, float* out) override {
    const py::gil_scoped_acquire gil;
    const py::ssize_t n = extent.samples, d = extent.components, m = extent.space_dim;
    const Input<float> result =
        function_(state.time, dt, copy_of(state.value, {extent.points, d}),
                  copy_or_none(needs.velocity ? state.velocity : nullptr, {n, d}),
                  copy_or_none(state.dx, {n, d, m}), copy_or_none(state.laplacian, {n, d}),
                  copy_or_none(state.hessian, {n, d, m, m}));
    require_shape(result, {n, d});
    std::copy_n(result.data(), n * d, out);
  }

  bool calls_back() const override { return true; }

 private:
  py::function function_;
};

// `sizes` are the samples, the points read, the components and the space dimensions.
std::shared_ptr<Equation> python_equation(std::array<int, 4> sizes, std::array<bool, 4> reads,
                                          py::function rate) {
  const auto [samples, points, d, m] = sizes;
  if (std::min({samples, d, m}) < 1 || points < samples) {
    throw std::invalid_argument("an equation needs at least one sample");
  }
  return std::make_shared<PythonEquation>(Extent{samples, points, d, m},
                                          Needs{reads[0], reads[1], reads[2], reads[3]},
                                          std::move(rate));
}

Output<float> transport(Equation& equation, const Input<float>& across, float dt) {
  auto* const fluid = dynamic_cast<Fluid*>(&equation);
  if (!fluid) throw std::invalid_argument("only a fluid transports itself");
  require_shape(across, {equation.extent.points});
  return copy_of(fluid->transport(across.data(), dt).data(), {across.size()});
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
  py::class_<Equation, std::shared_ptr<Equation>>(module, "NativeEquation", py::dynamic_attr())
      .def("rate", rate)
      .def_property_readonly("needs", derivatives_read)
      .def_property_readonly("shape",
                             [](const Equation& e) {
                               return std::tuple{e.extent.samples, e.extent.points,
                                                 e.extent.components};
                             })
      .def_property_readonly("weak_form", [](const Equation& e) { return e.needs.weak_form; })
      .def_property_readonly("has_inertia", [](const Equation& e) { return e.needs.velocity; })
      .def_property_readonly("is_loaded", &Equation::is_loaded)
      .def_property_readonly("calls_python", &Equation::calls_back)
      .def_property_readonly("runs_on_gpu", [](const Equation& e) {
        return e.view().kind != EquationView::Kind::kOther;
      });
  module.def("transport", transport);
  module.def("python_equation", python_equation);
}

}  // namespace crom
