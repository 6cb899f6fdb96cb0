#include "problems/solid.hpp"
#include <atomic>

#include "bindings/arrays.hpp"
#include "parallel/pool.hpp"
#include "problems/particles.hpp"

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

// `grips` is (grips, 4, 3): each one's point, normal, velocity and spin.
Body make_body(Material material, float density, float damping, Float3 gravity,
               const Input<float>& grips, std::vector<Obstacle> obstacles, const Input<float>& rest,
               const Input<int32_t>& holders) {
  require_shape(grips, {kAny, 4, 3});
  require_shape(rest, {kAny, 3});
  std::vector<Grip> unpacked;
  for (const float* row = grips.data(); row != grips.data() + grips.size(); row += 12) {
    unpacked.push_back({load3(row), load3(row + 3), load3(row + 6), load3(row + 9)});
  }
  return {material,
          density,
          damping,
          load3(gravity.data()),
          std::move(unpacked),
          std::move(obstacles),
          to_vector(rest),
          to_vector(holders)};
}

std::shared_ptr<Equation> solid(const Body& body, std::shared_ptr<Elements> elements,
                                const Input<float>& inverse_masses, Loads loads,
                                const std::vector<std::pair<Input<int32_t>, Input<float>>>& given) {
  std::vector<Region> regions;
  for (const auto& [points, shares] : given)
    regions.push_back({to_vector(points), to_vector(shares)});
  return std::make_shared<Solid>(body, std::move(elements), to_vector(inverse_masses),
                                 std::move(loads), std::move(regions));
}

std::shared_ptr<Equation> weak_body(const Body& body) { return std::make_shared<WeakBody>(body); }

std::shared_ptr<Equation> particles(const Body& body, const Input<float>& volumes, float cell) {
  return std::make_shared<Particles>(body, to_vector(volumes), cell);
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
  py::class_<Body>(module, "Body").def(py::init(&make_body));
  py::class_<Elements, std::shared_ptr<Elements>>(module, "Elements")
      .def(py::init(&make_elements))
      .def("forces", forces<double>)
      .def("forces", forces<float>)
      .def("works", works);
  module.def("solid", solid);
  module.def("weak_body", weak_body);
  module.def("particles", particles);
}

}  // namespace crom
