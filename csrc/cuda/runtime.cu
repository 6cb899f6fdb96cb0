#include "cuda/basis.cuh"
#include "cuda/equation.cuh"
#include "cuda/network.cuh"

namespace crom::cuda {
namespace {

class CudaRuntime final : public Runtime {
 public:
  int device_count() const override {
    int count = 0;
    check(cudaGetDeviceCount(&count));
    if (count == 0) check(cudaErrorNoDevice);
    return count;
  }

  std::vector<std::string> devices() const override {
    std::vector<std::string> names;
    for (int device = 0, count = device_count(); device < count; ++device) {
      cudaDeviceProp properties;
      check(cudaGetDeviceProperties(&properties, device));
      names.emplace_back(properties.name);
    }
    return names;
  }

  std::shared_ptr<void> allocate(Place place, size_t bytes) const override {
    const OnDevice current(place.device);
    return cuda::allocate(place, bytes);
  }

  void upload(Place place, const void* from, void* to, size_t bytes) const override {
    const OnDevice current(place.device);
    cuda::upload(place, from, to, bytes);
  }

  void download(Place place, const void* from, void* to, size_t bytes) const override {
    const OnDevice current(place.device);
    cuda::download(place, from, to, bytes);
  }

  std::unique_ptr<DeviceNetwork> network(int device, const NetworkView& net) const override {
    const OnDevice current(device);
    return std::make_unique<Network>(device, net);
  }

  std::unique_ptr<DeviceBasis> basis(int device, const float* columns, int64_t rows,
                                     int count) const override {
    const OnDevice current(device);
    return make_basis(device, columns, rows, count);
  }

  std::unique_ptr<DeviceMesh> mesh(int device, const ElementBlock* blocks, int64_t count,
                                   const double* rest, int64_t vertices) const override {
    const OnDevice current(device);
    return make_mesh(device, blocks, count, rest, vertices);
  }

  int64_t solve(int device, const EquationView& equation, const FullOrderPlan& plan, float* frames,
                const Interrupt& interrupted) const override {
    const OnDevice current(device);
    return solve_on_device(device, equation, plan, frames, interrupted);
  }
};

}  // namespace

const Runtime& runtime() {
  static const CudaRuntime instance;
  return instance;
}

}  // namespace crom::cuda
