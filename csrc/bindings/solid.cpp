// Elastic forces and obstacles.
#include <atomic>

#include "bindings/arrays.hpp"
#include "fem/kernels.hpp"
#include "parallel/pool.hpp"
#include "problems/solid.hpp"

namespace crom {
namespace {

std::shared_ptr<Elements> make_elements(const Input<double>& points, const Input<int64_t>& tets,
                                        const std::optional<Input<float>>& grading) {
  require_shape(points, {kAny, 3});
  require_shape(tets, {kAny, 4});
  if (grading) require_shape(*grading, {tets.shape(0), 2});
  return std::make_shared<Elements>(points.data(), points.shape(0), tets.data(), tets.shape(0),
                                    grading ? grading->data() : nullptr);
}

// Returns None if a position or a force is not finite. Every pass over the mesh is threaded.
template <class T>
py::object forces(const Elements& elements, const Output<T>& positions, const Input<double>& rest,
                  const Material& material) {
  const int64_t n = elements.vertices();
  require_shape(positions, {n, 3});
  require_shape(rest, {n, 3});
  Output<float> result({n, int64_t{3}});
  float* const out = result.mutable_data();
  std::atomic<bool> finite{true};
  {
    const py::gil_scoped_release release;
    float* const slots = kernel_scratch(elements.slot_floats() + 3 * n + 1);
    float* const displacement = slots + elements.slot_floats();
    parallel_ranges(3 * n, 16384, [&](int64_t begin, int64_t end) {
      std::transform(positions.data() + begin, positions.data() + end, rest.data() + begin,
                     displacement + begin, [](T p, double x) { return static_cast<float>(p - x); });
      if (!all_finite(displacement + begin, end - begin)) finite = false;
    });
    if (finite) elements.compute(material, displacement, slots);
    parallel_ranges(finite ? n : 0, 4096, [&](int64_t begin, int64_t end) {
      for (int64_t v = begin; v < end; ++v) {
        std::copy_n(elements.force(slots, v).data(), 3, out + 3 * v);
      }
      if (!all_finite(out + 3 * begin, 3 * (end - begin))) finite = false;
    });
  }
  return finite ? py::object(std::move(result)) : py::none();
}

Output<float> works(const Elements& elements, const Material& material,
                    const Input<float>& displacement, const Input<float>& motion) {
  require_shape(displacement, {elements.vertices(), 3});
  require_shape(motion, {elements.vertices(), 3});
  std::vector<float> both = to_vector(displacement);
  both.insert(both.end(), motion.data(), motion.data() + motion.size());
  both.push_back(0);  // the kernel reads one more
  Output<float> result(elements.count());
  elements.works(material, both.data(), both.data() + motion.size(), result.mutable_data());
  return result;
}

Obstacle make_obstacle(Obstacle::Shape shape, Float3 a, Float3 b, Float3 velocity, float friction,
                       float skin) {
  return {shape, load3(a.data()), load3(b.data()), load3(velocity.data()), friction, skin};
}

// At time 0, and negative inside.
Output<float> distances(const Obstacle& obstacle, const Input<float>& points) {
  require_shape(points, {kAny, 3});
  Output<float> result(points.shape(0));
  float* const out = result.mutable_data();
  for (py::ssize_t i = 0; i < result.size(); ++i) {
    out[i] = obstacle.distance(load3(points.data() + 3 * i));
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

}  // namespace

void bind_solid(py::module_& module) {
  py::enum_<Law>(module, "Law")
      .value("corotated", Law::kCorotated)
      .value("neo_hookean", Law::kNeoHookean);
  py::class_<Material>(module, "Material").def(py::init<Law, float, float>());
  py::enum_<Obstacle::Shape>(module, "Shape")
      .value("plane", Obstacle::Shape::kPlane)
      .value("box", Obstacle::Shape::kBox)
      .value("sphere", Obstacle::Shape::kSphere);
  py::class_<Obstacle>(module, "Obstacle")
      .def(py::init(&make_obstacle))
      .def("distances", distances);
  py::class_<Elements, std::shared_ptr<Elements>>(module, "Elements")
      .def(py::init(&make_elements))
      .def("forces", forces<double>)
      .def("forces", forces<float>)
      .def("works", works);
  module.def("restoring_stresses", restoring_stresses);
}

}  // namespace crom
