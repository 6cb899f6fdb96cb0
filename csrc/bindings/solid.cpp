#include "physics/solid.hpp"
#include "bindings/arrays.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

std::shared_ptr<Elements> make_elements(const Input<double>& points, const Input<int64_t>& tets) {
  require_shape(points, {kAny, 3});
  require_shape(tets, {kAny, 4});
  return std::make_shared<Elements>(points.data(), points.shape(0), tets.data(), tets.shape(0));
}

Output<float> forces(const Elements& elements, const Input<float>& displacement, float mu,
                     float lam) {
  const int64_t n = elements.vertices();
  require_shape(displacement, {n, 3});
  Output<float> result({n, int64_t{3}});
  float* const out = result.mutable_data();
  {
    const py::gil_scoped_release release;
    float* const slots = kernel_scratch(elements.slot_floats() + 3 * n + 1);
    float* const padded = slots + elements.slot_floats();
    parallel_ranges(3 * n, 32768, [&](int64_t begin, int64_t end) {
      std::copy(displacement.data() + begin, displacement.data() + end, padded + begin);
    });
    elements.compute({mu, lam}, padded, slots);
    parallel_ranges(n, 4096, [&](int64_t begin, int64_t end) {
      for (int64_t v = begin; v < end; ++v)
        std::copy_n(elements.force(slots, v).data(), 3, out + 3 * v);
    });
  }
  return result;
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
      .def("forces", forces);
  module.def("solid", solid);
}

}  // namespace crom
