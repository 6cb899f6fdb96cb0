// Many frames of a linear or a separable decoder, as one matrix product.
#include "cuda/basis.cuh"

namespace crom::cuda {
namespace {

constexpr int kFramesAtOnce = 16;

struct Product {
  const float* columns;  // (count, rows), so that a warp reads neighbouring floats
  const float* factors;  // (frames, count)
  float* out;            // (frames, rows)
  int64_t rows, frames, groups, tiles;
  int count;
};

// A thread has one row of some frames. Neighbouring blocks share their rows, through the cache.
__global__ void __launch_bounds__(kThreads) product_kernel(Product job) {
  for (int64_t tile = blockIdx.x; tile < job.tiles; tile += gridDim.x) {
    const int64_t row = tile / job.groups * kThreads + threadIdx.x;
    const int64_t first = tile % job.groups * kFramesAtOnce, left = job.frames - first;
    if (row >= job.rows) continue;
    float sums[kFramesAtOnce] = {};
    for (int j = 0; j < job.count; ++j) {
      const float entry = job.columns[j * job.rows + row];
      const float* const factors = job.factors + first * job.count + j;
      for (int f = 0; f < kFramesAtOnce; ++f) {
        if (f < left) sums[f] += entry * factors[f * job.count];
      }
    }
    for (int f = 0; f < kFramesAtOnce; ++f) {
      if (f < left) job.out[(first + f) * job.rows + row] = sums[f];
    }
  }
}

class Basis final : public DeviceBasis {
 public:
  Basis(int device, const float* columns, int64_t rows, int count)
      : device_(device),
        count_(count),
        rows_(rows),
        memory_(device, [&](Arena& arena) { columns_ = arena.copy(columns, rows * count); }) {}

  void multiply(uintptr_t stream, const float* factors, int64_t frames, float* out) const override {
    const OnDevice current(device_);
    const int64_t groups = (frames + kFramesAtOnce - 1) / kFramesAtOnce;
    const int64_t tiles = groups * ((rows_ + kThreads - 1) / kThreads);
    launch(product_kernel, Place{device_, stream}, blocks_for(tiles, 1), 0,
           Product{columns_, factors, out, rows_, frames, groups, tiles, count_});
  }

 private:
  const int device_, count_;
  const int64_t rows_;
  const float* columns_ = nullptr;
  const Arena memory_;
};

}  // namespace

std::unique_ptr<DeviceBasis> make_basis(int device, const float* columns, int64_t rows, int count) {
  return std::make_unique<Basis>(device, columns, rows, count);
}

}  // namespace crom::cuda
