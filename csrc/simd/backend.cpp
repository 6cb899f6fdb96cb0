// Compiled once for each instruction set.
#include "fem/forces_kernel.hpp"
#include "fem/particles_kernel.hpp"
#include "field/backpropagate_kernel.hpp"
#include "field/evaluate_kernel.hpp"
#include "simd/dispatch.hpp"
#include "simd/peak.hpp"

namespace crom::CROM_ISA {

extern const Backend kBackend;
const Backend kBackend = {CROM_ISA_NAME,     kTileVectors* kLanes, evaluate,
                          backpropagate,     element_forces,       restoring_stresses,
                          particles_to_grid, grid_to_particles,    multiply_add_burst};

}  // namespace crom::CROM_ISA
