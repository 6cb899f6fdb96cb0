#include "bindings/arrays.hpp"
#include "linalg/triangular.hpp"
#include "steppers/multistep.hpp"

namespace crom {
namespace {

// A program with its own array, for the full-order solver.
struct Expression {
  Expression(const Table& table, int64_t inputs, int64_t outputs)
      : program(load_program(table, inputs, outputs)), x(program.size) {}

  Output<double> evaluate(const Input<double>& given) {
    copy_result(given, program.inputs, x.data());
    return copy_of(program.evaluate(x.data()), {program.outputs});
  }

  // (outputs, a padded `unknowns`), by the last so many inputs, where it was last evaluated.
  Output<double> differentiate(int64_t unknowns) const {
    if (unknowns < 1 || unknowns > program.inputs) throw std::invalid_argument("no such inputs");
    const int64_t width = Program::width(unknowns);
    std::vector<double> work(program.size * width);
    return copy_of(program.differentiate(x.data(), unknowns, program.outputs, work.data()),
                   {program.outputs, width});
  }

  const Program program;
  std::vector<double> x;
};

// At full order, Python solves: add_rate(factor), and then solve(lead, weight, past, guess) -> y.
py::object step_by_callbacks(const Multistep& scheme, const Input<double>& y,
                             const Input<double>& before, py::function add_rate,
                             py::function solve) {
  require_shape(before, {y.size()});
  Output<double> past(y.size()), guess(y.size());
  py::object next;
  scheme.step(y.size(), y.data(), before.data(), past.mutable_data(), guess.mutable_data(),
              add_rate, [&](double lead, double weight) {
                next = solve(lead, weight, past, guess);
                return true;
              });
  return next;
}

// P A Q = L U, where P and Q send each row and each column to a place.
class TriangularFactors {
 public:
  using Rows = const Input<int32_t>&;
  TriangularFactors(Rows lower_starts, Rows lower_columns, const Input<double>& lower,
                    Rows upper_starts, Rows upper_columns, const Input<double>& upper, Rows rows,
                    Rows columns)
      : lower_(to_vector(lower_starts), to_vector(lower_columns), to_vector(lower), true),
        upper_(to_vector(upper_starts), to_vector(upper_columns), to_vector(upper), false),
        rows_(to_vector(rows)),
        columns_(to_vector(columns)) {
    const int64_t n = lower_.size();
    require_shape(rows, {n}), require_shape(columns, {n}), require_shape(upper_starts, {n + 1});
    for (int64_t i = 0; i < n; ++i) {
      if (std::min(rows_[i], columns_[i]) < 0 || std::max(rows_[i], columns_[i]) >= n) {
        throw std::invalid_argument("a place is out of range");
      }
    }
  }

  Output<double> solve(const Input<double>& known) const {
    const int64_t n = lower_.size();
    require_shape(known, {n});
    std::vector<double> x(n);
    for (int64_t i = 0; i < n; ++i) x[rows_[i]] = known.data()[i];
    lower_.solve(x.data()), upper_.solve(x.data());
    Output<double> found(n);
    std::transform(columns_.begin(), columns_.end(), found.mutable_data(),
                   [&](int32_t j) { return x[j]; });
    return found;
  }

