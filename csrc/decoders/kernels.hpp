#pragma once

#include "decoders/view.hpp"
#include "simd/dispatch.hpp"

namespace crom {

struct NetworkKernels {
  int tile_points;
  void (*evaluate)(const NetworkView&, const float* first_bias, const FieldQuery&, int64_t begin,
                   int64_t end, float* scratch);
  double (*backpropagate)(const NetworkView&, const Minibatch&, int64_t begin, int64_t end,
                          float* gradients, float* scratch);
  // All three arrays have room for whole vectors.
  void (*sines)(const float* angles, int64_t count, float* sines, float* cosines);
};
CROM_DISPATCH(NetworkKernels, network_kernels)

}  // namespace crom
