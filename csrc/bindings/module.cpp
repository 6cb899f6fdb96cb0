#include <string>

#include "bindings/arrays.hpp"
#include "parallel/pool.hpp"
#include "simd/dispatch.hpp"
#include "simd/memory.hpp"

namespace crom {
namespace {

std::vector<std::string> backend_names() {
  std::vector<std::string> names;
  for (auto entry = usable_backends(); *entry; ++entry) names.emplace_back((*entry)->name);
  return names;
}

double multiply_add_burst(int64_t rounds) {
  float sink[kMaxLanes];
  return backend().multiply_add_burst(rounds, 0.5f, sink);
}

template <class T>
bool array_is_finite(const Output<T>& array) {
  return all_finite(array.data(), array.size());
}

}  // namespace
}  // namespace crom

PYBIND11_MODULE(_core, module) {
  using namespace crom;
  module.def("backends", backend_names);
  module.def("backend", [] { return backend().name; });
  module.def("set_backend", [](const std::string& name) { return set_backend(name.c_str()); });
  module.def("num_threads", num_threads);
  module.def("set_num_threads", set_num_threads);
  module.def("multiply_add_burst", multiply_add_burst);
  module.def("all_finite", array_is_finite<float>, py::arg("array").noconvert());
  module.def("all_finite", array_is_finite<double>, py::arg("array").noconvert());
  bind_field(module);
  bind_equations(module);
  bind_solid(module);
  bind_dynamics(module);
  bind_cuda(module);
}
