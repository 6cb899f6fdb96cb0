// The CPU kernels' mathematics, compiled for one lane.
#pragma once

#include "cuda/calls.cuh"

#define CROM_ISA cuda
#define CROM_VEC_HEADER "simd/vec_cuda.hpp"

#include "linalg/rotation.hpp"
#include "simd/vec.hpp"

namespace crom::cuda {

// Takes the place of the CPU's out-of-line function.
CROM_INLINE void closest_rotation(const float* matrix, float* rotation) {
  find_closest_rotation(matrix, rotation);
}

CROM_INLINE double read(Numbers numbers, int64_t index) {
  return numbers.doubles ? static_cast<const double*>(numbers.data)[index]
                         : static_cast<const float*>(numbers.data)[index];
}

// The threads that share a loop: those of a block, or of the whole grid.
struct Team {
  int64_t rank, size;
};

CROM_INLINE Team block_team() { return {threadIdx.x, kThreads}; }

CROM_INLINE Team grid_team() {
  return {int64_t{blockIdx.x} * kThreads + threadIdx.x, int64_t{gridDim.x} * kThreads};
}

template <class Work>
CROM_INLINE void for_each(Team team, int64_t count, Work work) {
  for (int64_t i = team.rank; i < count; i += team.size) work(i);
}

}  // namespace crom::cuda

#include "decoders/activation_kernel.hpp"
#include "fem/element_kernel.hpp"
