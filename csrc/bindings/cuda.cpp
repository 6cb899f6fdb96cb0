// Device memory is named by its address. The Python layer has checked the shapes behind it.
#include "bindings/dlpack.hpp"
#include "cuda/device.hpp"
#include "decoders/network.hpp"
#include "fem/elements.hpp"
#include "steppers/reduced.hpp"

namespace crom {
namespace {

using namespace cuda;
using Address = uintptr_t;
using Located = std::pair<Address, bool>;  // and whether it holds doubles

#ifdef CROM_CUDA_ARCHITECTURES
const Runtime* chosen = &runtime();
const std::vector<int> kArchitectures{CROM_CUDA_ARCHITECTURES};
#else
const Runtime* chosen = nullptr;
const std::vector<int> kArchitectures;
#endif

const Runtime& gpu() {
  if (chosen) return *chosen;
  throw Failure(
      "this crom-fast was built without CUDA. Install it again with CROM_CUDA=ON, which tells what "
      "is missing, or use device='cpu'.");
}

Numbers numbers(Located array) {
  return {reinterpret_cast<const void*>(array.first), array.second};
}
float* floats(Address address) { return reinterpret_cast<float*>(address); }

struct Memory {
  Place place;
  size_t bytes;
  std::shared_ptr<void> data;

  void require_fit(const py::array& array) const {
    if (static_cast<size_t>(array.nbytes()) != bytes || !(array.flags() & py::array::c_style)) {
      throw std::invalid_argument("the array does not fit the device memory");
    }
  }
};

Memory new_memory(int device, Address stream, size_t bytes) {
  return {{device, stream}, bytes, gpu().allocate({device, stream}, bytes)};
}

void upload(const Memory& memory, const py::array& from) {
  memory.require_fit(from);
  const py::gil_scoped_release release;
  gpu().upload(memory.place, from.data(), memory.data.get(), memory.bytes);
}

void download(const Memory& memory, py::array& to) {
  memory.require_fit(to);
  void* const data = to.mutable_data();
  const py::gil_scoped_release release;
  gpu().download(memory.place, memory.data.get(), data, memory.bytes);
}

// With the network on the host, which knows its shape.
struct NetworkOnDevice {
  std::shared_ptr<Network> host;
  std::unique_ptr<DeviceNetwork> device;
};

void evaluate(const NetworkOnDevice& network, Address stream, int64_t count, int64_t frames,
              Located points, Located latents, std::array<Address, 5> out) {
  network.device->evaluate(
      stream, {count, frames, numbers(points), numbers(latents), floats(out[0]), floats(out[1]),
               floats(out[2]), floats(out[3]), floats(out[4])});
}

Output<double> project(const NetworkOnDevice& network, const Input<double>& points,
                       const Input<float>& values, const Input<double>& weights,
                       const Input<double>& start, double tolerance) {
  const Network& host = *network.host;
  require_shape(points, {kAny, host.space_dim()});
  require_fit_shapes({points.shape(0), host.space_dim(), host.latent_dim(), host.components()},
                     values, weights, start);
  Output<double> q = copy_of(start.data(), {start.size()});
  double* const solution = q.mutable_data();
  {
    const py::gil_scoped_release release;
    network.device->fit(points.data(), values.data(), weights.data(), weights.size(),
                        {kFitIterations, tolerance}, solution);
  }
  return q;
}

// `points` holds those that each solver's equation reads.
std::vector<int64_t> run(const NetworkOnDevice& network, const std::vector<ReducedSolver*>& solvers,
                         const std::vector<Input<double>>& points, Output<double>& latents,
                         Output<double>& diagnostics) {
  const int64_t count = static_cast<int64_t>(solvers.size());
  require_shape(diagnostics, {count, kAny, 3});
  require_shape(latents, {count, diagnostics.shape(1), network.host->latent_dim()});
  const Records records{diagnostics.shape(1), latents.mutable_data(),
                        reinterpret_cast<Diagnostics*>(diagnostics.mutable_data())};
  std::vector<RunView> runs;
  std::vector<int64_t> completed;
  for (ReducedSolver* solver : solvers) {
    const Network& host = *network.host;
    if (!solver || solver->system().shape.latent_dim != host.latent_dim() ||
        solver->system().shape.components != host.components()) {
      throw std::invalid_argument("a solver has another decoder");
    }
    const Input<double>& read = points.at(runs.size());
    require_shape(read, {solver->system().equation->extent.points, host.space_dim()});
    runs.push_back(solver->view(read.data()));
    completed.push_back(-runs.back().steps);
  }
  const py::gil_scoped_release release;
  network.device->run(runs, records, SignalWatch());
  for (int64_t i = 0; i < count; ++i) {
    solvers[i]->adopt(runs[i]);
    completed[i] += runs[i].steps;
  }
  return completed;
}

std::unique_ptr<DeviceBasis> new_basis(int device, const Input<float>& columns) {
  require_shape(columns, {kAny, kAny});
  return gpu().basis(device, columns.data(), columns.shape(1), static_cast<int>(columns.shape(0)));
}

void multiply(const DeviceBasis& basis, Address stream, Address factors, int64_t frames,
              Address out) {
  basis.multiply(stream, floats(factors), frames, floats(out));
}

std::unique_ptr<DeviceMesh> new_mesh(int device, const Elements& elements,
                                     const Input<double>& rest) {
  require_shape(rest, {elements.vertices(), 3});
  return gpu().mesh(device, elements.blocks(), elements.block_count(), rest.data(),
                    elements.vertices());
}

int64_t solve(int device, const Equation& equation, Output<float>& frames, double dt,
              int64_t substeps, float limit) {
  const FullOrderPlan plan = plan_for(equation, frames, dt, substeps, limit);
  float* const data = frames.mutable_data();
  const py::gil_scoped_release release;
  return gpu().solve(device, equation.view(), plan, data, SignalWatch());
}

void raise_as_device_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const Failure& failure) {
    PyErr_SetString(py::module_::import("crom_fast.base.errors").attr("DeviceError").ptr(),
                    failure.what());
  }
}

}  // namespace

