#include <atomic>
#include <thread>

#include "bindings/arrays.hpp"
#include "dynamics/full_order.hpp"
#include "dynamics/reduced.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

Integrator integrator_named(const std::string& name) {
  if (name == "euler") return kEuler;
  if (name == "rk4") return kRungeKutta4;
  throw std::invalid_argument("unknown integrator " + name);
}

int64_t solve(Equation& equation, Output<float>& frames, double dt, int64_t substeps,
              const std::string& integrator, float limit) {
  require_shape(frames, {kAny, equation.extent.points, equation.extent.components});
  if (frames.shape(0) < 1 || substeps < 1) throw std::invalid_argument("nothing to solve");
  const FullOrderPlan plan{frames.shape(0) - 1, substeps, dt, integrator_named(integrator), limit};
  float* const data = frames.mutable_data();
  const py::gil_scoped_release release;
  return solve_full_order(equation, plan, data, SignalWatch());
}

std::unique_ptr<ReducedSolver> make_solver(std::shared_ptr<Field> field,
                                           std::shared_ptr<Equation> equation,
                                           const Input<double>& points,
                                           const Input<double>& weights, double dt,
                                           bool gauss_newton, const std::string& integrator) {
  const ReducedSettings settings{dt, gauss_newton ? Projection::kGaussNewton : Projection::kLinear,
                                 integrator_named(integrator)};
  return std::make_unique<ReducedSolver>(std::move(field), std::move(equation), to_vector(points),
                                         to_vector(weights), settings);
}

void require_rows(const ReducedSolver& solver, const py::array& rows) {
  require_shape(rows, {solver.equation().extent.samples, solver.field().components()});
}

Output<float> copy_rows(const ReducedSolver& solver, const float* rows) {
  return copy_of(rows, {solver.equation().extent.samples, solver.field().components()});
}

void restart(ReducedSolver& solver, const Input<double>& q, double time) {
  require_shape(q, {solver.field().latent_dim()});
  solver.restart(q.data(), time);
}

void arrive(ReducedSolver& solver, const Input<double>& q, const Input<double>& w, double time) {
  require_shape(q, {solver.field().latent_dim()});
  require_shape(w, {solver.field().latent_dim()});
  solver.arrive(q.data(), w.data(), time);
}

void set_weights(ReducedSolver& solver, const Input<double>& weights) {
  require_shape(weights, {solver.equation().extent.samples});
  solver.set_weights(weights.data());
}

std::shared_ptr<LatentRegion> make_region(const Input<double>& latents) {
  require_shape(latents, {kAny, kAny});
  return std::make_shared<LatentRegion>(latents.data(), latents.shape(0),
                                        static_cast<int>(latents.shape(1)));
}

py::tuple evaluate(ReducedSolver& solver) {
  solver.evaluate();
  const Field& field = solver.field();
  const py::ssize_t n = solver.equation().extent.samples, d = field.components(),
                    m = field.space_dim();
  const FieldState state = solver.state();
  return py::make_tuple(copy_rows(solver, state.value), copy_or_none(state.dx, {n, d, m}),
                        copy_of(solver.jacobian().data(), {n, d, field.latent_dim()}),
                        copy_or_none(state.laplacian, {n, d}),
                        copy_or_none(state.hessian, {n, d, m, m}));
}

Output<float> update(ReducedSolver& solver) {
  solver.update();
  return copy_rows(solver, solver.rate().data());
}

bool project(ReducedSolver& solver, const Input<float>& rate) {
  require_rows(solver, rate);
  std::copy_n(rate.data(), rate.size(), solver.rate().begin());
  return solver.project();
}