 private:
  const TriangularMatrix lower_, upper_;
  const std::vector<int32_t> rows_, columns_;
};

// The cases that one equation solves in turn.
constexpr int64_t kCasesPerTask = 32;
// A look at the clock costs a good part of such a step.
constexpr int64_t kStepsPerLook = 64;

// Runs B cases. `inputs` (1 or B, steps, 2, I) has those at each step's start and end. The sorted
// steps that are `recorded` fill `outputs` (B, T, O), and `latents` (B, T, r) unless that is empty.
// Returns each one's defect, and the steps that it completed. After a failure, its records are NaN.
py::tuple run_cases(const Table& table, double dt, double tolerance,
                    const Input<double>& parameters, const Input<double>& inputs,
                    const Input<int64_t>& recorded, Output<double>& outputs,
                    Output<double>& latents) {
  const auto form = load_traced_form(table);
  const int64_t p = form->parameters, i = form->inputs, o = form->outputs.outputs,
                r = form->latents;
  require_shape(parameters, {kAny, p}), require_shape(inputs, {kAny, kAny, 2, i});
  const int64_t cases = parameters.shape(0), steps = inputs.shape(1), times = recorded.size();
  require_shape(outputs, {cases, times, o});
  require_shape(latents, {latents.size() ? cases : 0, times, r});
  if (inputs.shape(0) != 1) require_shape(inputs, {cases, steps, 2, i});
  if (steps < 1) throw std::invalid_argument("the inputs need a step");
  Output<double> defects(cases);
  Output<int64_t> completed(cases);
  double *const all_outputs = outputs.mutable_data(), *const sizes = defects.mutable_data();
  double* const all_latents = latents.size() ? latents.mutable_data() : nullptr;
  int64_t* const counts = completed.mutable_data();
  const int64_t stride = inputs.shape(0) == 1 ? 0 : steps * 2 * i;

  const auto run = [&](TracedEquation& equation, int64_t c, const Interrupt& interrupted) {
    const double* signal = inputs.data() + c * stride;
    std::copy_n(signal, i, std::copy_n(parameters.data() + c * p, p, equation.scalars()));
    equation.start();
    int64_t step = 0, row = c * times;
    for (const int64_t* wanted = recorded.data(); row < (c + 1) * times; ++wanted, ++row) {
      for (; step < std::min(*wanted, steps) && !interrupted(); ++step, signal += 2 * i) {
        std::copy_n(signal, i, equation.scalars() + p);
        if (!equation.step(static_cast<double>(step) * dt, signal + i)) break;
      }
      if (step != *wanted) break;
      std::copy_n(equation.outputs(static_cast<double>(step) * dt), o, all_outputs + row * o);
      if (all_latents) std::copy_n(equation.state(), r, all_latents + row * r);
    }
    const int64_t left = (c + 1) * times - row;
    std::fill_n(all_outputs + row * o, left * o, NAN);
    if (all_latents) std::fill_n(all_latents + row * r, left * r, NAN);
    sizes[c] = left ? NAN : equation.defect()->size, counts[c] = step;
  };
  const int64_t grain = steps > kCasesPerTask ? 1 : kCasesPerTask;
  const auto run_some = [&](int64_t task, const Interrupt& interrupted) {
    TracedEquation equation(form, dt, parameters.data() + task * grain * p);
    equation.tolerance = std::min(tolerance, form->tolerance);
    for (int64_t c = task * grain; c < std::min(cases, (task + 1) * grain); ++c) {
      run(equation, c, interrupted);
    }
  };
  run_interruptibly((cases + grain - 1) / grain, kStepsPerLook, run_some);
  return py::make_tuple(defects, completed);
}

// A view of the parameters and the inputs, which keeps its equation alive.
Output<double> scalars(const py::object& owner) {
  auto& equation = owner.cast<TracedEquation&>();
  return Output<double>(equation.form->parameters + equation.form->inputs, equation.scalars(),
                        owner);
}

py::list outputs(TracedEquation& equation, double time) {
  const double* const values = equation.outputs(time);
  return py::cast(std::vector(values, values + equation.form->outputs.outputs));
}

Output<double> outputs_along(TracedEquation& equation, const Input<double>& latents,
                             const Input<double>& times) {
  const int64_t r = equation.form->latents, o = equation.form->outputs.outputs;
  require_shape(latents, {times.size(), r});
  Output<double> found({static_cast<int64_t>(times.size()), o});
  for (int64_t t = 0; t < times.size(); ++t) {
    std::copy_n(equation.outputs(times.data()[t], latents.data() + t * r), o,
                found.mutable_data() + t * o);
  }
  return found;
}

// The next y, to all digits. It leaves the equation there.
Output<double> mapped(TracedEquation& equation, const Input<double>& y, const Input<double>& before,
                      double time) {
  const int64_t n = equation.form->unknowns;
  require_shape(y, {n}), require_shape(before, {n});
  equation.tolerance = 1e-11;
  equation.place(y.data(), before.data(), time);
  Output<double> next(n);
  if (equation.step(time)) {
    std::copy_n(equation.state(), n, next.mutable_data());
  } else {
    std::fill_n(next.mutable_data(), n, NAN);
  }
  return next;
}

}  // namespace

void bind_traced(py::module_& module) {
  using Rows = TriangularFactors::Rows;
  py::class_<TriangularFactors>(module, "TriangularFactors")
      .def(py::init<Rows, Rows, const Input<double>&, Rows, Rows, const Input<double>&, Rows,
                    Rows>())
      .def("solve", &TriangularFactors::solve);
  py::class_<Multistep>(module, "Multistep")
      .def_static("theta", &Multistep::theta)
      .def_static("bdf2", &Multistep::bdf2)
      .def("step", step_by_callbacks);
  py::class_<Expression>(module, "Expression")
      .def(py::init<const Table&, int64_t, int64_t>())
      .def("evaluate", &Expression::evaluate)
      .def("differentiate", &Expression::differentiate);
  py::class_<TracedEquation, Equation, std::shared_ptr<TracedEquation>>(module, "TracedEquation",
                                                                        py::dynamic_attr())
      .def_property_readonly("scalars", scalars)
      .def_property_readonly(
          "q", [](const TracedEquation& e) { return copy_of(e.state(), {e.form->latents}); })
      .def_property_readonly(
          "states",
          [](const TracedEquation& e) { return copy_of(e.state(), {2, e.form->unknowns}); })
      .def("mapped", mapped)
      .def("begin", &TracedEquation::begin)
      .def("outputs", outputs)
      .def("outputs_along", outputs_along);
  module.def("run_cases", run_cases, py::arg("table"), py::arg("dt"), py::arg("tolerance"),
             py::arg("parameters"), py::arg("inputs"), py::arg("recorded"),
             py::arg("outputs").noconvert(), py::arg("latents").noconvert());
}

}  // namespace crom
