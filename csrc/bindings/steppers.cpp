#include "bindings/arrays.hpp"
#include "steppers/full_order.hpp"
#include "steppers/newton_matrix.hpp"
#include "steppers/reduced.hpp"

namespace crom {
namespace {

// Calls mean_rate(rate_after, time, dt, state, rate) in Python, which may call
// rate_after(offset, change) until it returns.
class PythonStepper final : public Stepper {
 public:
  explicit PythonStepper(py::function function) : function_(std::move(function)) {}

  int work_vectors() const override { return 1; }
  const float* mean_rate(Ode<float>& ode, const StepStart<float>& start) const override {
    return call(ode, start);
  }
  const double* mean_rate(Ode<double>& ode, const StepStart<double>& start) const override {
    return call(ode, start);
  }

 private:
  template <class T>
  const T* call(Ode<T>& ode, const StepStart<T>& start) const {
    const py::gil_scoped_acquire gil;
    const auto during_step = std::make_shared<Ode<T>*>(&ode);
    const py::cpp_function rate_after(
        [weak = std::weak_ptr<Ode<T>*>(during_step)](double offset, const Input<T>& change) {
          const auto stepped = weak.lock();
          if (!stepped)
            throw std::invalid_argument("a rate was asked for after its step had ended");
          require_shape(change, {(*stepped)->size});
          Output<T> rate(change.size());
          (*stepped)->rate(offset, change.data(), rate.mutable_data());
          return rate;
        });
    const Input<T> mean =
        function_(rate_after, start.time, start.dt, copy_of(start.state, {ode.size}),
                  copy_of(start.rate, {ode.size}));
    require_shape(mean, {ode.size});
    std::copy_n(mean.data(), ode.size, ode.work(0));
    return ode.work(0);
  }

  py::function function_;
};

// dy/dt = function(t, y) in Python, with a dense Jacobian from finite differences.
class PythonOde final : Ode<double> {
 public:
  PythonOde(const Stepper& stepper, py::function function, double time, std::vector<double> state)
      : Ode(static_cast<int64_t>(state.size()), stepper),
        function_(std::move(function)),
        time_(time),
        state_(std::move(state)) {}

  Output<double> step(double dt) {
    std::vector<double> end(size), first(size);
    rate(0, end.data(), first.data());
    const double* const mean = mean_rate({time_, dt, state_.data(), first.data()});
    for (int64_t i = 0; i < size; ++i) end[i] = state_[i] + dt * mean[i];
    return copy_of(end.data(), {size});
  }

 private:
  static constexpr double kNudge = 1e-7;

  void rate(double offset, const double* change, double* out) override {
    Output<double> y = copy_of(state_.data(), {size});
    for (int64_t i = 0; i < size; ++i) y.mutable_at(i) += change[i];
    copy_result(function_(time_ + offset, y), size, out);
  }
  void linearise(double offset, const double* change) override {
    double largest = 1;
    for (double y : state_) largest = std::max(largest, std::abs(y));
    if (!newton_) newton_.emplace(size);
    newton_->measure(change, kNudge * largest,
                     [&](const double* at, double* out, int64_t) { rate(offset, at, out); });
  }
  void solve_linearised(double h, double* x) override {
    if (newton_) newton_->solve(h, x);
  }

