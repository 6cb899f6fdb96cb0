// What may change in a body between two steps: its loads and its grips' poses.
#include "bindings/arrays.hpp"
#include "problems/floating_body.hpp"

namespace crom {
namespace {

// Each load's force or target. Returns whether the equation has as many, and all are constant.
bool move_loads(Equation& equation, const std::vector<Double3>& values) {
  Loads* const loads = equation.loads();
  if (!loads || loads->schedule || loads->all.size() != values.size()) return false;
  for (size_t i = 0; i < values.size(); ++i) loads->all[i].value = values[i];
  return true;
}

// Each is its value, its stiffness, and its region's centre and reach (3, latents).
using ReachedLoad = std::tuple<Double3, double, Double3, Input<float>>;

void set_loads(FloatingBody& body, const std::vector<ReachedLoad>& given, double mass) {
  Loads loads;
  std::vector<float> reaches;
  for (const auto& [value, stiffness, centre, reach] : given) {
    require_shape(reach, {3, body.latents()});
    loads.all.push_back({value, centre, stiffness, mass});
    reaches.insert(reaches.end(), reach.data(), reach.data() + reach.size());
  }
  body.set_loads(std::move(loads), reaches.data());
}

// Returns whether there is one plain, rigid matrix for each grip. If not, it changes nothing.
bool aim(FloatingBody& body, const py::list& matrices, double time) {
  std::vector<Pose> poses(body.grip_count());
  if (matrices.size() != poses.size()) return false;
  for (size_t i = 0; i < poses.size(); ++i) {
    if (!read_pose(matrices[i], poses[i])) return false;
  }
  return body.aim(poses.data(), time), true;
}

Output<double> poses_of(FloatingBody& body, double time) {
  std::vector<Pose> poses(body.grip_count());
  body.read_poses(poses.data(), time);
  Output<double> matrices(std::vector<py::ssize_t>{static_cast<py::ssize_t>(poses.size()), 4, 4});
  for (size_t i = 0; i < poses.size(); ++i) poses[i].store(matrices.mutable_data() + 16 * i);
  return matrices;
}

}  // namespace

void bind_bodies(py::module_& module) {
  py::class_<FloatingBody, Equation, std::shared_ptr<FloatingBody>>(module, "FloatingBody")
      .def("set_loads", set_loads)
      .def("aim", aim)
      .def("poses", poses_of)
      .def("take_over", &FloatingBody::take_over)
      .def_property_readonly("grip_count", &FloatingBody::grip_count);
  module.def("move_loads", move_loads);
  module.def("is_rigid", [](const Input<double>& matrix) {
    require_shape(matrix, {4, 4});
    return Pose::is_rigid(matrix.data());
  });
  module.def("rotation_matrix", [](const Double3& vector) {
    Output<double> matrix(std::vector<py::ssize_t>{3, 3});
    const Matrix3 rotation = rotation_by(Triple::of(vector.data()));
    for (int i = 0; i < 3; ++i) rotation[i].store(matrix.mutable_data() + 3 * i);
    return matrix;
  });
  module.def("rotation_vector", [](const Input<double>& matrix) {
    require_shape(matrix, {3, 3});
    return copy_of(rotation_vector(Matrix3::of(matrix.data())).at, {3});
  });
}

}  // namespace crom
