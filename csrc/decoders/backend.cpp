// Compiled once for each instruction set.
#include "decoders/backpropagate_kernel.hpp"
#include "decoders/evaluate_kernel.hpp"
#include "decoders/kernels.hpp"

namespace crom::CROM_ISA {

constexpr int kTilePoints = kTileVectors * kLanes;
const NetworkKernels kNetworkKernels = {kTilePoints, evaluate, backpropagate, sines};

}  // namespace crom::CROM_ISA
