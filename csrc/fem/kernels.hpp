#pragma once

#include "fem/view.hpp"
#include "simd/dispatch.hpp"

namespace crom {

struct FemKernels {
  void (*element_forces)(const ElementBlock*, int64_t blocks, const Material&,
                         const float* displacement, float* slots);
  void (*viscous_forces)(const ElementBlock*, int64_t blocks, const Material&,
                         const float* displacement, const Viscosity&, float* slots);
  void (*restoring_stresses)(const Material&, float scale, const float* gradients, int64_t count,
                             float* out);
  // `forces` has room for a multiple of four modes, and `scratch` for kMaxLanes times as many.
  void (*modal_forces)(const ModalElements&, const Material&, const float* coefficients,
                       float* forces, float* scratch);
  void (*element_works)(const ElementBlock*, int64_t blocks, const Material&,
                        const float* displacement, const float* motion, float* works);
  void (*particles_to_grid)(const ParticleBlock*, int64_t blocks, const Material&, float dt,
                            const NodeGrid&);
  void (*grid_to_particles)(ParticleBlock*, int64_t blocks, float dt, const NodeGrid&);
};
CROM_DISPATCH(FemKernels, fem_kernels)

}  // namespace crom
