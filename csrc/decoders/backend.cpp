// Compiled once for each instruction set.
#include "decoders/backpropagate_kernel.hpp"
#include "decoders/evaluate_kernel.hpp"
#include "decoders/kernels.hpp"

namespace crom::CROM_ISA {

static void sines(const float* angles, int64_t count, float* values, float* slopes) {
  for (int64_t i = 0; i < count; i += kLanes) {
    Vec slope;
    store(values + i, Sine::value(load(angles + i), slope));
    store(slopes + i, slope);
  }
}

constexpr int kTilePoints = kTileVectors * kLanes;
const NetworkKernels kNetworkKernels = {kTilePoints, evaluate, backpropagate, sines};

}  // namespace crom::CROM_ISA
