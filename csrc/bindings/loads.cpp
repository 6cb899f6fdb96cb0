// Forces and handles, some of which ask Python for their values.
#include "problems/loads.hpp"

#include "bindings/arrays.hpp"

namespace crom {
namespace {

bool read_vector(py::handle given, Double3& out) {
  py::detail::make_caster<Double3> caster;
  if (!caster.load(given, true)) return false;
  out = static_cast<Double3&>(caster);
  return std::abs(out[0]) + std::abs(out[1]) + std::abs(out[2]) < 1e38;
}

// Each row of `table` is a Load. schedule(time) gives the values of those that are `varying`, and
// schedule.checked(number, time, value) converts an odd one or says what is wrong with it.
Loads make_loads(const Input<double>& table, std::vector<size_t> varying, py::object schedule) {
  require_shape(table, {kAny, 8});
  Loads loads;
  for (const double* row = table.data(); row != table.data() + table.size(); row += 8) {
    loads.all.push_back({{row[0], row[1], row[2]}, {row[3], row[4], row[5]}, row[6], row[7]});
  }
  if (varying.empty()) return loads;
  loads.schedule = [varying, schedule](double time, std::vector<Load>& all) {
    const py::gil_scoped_acquire gil;
    const py::list values = schedule(time);
    for (size_t i = 0; i < varying.size(); ++i) {
      Double3& value = all.at(varying[i]).value;
      if (read_vector(values[i], value)) continue;
      value = schedule.attr("checked")(varying[i], time, values[i]).cast<Double3>();
    }
  };
  return loads;
}

}  // namespace

void bind_loads(py::module_& module) {
  py::class_<Loads>(module, "Loads").def(py::init(&make_loads));
}

}  // namespace crom
