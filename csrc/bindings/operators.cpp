// Problems that are given by their matrices.
#include "bindings/arrays.hpp"
#include "decoders/coefficients.hpp"
#include "steppers/operator_system.hpp"

namespace crom {
namespace {

using ByColumns = py::array_t<double, py::array::f_style | py::array::forcecast>;

DenseMatrix dense(const ByColumns& array) {
  require_shape(array, {kAny, kAny});
  return {array.shape(0), array.shape(1), {array.data(), array.data() + array.size()}};
}

void copy_result(const Input<double>& result, int64_t size, double* out) {
  if (result.size() != size) throw std::invalid_argument("a callback gave the wrong size");
  std::copy_n(result.data(), size, out);
}

// Calls function(time, numbers) in Python.
Callback callback(py::function function, int64_t in_size, int64_t out_size) {
  return [function = std::move(function), in_size, out_size](double time, const double* in,
                                                             double* out) {
    const py::gil_scoped_acquire gil;
    copy_result(function(time, copy_of(in, {in_size})), out_size, out);
  };
}

// `values` is a function of the time, or else the constant values.
std::shared_ptr<Operators> galerkin_operators(int order, const std::array<ByColumns, 5>& matrices,
                                              const Input<double>& constant,
                                              const Input<double>& read_mean, py::function inputs,
                                              py::function term, const py::object& values) {
  const auto& [state, loads, drive, terms, reads] = matrices;
  GalerkinMatrices own{dense(state), dense(loads),        dense(drive),        dense(terms),
                       dense(reads), to_vector(constant), to_vector(read_mean)};
  Callback prescribed;
  if (py::isinstance<py::array>(values)) {
    require_shape(values, {drive.shape(1)});
    prescribed = [kept = to_vector(Input<double>(values))](double, const double*, double* out) {
      std::copy(kept.begin(), kept.end(), out);
    };
  } else {
    prescribed = callback(values, 0, drive.shape(1));
  }
  return std::make_shared<GalerkinOperators>(
      order, std::move(own), callback(std::move(inputs), 0, loads.shape(1)),
      callback(std::move(term), reads.shape(0), terms.shape(1)), std::move(prescribed));
}

// At full order, SciPy does the sparse algebra. Each method calls its namesake with the GIL held.
class PythonOperators final : public Operators {
 public:
  PythonOperators(int64_t count, int time_order, std::vector<int64_t> given, bool is_linear,
                  py::object owner)
      : Operators(count, time_order, std::move(given), is_linear), owner_(std::move(owner)) {}

  void rate(double time, const double* y, const double* drive, double* out) override {
    copy_result(owner_.attr("rate")(time, copy_of(y, {size()}), copy_of(drive, {held()})), size(),
                out);
  }
  void solve(double h, double* x) override {
    copy_result(owner_.attr("solve")(h, copy_of(x, {size()})), size(), x);
  }
  void linearise(double time, const double* y) override {
    if (y) owner_.attr("linearise")(time, copy_of(y, {size()}));
  }
  void prescribed_values(double time, double* out) override {
    copy_result(owner_.attr("prescribed_values")(time), held(), out);
  }

 private:
  py::ssize_t size() const { return unknowns * order; }
  py::ssize_t held() const { return static_cast<py::ssize_t>(prescribed.size()); }

  py::object owner_;
};

std::shared_ptr<RestrictedDecoder> coefficients(std::shared_ptr<RestrictedDecoder> decoder,
                                                const Input<float>& map, const Input<float>& mean) {
  require_shape(map, {kAny, mean.size()});
  return std::make_shared<Coefficients>(std::move(decoder), map.data(), map.shape(0),
                                        to_vector(mean));
}

}  // namespace

void bind_operators(py::module_& module) {
  py::class_<Operators, std::shared_ptr<Operators>>(module, "Operators");
  module.def("galerkin_operators", galerkin_operators);
  module.def("python_operators",
             [](int64_t count, int order, const Input<int64_t>& prescribed, bool linear,
                py::object owner) -> std::shared_ptr<Operators> {
               return std::make_shared<PythonOperators>(count, order, to_vector(prescribed), linear,
                                                        std::move(owner));
             });
  py::class_<OperatorSystem, std::shared_ptr<OperatorSystem>>(module, "OperatorSystem")
      .def(py::init([](std::shared_ptr<Operators> operators, std::shared_ptr<Stepper> stepper,
                       const Input<double>& start) {
             return std::make_shared<OperatorSystem>(operators, stepper, to_vector(start));
           }),
           py::arg("operators").none(false), py::arg("stepper").none(false), py::arg("start"))
      .def("advance",
           [](OperatorSystem& system, double time, double dt) {
             system.advance(time, dt);
             return copy_of(system.state.data(), {system.operators->unknowns});
           })
      .def("as_equation", [](std::shared_ptr<OperatorSystem> system) -> std::shared_ptr<Equation> {
        return std::make_shared<GalerkinEquation>(std::move(system));
      });
  module.def("coefficients", coefficients, py::arg("decoder").none(false), py::arg("map"),
             py::arg("mean"));
}

}  // namespace crom
