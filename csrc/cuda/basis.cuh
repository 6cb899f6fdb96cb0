#pragma once

#include "cuda/calls.cuh"

namespace crom::cuda {

std::unique_ptr<DeviceBasis> make_basis(int device, const float* columns, int64_t rows, int count);

}  // namespace crom::cuda