  const py::function function_;
  const double time_;
  const std::vector<double> state_;
  std::optional<NewtonMatrix> newton_;
};

Output<double> step_ode(const Stepper& stepper, py::function rate, double time,
                        const Input<double>& y, double dt) {
  return PythonOde(stepper, std::move(rate), time, to_vector(y)).step(dt);
}

int64_t solve(Equation& equation, const Stepper& stepper, Output<float>& frames, double dt,
              int64_t substeps, float limit) {
  const FullOrderPlan plan = plan_for(equation, frames, dt, substeps, limit);
  float* const data = frames.mutable_data();
  const py::gil_scoped_release release;
  return solve_full_order(equation, stepper, plan, data, SignalWatch());
}

const DecoderShape& shape_of(const ReducedSolver& solver) { return solver.system().shape; }

void restart(ReducedSolver& solver, const Input<double>& q, double time,
             const std::vector<double>& first) {
  require_shape(q, {shape_of(solver).latent_dim});
  solver.restart(q.data(), time, FirstErrors::of(first));
}

void follow(ReducedSolver& solver, const Input<double>& latents, const Input<double>& diagnostics) {
  require_shape(latents, {kAny, shape_of(solver).latent_dim});
  require_shape(diagnostics, {latents.shape(0), 3});
  const auto* const records = reinterpret_cast<const Diagnostics*>(diagnostics.data());
  for (py::ssize_t t = 0; t < latents.shape(0); ++t) solver.follow(latents.data(t, 0), records[t]);
}

void inherit_errors(ReducedSolver& solver, const ReducedSolver& other, bool is_twin) {
  if (!solver.monitor() || !other.monitor()) return;
  const std::vector<double>& state = other.monitor()->saved();
  solver.monitor()->restore(state.data(), static_cast<int64_t>(state.size()), is_twin);
}

py::object defect(const ReducedSolver& solver) {
  const std::optional<Defect> found = solver.defect();
  if (!found) return py::none();
  if (found->first_touch < 0) return py::make_tuple(found->size, found->smooth);
  return py::make_tuple(found->size, found->smooth, found->first_touch, found->before_touch,
                        found->amplitude);
}

void arrive(ReducedSolver& solver, const Input<double>& q, const Input<double>& w, double time) {
  require_shape(q, {shape_of(solver).latent_dim});
  require_shape(w, {shape_of(solver).latent_dim});
  solver.arrive(q.data(), w.data(), time);
}

py::tuple evaluate(ReducedSolver& solver) {
  solver.evaluate();
  const auto [n, m, r, d] = shape_of(solver);
  const FieldState state = solver.system().state(solver.time());
  return py::make_tuple(copy_of(state.value, {n, d}), copy_or_none(state.dx, {n, d, m}),
                        copy_of(solver.system().tangent->jacobian().data(), {n, d, r}),
                        copy_or_none(state.laplacian, {n, d}),
                        copy_or_none(state.hessian, {n, d, m, m}));
}

Output<float> update(ReducedSolver& solver) {
  solver.update();
  const DecoderShape& shape = shape_of(solver);
  return copy_of(solver.system().rate.data(), {shape.points, shape.components});
}

bool project(ReducedSolver& solver, const Input<float>& rate) {
  require_shape(rate, {shape_of(solver).points, shape_of(solver).components});
  std::copy_n(rate.data(), rate.size(), solver.system().rate.begin());
  return solver.project();
}

// Runs each solver into its own row of `latents` (B, T, r) and `diagnostics` (B, T, 3), and returns
// the steps that each completed.
std::vector<int64_t> run(const std::vector<ReducedSolver*>& solvers, Output<double>& latents,
                         Output<double>& diagnostics) {
  const int64_t count = static_cast<int64_t>(solvers.size());
  require_shape(diagnostics, {count, kAny, 3});
  const int64_t steps = diagnostics.shape(1);
  for (const ReducedSolver* solver : solvers) {
    if (!solver) throw std::invalid_argument("a solver is missing");
    require_shape(latents, {count, steps, shape_of(*solver).latent_dim});
  }
  double* const latent_rows = latents.mutable_data();
  auto* const records = reinterpret_cast<Diagnostics*>(diagnostics.mutable_data());
  std::vector<int64_t> completed(count);

  run_interruptibly(count, 1, [&](int64_t i, const Interrupt& interrupted) {
    double* const rows = latent_rows + i * steps * shape_of(*solvers[i]).latent_dim;
    completed[i] = solvers[i]->run(steps, rows, records + i * steps, interrupted);
  });
  return completed;
}

// The rows of a trajectory's record, and the highest indicator. In NumPy this would take as long
// as several steps.
py::tuple signs(const Input<double>& diagnostics, double rate_floor, double residual_limit,
                double distance_limit, double region_size, double least) {
  require_shape(diagnostics, {kAny, 3});
  const py::ssize_t steps = diagnostics.shape(0);
  const auto* const records = reinterpret_cast<const Diagnostics*>(diagnostics.data());
  Output<double> result({py::ssize_t{3}, steps});
  double *const out = result.mutable_data(), highest = least;
  for (py::ssize_t t = 0; t < steps; ++t) {
    const auto [missed, rate, distance] = records[t];
    out[t] = missed / std::max(rate, rate_floor);
    out[steps + t] = distance / region_size;
    out[2 * steps + t] = std::max({out[t] / residual_limit, distance / distance_limit, least});
    highest = std::max(highest, out[2 * steps + t]);
  }
  return py::make_tuple(result, highest);
}

// In T given states: the Jacobians (T, S, d, r), or just one if they are all the same; the PDE's
// pointwise rates (T, S, d); and the terms of its flux (T, S, r), or None.
py::tuple replay(ReducedSolver& solver, const Input<double>& latents,
                 const Input<double>& latent_velocities, const Input<double>& times) {
  SampledSystem& system = solver.system();
  const py::ssize_t frames = times.size(), n = system.shape.points, r = system.shape.latent_dim,
                    d = system.shape.components;
  const bool weak = system.equation->needs.weak_form;
  const py::ssize_t distinct = system.decoder->is_linear() ? 1 : frames;
  require_shape(latents, {frames, r});
  require_shape(latent_velocities, {frames, r});
  Output<float> jacobians({distinct, n, d, r}), rates({frames, n, d});
  Output<float> terms({frames, weak ? n : 0, r});
  float *jacobian = jacobians.mutable_data(), *rate = rates.mutable_data(),
        *term = terms.mutable_data();
  {
    const py::gil_scoped_release release;
    for (py::ssize_t t = 0; t < frames; ++t) {
      solver.arrive(latents.data() + t * r, latent_velocities.data() + t * r, times.data()[t]);
      solver.evaluate();
      system.update_pointwise(solver.time());
      rate = std::copy(system.rate.begin(), system.rate.end(), rate);
      if (weak) system.tangent->flux_terms(system.equation->flux(), term + t * n * r);
      const std::vector<float>& slopes = system.tangent->jacobian();
      if (t < distinct) jacobian = std::copy(slopes.begin(), slopes.end(), jacobian);
    }
  }
  return py::make_tuple(jacobians, rates, weak ? py::object(terms) : py::none());
}

Output<double> copy_latent(const std::vector<double>& latent) {
  return copy_of(latent.data(), {static_cast<py::ssize_t>(latent.size())});
}

}  // namespace

void bind_steppers(py::module_& module) {
  using Shared = std::shared_ptr<Stepper>;
  py::class_<Stepper, Shared>(module, "Stepper").def("step", step_ode);
  module.def("python_stepper", [](py::function mean_rate) -> Shared {
    return std::make_shared<PythonStepper>(std::move(mean_rate));
  });
  module.def("solve", solve, py::arg("equation"), py::arg("stepper"), py::arg("frames").noconvert(),
             py::arg("dt"), py::arg("substeps"), py::arg("limit"));
  py::class_<ReducedSolver>(module, "ReducedSolver")
      .def_property_readonly("equation", [](const ReducedSolver& s) { return s.system().equation; })
      .def("restart", restart, py::arg("q"), py::arg("time"), py::arg("first") = py::tuple())
      .def("follow", follow)
      .def("inherit_errors", inherit_errors)
      .def_property_readonly("defect", defect)
      .def("saved", &ReducedSolver::saved)
      .def("restore", py::overload_cast<const std::vector<double>&>(&ReducedSolver::restore))
      .def("arrive", arrive)
      .def("watch_for_contact", &ReducedSolver::watch_for_contact)
      .def("about_to_touch", &ReducedSolver::about_to_touch)
      .def("evaluate", evaluate)
      .def("update", update)
      .def("repeat_update",
           [](ReducedSolver& solver, int rounds) {  // to time it without Python
             for (int round = 0; round < rounds; ++round) solver.update();
           })
      .def("replay", replay)
      .def("project", project)
      .def("step", &ReducedSolver::step, py::call_guard<py::gil_scoped_release>())
      .def_property_readonly("time", &ReducedSolver::time)
      .def_property_readonly("q", [](const ReducedSolver& s) { return copy_latent(s.q()); })
      .def_property_readonly(
          "latent_velocity",
          [](const ReducedSolver& s) { return copy_latent(s.latent_velocity()); })
      .def_property_readonly("diagnostics", [](const ReducedSolver& s) {
        return std::tuple{s.diagnostics().missed, s.diagnostics().rate, s.diagnostics().distance};
      });
  py::class_<Scale>(module, "Scale")
      .def(py::init<double, double, double, double, double>())
      .def("estimate", [](const Scale& scale, double size, double smooth) {
        return scale.estimate({size, smooth});
      });
  py::class_<Estimator>(module, "Estimator")
      .def(py::init([](const Table& table) { return load_estimator(table); }))
      .def("estimate",
           [](const Estimator& estimator, double size, double smooth, double indicator,
              double time) { return estimator.estimate({size, smooth}, indicator, time); })
      .def("estimates", [](const Estimator& estimator, const Input<double>& sizes, double time) {
        Output<double> found(sizes.size());
        for (py::ssize_t i = 0; i < sizes.size(); ++i) {
          found.mutable_data()[i] = estimator.estimate({sizes.data()[i], 0}, 0, time);
        }
        return found;
      });
  module.def("signs", signs);
  module.def("run", run, py::arg("solvers"), py::arg("latents").noconvert(),
             py::arg("diagnostics").noconvert());
}

}  // namespace crom
