// Tables from dicts, and what the runtime loads from them.
#include "bindings/arrays.hpp"

namespace crom {
namespace {

template <class T>
bool add_if_typed(Table& table, const std::string& name, const py::array& array, Array::Type type) {
  if (!py::isinstance<py::array_t<T>>(array)) return false;
  // A file's arrays need not be aligned.
  constexpr int kFlags = py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  const auto kept = std::make_shared<py::array>(py::array::ensure(array, kFlags));
  if (!*kept) throw py::error_already_set();
  table.add(name, {type, {array.shape(), array.shape() + array.ndim()}, kept->data(), kept});
  return true;
}

void add_array(Table& table, const std::string& name, const py::array& array) {
  using Type = Array::Type;
  if (add_if_typed<float>(table, name, array, Type::kFloat32) ||
      add_if_typed<double>(table, name, array, Type::kFloat64) ||
      add_if_typed<int32_t>(table, name, array, Type::kInt32) ||
      add_if_typed<int64_t>(table, name, array, Type::kInt64)) {
    return;
  }
  reject(name, "must hold floats or integers, of 32 or 64 bits");
}

// Calls function(time, numbers) in Python.
FunctionCallback function_callback(py::object function) {
  return [function = std::move(function)](double time, const double* in, int64_t count, double* out,
                                          int64_t size) {
    const py::gil_scoped_acquire gil;
    copy_result(function(time, copy_of(in, {count})), size, out);
  };
}

bool read_vector(py::handle given, Double3& out) {
  py::detail::make_caster<Double3> caster;
  if (!caster.load(given, true)) return false;
  out = static_cast<Double3&>(caster);
  return std::abs(out[0]) + std::abs(out[1]) + std::abs(out[2]) < 1e38;
}

// schedule(time) gives the values of the loads that are `varying`, and
// schedule.checked(number, time, value) converts an odd one or says what is wrong with it.
ScheduleCallback schedule_callback(py::object schedule) {
  const auto varying = schedule.attr("varying").cast<std::vector<size_t>>();
  return [varying, schedule](double time, std::vector<Load>& all) {
    const py::gil_scoped_acquire gil;
    const py::list values = schedule(time);
    for (size_t i = 0; i < varying.size(); ++i) {
      Double3& value = all.at(varying[i]).value;
      if (read_vector(values[i], value)) continue;
      value = schedule.attr("checked")(varying[i], time, values[i]).cast<Double3>();
    }
  };
}

// schedule(time) gives the poses of the grips that are `posed`, and
// schedule.checked(grip, time, value) converts an odd one or says what is wrong with it.
PoseSchedule pose_callback(py::object schedule) {
  const auto grips = schedule.attr("posed").cast<std::vector<size_t>>();
  return {grips, [grips, schedule](double time, std::vector<Pose>& all) {
            const py::gil_scoped_acquire gil;
            const py::list values = schedule(time);
            for (size_t i = 0; i < grips.size(); ++i) {
              if (read_pose(values[i], all.at(grips[i]))) continue;
              read_pose(schedule.attr("checked")(grips[i], time, values[i]), all[grips[i]]);
            }
          }};
}

void add_entry(Table& table, const std::string& name, const py::object& value) {
  if (py::isinstance<py::array>(value)) return add_array(table, name, value);
  if (py::isinstance<Table>(value)) return table.add(name, value.cast<std::shared_ptr<Table>>());
  if (name == "decoder") return table.add_callback(name, value.cast<DecoderCallback>());
  if (name == "restrict") return table.add_callback(name, value.cast<EquationCallback>());
  if (name == "integrator") return table.add_callback(name, value.cast<StepperCallback>());
  if (name == "schedule") return table.add_callback(name, schedule_callback(value));
  if (name == "pose") return table.add_callback(name, pose_callback(value));
  table.add_callback(name, function_callback(value));
}

std::shared_ptr<Table> make_table(const py::dict& entries) {
  auto table = std::make_shared<Table>();
  for (const auto& [name, value] : entries) {
    add_entry(*table, name.cast<std::string>(), py::reinterpret_borrow<py::object>(value));
  }
  return table;
}

// From `states` (count, modes) to (count, tracers).
Output<float> look_upstream(const Table& table, const Input<float>& states) {
  const auto tracers = load_tracers(table);
  require_shape(states, {kAny, tracers->modes});
  Output<float> result({states.shape(0), py::ssize_t{tracers->count()}});
  Tracers::Workspace work(*tracers);
  for (py::ssize_t i = 0; i < states.shape(0); ++i) {
    tracers->look(states.data(i, 0), work, result.mutable_data(i, 0));
  }
  return result;
}

Output<double> without_divergence(const Table& table, const Input<double>& velocities) {
  const auto pressure = load_pressure(table);
  require_shape(velocities, {pressure->faces()});
  Output<double> result = copy_of(velocities.data(), {velocities.size()});
  std::vector<double> work(pressure->cells());
  pressure->project(result.mutable_data(), work.data());
  return result;
}

}  // namespace

void bind_runtime(py::module_& module) {
  py::class_<Table, std::shared_ptr<Table>>(module, "Table")
      .def(py::init(&make_table))
      .def("decoder",
           [](const Table& table) {
             return std::const_pointer_cast<RestrictedDecoder>(load_decoder(table));
           })
      .def("stepper",
           [](const Table& table) { return std::const_pointer_cast<Stepper>(load_stepper(table)); })
      .def("equation", [](const Table& table, const Parameters& parameters,
                          double dt) { return load_equation(table, {parameters, dt}).equation; })
      .def("solver",
           [](const Table& table, const Parameters& parameters, double dt) {
             LoadedSolver loaded = load_solver(table, {parameters, dt});
             return std::pair{std::move(loaded.solver), loaded.substeps};
           })
      .def("vector",
           [](const Table& table, const std::string& name, const Parameters& parameters) {
             const Tensor<double> sum = table.read<double>(name, {kAny}, parameters);
             return copy_of(sum.data(), {sum.size});
           })
      .def("matrix",
           [](const Table& table, const std::string& name, const Parameters& parameters) {
             const Tensor<double> sum = table.read<double>(name, {kAny, kAny}, parameters);
             return copy_of(sum.data(), {sum.shape[0], sum.shape[1]});
           })
      .def("look_upstream", look_upstream)
      .def("without_divergence", without_divergence);
}

}  // namespace crom
