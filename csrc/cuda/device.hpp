// All that the rest of the package sees of CUDA. It needs no CUDA header, and no driver to load.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "decoders/view.hpp"
#include "steppers/full_order.hpp"
#include "steppers/view.hpp"

namespace crom::cuda {

// Its message is for the user.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A GPU and a stream on it. Work is queued there, and is not waited for unless that is said.
struct Place {
  int device = 0;
  uintptr_t stream = 0;
};

// Floats of either size, in device memory.
struct Numbers {
  const void* data;
  bool doubles;
};

// Each of `frames` latent vectors at each of `count` points. The outputs are shaped as a
// FieldQuery's, after an axis for the frames, and are in device memory.
struct Evaluation {
  int64_t count, frames;
  Numbers points, latents;
  float *value, *dx, *dq, *laplacian, *hessian;
};

// Where a batch's steps are recorded, in host memory.
struct Records {
  int64_t steps;
  double* latents;           // (runs, steps, r)
  Diagnostics* diagnostics;  // (runs, steps)
};

class DeviceNetwork {
 public:
  virtual ~DeviceNetwork() = default;
  virtual void evaluate(uintptr_t stream, const Evaluation& job) const = 0;
  // These two take host memory, and wait. Gauss-Newton moves q until g(q) is closest to the target.
  virtual void fit(const double* points, const float* target, const double* weights, int64_t count,
                   Stopping stopping, double* q) const = 0;
  // Each run takes the steps, or stops before one that fails.
  virtual void run(std::vector<RunView>& runs, Records records, const Interrupt&) const = 0;
};

class DeviceBasis {
 public:
  virtual ~DeviceBasis() = default;
  // From (frames, count) to (frames, rows), both in device memory.
  virtual void multiply(uintptr_t stream, const float* factors, int64_t frames,
                        float* out) const = 0;
};

class DeviceMesh {
 public:
  virtual ~DeviceMesh() = default;
  virtual void forces(uintptr_t stream, Material material, Numbers positions, float* out) const = 0;
};

class Runtime {
 public:
  virtual ~Runtime() = default;
  // Both fail if there is no GPU. Asking for their names takes milliseconds.
  virtual int device_count() const = 0;
  virtual std::vector<std::string> devices() const = 0;

  // It is freed in the stream's order, so queued work may outlive the pointer.
  virtual std::shared_ptr<void> allocate(Place place, size_t bytes) const = 0;
  // After either, the host memory is free for other use.
  virtual void upload(Place place, const void* from, void* to, size_t bytes) const = 0;
  virtual void download(Place place, const void* from, void* to, size_t bytes) const = 0;

  virtual std::unique_ptr<DeviceNetwork> network(int device, const NetworkView& net) const = 0;
  // `columns` is (count, rows), in host memory.
  virtual std::unique_ptr<DeviceBasis> basis(int device, const float* columns, int64_t rows,
                                             int count) const = 0;
  virtual std::unique_ptr<DeviceMesh> mesh(int device, const ElementBlock* blocks, int64_t count,
                                           const double* rest, int64_t vertices) const = 0;
  // As solve_full_order, by forward Euler.
  virtual int64_t solve(int device, const EquationView& equation, const FullOrderPlan& plan,
                        float* frames, const Interrupt&) const = 0;
};

// Defined only in a build with CUDA.
const Runtime& runtime();

}  // namespace crom::cuda
