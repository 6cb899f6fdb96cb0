// Plain descriptions of tetrahedra and materials, for the kernels.
#pragma once

#include <cstdint>

namespace crom {

struct Corotated {
  float mu, lam;
};

constexpr int kBlockSize = 32;

// One tetrahedron in each lane. A lane that is not in use is all zeros.
struct alignas(64) ElementBlock {
  float rest_inverse[3][3][kBlockSize];  // of the matrix of edges from corner 0
  float volume[kBlockSize];
  int32_t source[4][kBlockSize];  // where each corner's displacement starts, in floats
  uint16_t slot[4][kBlockSize];   // where its force is added, in floats
};

// The proper rotation closest to any 3 x 3 matrix, even one of rank 0. Slow; both are row-major.
void closest_rotation(const float* matrix, float* rotation);

}  // namespace crom
