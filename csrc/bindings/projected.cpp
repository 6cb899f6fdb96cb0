// Equations on the coefficients of a basis.
#include "bindings/arrays.hpp"
#include "parallel/pool.hpp"
#include "problems/fluid.hpp"
#include "problems/implicit_body.hpp"
#include "problems/projected_body.hpp"
#include "problems/projected_flow.hpp"

namespace crom {
namespace {

std::shared_ptr<Cubature> make_cubature(const Input<float>& slopes, const Input<float>& volumes) {
  require_shape(volumes, {kAny, 2});
  require_shape(slopes, {volumes.shape(0), 3, 3, kAny});
  if (slopes.shape(3) < 2) throw std::invalid_argument("the basis is empty");
  return std::make_shared<Cubature>(slopes.data(), volumes.data(), volumes.shape(0),
                                    static_cast<int>(slopes.shape(3)) - 1);
}

// Both `states` and the result are (count, modes).
Output<float> modal_forces(const Cubature& cubature, const Material& material,
                           const Input<float>& states) {
  require_shape(states, {kAny, cubature.modes});
  Output<float> result({states.shape(0), states.shape(1)});
  std::vector<float> forces(cubature.padded_modes());
  for (py::ssize_t i = 0; i < states.shape(0); ++i) {
    cubature.forces(material, states.data(i, 0), forces.data());
    std::copy_n(forces.begin(), cubature.modes, result.mutable_data(i, 0));
  }
  return result;
}

// Minus the first Piola-Kirchhoff stress, for gradients of the displacement.
Output<float> restoring_stresses(const Material& material, const Input<float>& gradients) {
  require_shape(gradients, {kAny, 3, 3});
  Output<float> result({gradients.shape(0), gradients.shape(1), gradients.shape(2)});
  fem_kernels().restoring_stresses(material, 1, gradients.data(), gradients.shape(0),
                                   result.mutable_data());
  return result;
}

std::shared_ptr<Surface> make_surface(const Input<float>& shapes, const Input<float>& masses,
                                      int prescribed) {
  require_shape(shapes, {masses.size(), 3, kAny});
  const int modes = static_cast<int>(shapes.shape(2)) - 1;
  if (prescribed < 0 || prescribed > modes) throw std::invalid_argument("no such modes");
  return std::make_shared<Surface>(shapes.data(), to_vector(masses), modes, prescribed);
}

// `grips` is (features, prescribed modes), and `reaches` is (loads, modes + 1, 3).
ModalDrive make_drive(const Input<double>& grips, std::vector<double> spins,
                      const Input<float>& gravity, float damping, double full_step, Loads loads,
                      const Input<float>& reaches) {
  require_shape(grips, {kAny, kAny});
  require_shape(reaches, {kAny, kAny, 3});
  std::vector<Vector3> rows(reaches.size() / 3);
  for (size_t i = 0; i < rows.size(); ++i) rows[i] = load3(reaches.data() + 3 * i);
  return {{grips.shape(1), grips.shape(0), to_vector(grips)},
          std::move(spins),
          to_vector(gravity),
          damping,
          full_step,
          std::move(loads),
          std::move(rows)};
}

TallMatrix tall(const Input<float>& matrix) {
  require_shape(matrix, {kAny, kAny});
  return {matrix.data(), matrix.shape(0), static_cast<int>(matrix.shape(1))};
}

std::shared_ptr<Equation> projected_body(std::shared_ptr<Cubature> cubature, Material material,
                                         ModalDrive drive, const Input<float>& mobility,
                                         std::shared_ptr<Surface> surface,
                                         std::vector<Obstacle> obstacles, float frequency,
                                         int substeps) {
  if (!cubature || !surface || surface->modes != cubature->modes) {
    throw std::invalid_argument("the surface and the elements do not fit together");
  }
  Contact contact(std::move(surface), std::move(obstacles), frequency);
  return std::make_shared<ProjectedBody>(std::move(cubature), material, std::move(drive),
                                         tall(mobility), std::move(contact), substeps);
}

std::shared_ptr<RestMatrices> make_rest(float kept, const Input<float>& accurate,
                                        const Input<float>& safe, const Input<float>& correction,
                                        const Input<float>& strain) {
  return std::make_shared<RestMatrices>(
      RestMatrices{kept, tall(accurate), tall(safe), tall(correction), tall(strain)});
}

std::shared_ptr<Equation> implicit_body(std::shared_ptr<Cubature> cubature, Material material,
                                        ModalDrive drive, std::shared_ptr<RestMatrices> rest) {
  if (!cubature || !rest) throw std::invalid_argument("a part of the body is missing");
  return std::make_shared<ImplicitBody>(std::move(cubature), material, std::move(drive),
                                        std::move(rest));
}

std::shared_ptr<Tracers> make_tracers(std::array<int, 2> cells, const Input<float>& columns,
                                      const Input<float>& departures, const Input<int32_t>& axes) {
  require_shape(columns, {face_count(cells.data()), kAny});
  require_shape(departures, {axes.size(), 2, columns.shape(1)});
  if (std::min(cells[0], cells[1]) < 2 || columns.shape(1) < 2 || !axes.size()) {
    throw std::invalid_argument("the grid, the basis or the tracers are empty");
  }
  return std::make_shared<Tracers>(cells.data(), columns.data(),
                                   static_cast<int>(columns.shape(1)) - 1, departures.data(),
                                   to_vector(axes));
}

// From `states` (count, modes) to (count, tracers).
Output<float> look(const Tracers& tracers, const Input<float>& states) {
  require_shape(states, {kAny, tracers.modes});
  Output<float> result({states.shape(0), py::ssize_t{tracers.count()}});
  Tracers::Workspace work(tracers);
  for (py::ssize_t i = 0; i < states.shape(0); ++i) {
    tracers.look(states.data(i, 0), work, result.mutable_data(i, 0));
  }
  return result;
}

std::shared_ptr<Equation> projected_flow(std::shared_ptr<Tracers> tracers,
                                         const Input<float>& rates, int substeps) {
  if (!tracers) throw std::invalid_argument("there are no tracers");
  require_shape(rates, {tracers->modes, tracers->count() + tracers->modes + 1});
  return std::make_shared<ProjectedFlow>(std::move(tracers), rates.data(), substeps);
}

Output<float> transport(Equation& equation, const Input<float>& across, float dt) {
  auto* const fluid = dynamic_cast<Fluid*>(&equation);
  if (!fluid) throw std::invalid_argument("only a fluid transports itself");
  require_shape(across, {equation.extent.points});
  return copy_of(fluid->transport(across.data(), dt).data(), {across.size()});
}

}  // namespace

void bind_projected(py::module_& module) {
  py::class_<Cubature, std::shared_ptr<Cubature>>(module, "Cubature")
      .def(py::init(&make_cubature))
      .def("forces", modal_forces);
  py::class_<Surface, std::shared_ptr<Surface>>(module, "Surface").def(py::init(&make_surface));
  py::class_<ModalDrive>(module, "ModalDrive").def(py::init(&make_drive));
  module.def("restoring_stresses", restoring_stresses);
  py::class_<Tracers, std::shared_ptr<Tracers>>(module, "Tracers")
      .def(py::init(&make_tracers))
      .def("look", look);
  module.def("projected_flow", projected_flow);
  module.def("transport", transport);
  module.def("projected_body", projected_body);
  py::class_<RestMatrices, std::shared_ptr<RestMatrices>>(module, "RestMatrices")
      .def(py::init(&make_rest));
  module.def("implicit_span", [](float kept) { return AlphaScheme::keeping(kept).span(); });
  module.def("implicit_body", implicit_body);
}

}  // namespace crom
