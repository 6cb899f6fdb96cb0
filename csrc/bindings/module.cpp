#include <string>

#include "bindings/arrays.hpp"
#include "parallel/pool.hpp"
#include "simd/dispatch.hpp"
#include "simd/memory.hpp"

namespace crom {
namespace {

std::vector<std::string> backend_names() {
  std::vector<std::string> names;
  for (Backend usable : usable_backends()) names.emplace_back(name_of(usable));
  return names;
}

double multiply_add_burst(int64_t rounds) {
  float sink[kMaxLanes];
  return peak_kernels().multiply_add_burst(rounds, 0.5f, sink);
}

template <class T>
bool array_is_finite(const Output<T>& array) {
  return all_finite(array.data(), array.size());
}

}  // namespace
}  // namespace crom

PYBIND11_MODULE(core, module) {
  using namespace crom;
  module.def("backends", backend_names);
  module.def("backend", [] { return name_of(backend()); });
  module.def("set_backend", [](const std::string& name) { return set_backend(name.c_str()); });
  module.def("num_threads", num_threads);
  module.def("set_num_threads", set_num_threads);
  module.def("multiply_add_burst", multiply_add_burst);
  module.def("all_finite", array_is_finite<float>, py::arg("array").noconvert());
  module.def("all_finite", array_is_finite<double>, py::arg("array").noconvert());
  bind_decoders(module);
  bind_problems(module);
  bind_solid(module);
  bind_bodies(module);
  bind_steppers(module);
  bind_traced(module);
  bind_operators(module);
  bind_runtime(module);
  bind_cuda(module);
}