// Runs each solver into its own row of `latents` (B, T, r) and `health` (B, T, 3), and returns
// the steps that each completed.
std::vector<int64_t> run(const std::vector<ReducedSolver*>& solvers, Output<double>& latents,
                         Output<double>& health) {
  const int64_t count = static_cast<int64_t>(solvers.size());
  require_shape(health, {count, kAny, 3});
  const int64_t steps = health.shape(1);
  for (const ReducedSolver* solver : solvers) {
    if (!solver) throw std::invalid_argument("a solver is missing");
    require_shape(latents, {count, steps, solver->field().latent_dim()});
  }
  double* const latent_rows = latents.mutable_data();
  auto* const health_rows = reinterpret_cast<StepHealth*>(health.mutable_data());
  std::vector<int64_t> completed(count);

  const py::gil_scoped_release release;
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<bool> abandoned{false};
  SignalWatch watch;
  const Interrupt interrupted = [&] {
    return abandoned || (std::this_thread::get_id() == caller && watch());
  };
  parallel_for(count, true, [&](int64_t i) {
    try {
      double* const rows = latent_rows + i * steps * solvers[i]->field().latent_dim();
      completed[i] = solvers[i]->run(steps, rows, health_rows + i * steps, interrupted);
    } catch (...) {
      abandoned = true;
      throw;
    }
  });
  return completed;
}

// The Jacobians (T, S, d, r), the PDE's rates (T, S, d) and its loads (T, S, r) or None, in T given
// states.
py::tuple replay(ReducedSolver& solver, const Input<double>& latents,
                 const Input<double>& latent_velocities, const Input<double>& times) {
  const py::ssize_t frames = times.size(), r = solver.field().latent_dim();
  const py::ssize_t n = solver.equation().extent.samples, d = solver.field().components();
  require_shape(latents, {frames, r});
  require_shape(latent_velocities, {frames, r});
  Output<float> jacobians({frames, n, d, r}), rates({frames, n, d});
  Output<float> loads({frames, solver.loads().empty() ? 0 : n, r});
  float *jacobian = jacobians.mutable_data(), *rate = rates.mutable_data(),
        *load = loads.mutable_data();
  {
    const py::gil_scoped_release release;
    for (py::ssize_t t = 0; t < frames; ++t) {
      solver.arrive(latents.data() + t * r, latent_velocities.data() + t * r, times.data()[t]);
      solver.evaluate();
      solver.apply_equation(solver.time());
      load = std::copy(solver.loads().begin(), solver.loads().end(), load);
      jacobian = std::copy(solver.jacobian().begin(), solver.jacobian().end(), jacobian);
      rate = std::copy(solver.rate().begin(), solver.rate().end(), rate);
    }
  }
  return py::make_tuple(jacobians, rates, loads.size() ? py::object(loads) : py::none());
}

}  // namespace

void bind_dynamics(py::module_& module) {
  module.def("solve", solve, py::arg("equation"), py::arg("frames").noconvert(), py::arg("dt"),
             py::arg("substeps"), py::arg("integrator"), py::arg("limit"));
  py::class_<LatentRegion, std::shared_ptr<LatentRegion>>(module, "LatentRegion")
      .def(py::init(&make_region));
  py::class_<ReducedSolver>(module, "ReducedSolver")
      .def(py::init(&make_solver))
      .def("restart", restart)
      .def("arrive", arrive)
      .def("watch_for_contact", &ReducedSolver::watch_for_contact)
      .def("about_to_touch", &ReducedSolver::about_to_touch)
      .def("set_weights", set_weights)
      .def("set_region", &ReducedSolver::set_region)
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
      .def_property_readonly(
          "q",
          [](const ReducedSolver& s) { return copy_of(s.q().data(), {s.field().latent_dim()}); })
      .def_property_readonly("latent_velocity",
                             [](const ReducedSolver& s) {
                               return copy_of(s.latent_velocity().data(), {s.field().latent_dim()});
                             })
      .def_property_readonly("health", [](const ReducedSolver& s) {
        return std::tuple{s.health().missed, s.health().rate, s.health().distance};
      });
  module.def("run", run, py::arg("solvers"), py::arg("latents").noconvert(),
             py::arg("health").noconvert());
}

}  // namespace crom
