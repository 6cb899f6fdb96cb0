#include "physics/solid.hpp"
#include <atomic>

#include "bindings/arrays.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

std::shared_ptr<Elements> make_elements(const Input<double>& points, const Input<int64_t>& tets) {
  require_shape(points, {kAny, 3});
  require_shape(tets, {kAny, 4});
  return std::make_shared<Elements>(points.data(), points.shape(0), tets.data(), tets.shape(0));
}

// Returns None if a position or a force is not finite. Every pass over the mesh is threaded.
template <class T>
py::object forces(const Elements& elements, const Output<T>& positions, const Input<double>& rest,
                  float mu, float lam) {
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
    if (finite) elements.compute({mu, lam}, displacement, slots);
    parallel_ranges(finite ? n : 0, 4096, [&](int64_t begin, int64_t end) {
      for (int64_t v = begin; v < end; ++v) {
        std::copy_n(elements.force(slots, v).data(), 3, out + 3 * v);
      }
      if (!all_finite(out + 3 * begin, 3 * (end - begin))) finite = false;
    });
  }
  return finite ? py::object(std::move(result)) : py::none();
}

// `motions` is (held, 3, 3): each vertex's arm, and its grip's velocity and spin.
std::shared_ptr<Equation> solid(std::shared_ptr<Elements> elements,
                                const Input<float>& inverse_masses, const Input<int64_t>& held,
                                const Input<float>& motions, float mu, float lam, float damping,
                                Float3 gravity) {
  require_shape(motions, {held.size(), 3, 3});
  std::vector<HeldVertex> vertices(held.size());
  for (size_t i = 0; i < vertices.size(); ++i) {
    const float* m = motions.data() + 9 * i;
    vertices[i] = {held.data()[i], {m[0], m[1], m[2]}, {m[3], m[4], m[5]}, {m[6], m[7], m[8]}};
  }
  return std::make_shared<Solid>(std::move(elements), to_vector(inverse_masses),
                                 std::move(vertices), SolidSettings{{mu, lam}, damping, gravity});
}

}  // namespace

void bind_solid(py::module_& module) {
  py::class_<Elements, std::shared_ptr<Elements>>(module, "Elements")
      .def(py::init(&make_elements))
      .def("forces", forces<double>)
      .def("forces", forces<float>);
  module.def("solid", solid);
}

}  // namespace crom