void bind_cuda(py::module_& module) {
  py::register_local_exception_translator(raise_as_device_error);
  module.def("cuda_architectures", [] { return kArchitectures; });
  module.def("cuda_device_count", [] { return gpu().device_count(); });
  module.def("cuda_devices", [] { return gpu().devices(); });
  // Lets the tests put the same kernels, built for an emulator, in the GPU's place.
  module.def("use_cuda_runtime",
             [](Address address) { chosen = reinterpret_cast<const Runtime*>(address); });
  module.def("describe_tensor", describe_tensor);
  module.def("cuda_solve", solve, py::arg("device"), py::arg("equation"),
             py::arg("frames").noconvert(), py::arg("dt"), py::arg("substeps"), py::arg("limit"));
  py::class_<Memory>(module, "DeviceMemory")
      .def(py::init(&new_memory))
      .def("upload", upload)
      .def("download", download, py::arg("to").noconvert())
      .def_property_readonly(
          "address", [](const Memory& m) { return reinterpret_cast<Address>(m.data.get()); });
  py::class_<NetworkOnDevice>(module, "DeviceNetwork")
      .def(py::init([](int device, std::shared_ptr<Network> host) {
        if (!host) throw std::invalid_argument("the network is missing");
        return NetworkOnDevice{host, gpu().network(device, host->view())};
      }))
      .def("evaluate", evaluate, py::call_guard<py::gil_scoped_release>())
      .def("project", project)
      .def("run", run, py::arg("solvers"), py::arg("points"), py::arg("latents").noconvert(),
           py::arg("diagnostics").noconvert());
  py::class_<DeviceBasis>(module, "DeviceBasis")
      .def(py::init(&new_basis))
      .def("multiply", multiply, py::call_guard<py::gil_scoped_release>());
  py::class_<DeviceMesh>(module, "DeviceMesh")
      .def(py::init(&new_mesh))
      .def(
          "forces",
          [](const DeviceMesh& mesh, Address stream, Material material, Located positions,
             Address out) { mesh.forces(stream, material, numbers(positions), floats(out)); },
          py::call_guard<py::gil_scoped_release>());
}

}  // namespace crom
