// Sparse matrices at full order.
#include "bindings/arrays.hpp"
#include "steppers/operator_system.hpp"

namespace crom {
namespace {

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

}  // namespace

void bind_operators(py::module_& module) {
  py::class_<Operators, std::shared_ptr<Operators>>(module, "Operators");
  module.def("python_operators",
             [](int64_t count, int order, const Input<int64_t>& prescribed, bool linear,
                double rounding, py::object owner) -> std::shared_ptr<Operators> {
               auto operators = std::make_shared<PythonOperators>(
                   count, order, to_vector(prescribed), linear, std::move(owner));
               operators->rounding = rounding;
               return operators;
             });
  py::class_<OperatorSystem, std::shared_ptr<OperatorSystem>>(module, "OperatorSystem")
      .def(py::init([](std::shared_ptr<Operators> operators, std::shared_ptr<Stepper> stepper,
                       const Input<double>& start) {
             return std::make_shared<OperatorSystem>(operators, stepper, to_vector(start));
           }),
           py::arg("operators").none(false), py::arg("stepper").none(false), py::arg("start"))
      .def("advance", [](OperatorSystem& system, double time, double dt) {
        system.advance(time, dt);
        return copy_of(system.state.data(), {system.operators->unknowns});
      });
}

}  // namespace crom
