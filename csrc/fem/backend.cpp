// Compiled once for each instruction set.
#include "fem/forces_kernel.hpp"
#include "fem/kernels.hpp"
#include "fem/modal_kernel.hpp"
#include "fem/particles_kernel.hpp"

namespace crom::CROM_ISA {

const FemKernels kFemKernels = {element_forces, viscous_forces,    restoring_stresses, modal_forces,
                                element_works,  particles_to_grid, grid_to_particles};

}  // namespace crom::CROM_ISA
