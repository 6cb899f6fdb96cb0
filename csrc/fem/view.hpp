// Plain descriptions of tetrahedra and materials, for the kernels.
#pragma once

#include <cstdint>

namespace crom {

enum class Law { kCorotated, kNeoHookean };

struct Material {
  Law law;
  float mu, lam;
};

// Kelvin-Voigt damping: the stiffness at rest times `seconds`, on the rate of the Green strain.
struct Viscosity {
  const float* velocity;  // over the step before, laid out like the displacement
  float seconds, step;
};

constexpr int kBlockSize = 32;

// One tetrahedron in each lane. A lane that is not in use is all zeros.
struct alignas(64) ElementBlock {
  float rest_inverse[3][3][kBlockSize];  // of the matrix of edges from corner 0
  float volume[2][kBlockSize];           // times its shares of the material's mu and lam
  int32_t source[4][kBlockSize];         // where each corner's displacement starts, in floats
  uint16_t slot[4][kBlockSize];          // where its force is added, in floats
};

// So few that their slopes are still in the fastest cache when their stresses are known.
constexpr int kModalBlock = 16;

// Tetrahedra as a basis sees them, one in each lane. A lane that is not in use has no volume.
struct ModalElements {
  // (blocks, 3, modes + 1, 3, kModalBlock), with the mean as the last mode. One of them is null.
  const float* slopes;
  const int16_t* compact_slopes;
  const float* volumes;  // (blocks, 2, kModalBlock), as in an ElementBlock
  int64_t blocks;
  int modes;
  float mean_factor;
};

// One particle in each lane, measured in cells of the grid. An unused lane has no volume.
struct alignas(64) ParticleBlock {
  float rest[3][kBlockSize], volume[kBlockSize];
  float displacement[3][kBlockSize], velocity[3][kBlockSize];
  float gradient[3][3][kBlockSize];  // of the displacement, by the rest position
  float affine[3][3][kBlockSize];    // of the velocity, by the present position
};

// The nodes around all particles, in C order. Each holds a momentum or a velocity, and a mass.
struct NodeGrid {
  float* nodes;
  int32_t first[3], count[3];
};

// The proper rotation closest to any 3 x 3 matrix, even one of rank 0. Slow; both are row-major.
void closest_rotation(const float* matrix, float* rotation);

}  // namespace crom
