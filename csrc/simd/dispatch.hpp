// The kernels of each instruction set, and the choice between them at run time.
#pragma once

#include <cstdint>

namespace crom {

struct NetworkView;
struct FieldQuery;
struct Minibatch;
struct ElementBlock;
struct Material;
struct ParticleBlock;
struct NodeGrid;

constexpr int kMaxLanes = 16;

struct Backend {
  const char* name;
  int tile_points;
  void (*evaluate)(const NetworkView&, const float* first_bias, const FieldQuery&, int64_t begin,
                   int64_t end, float* scratch);
  double (*backpropagate)(const NetworkView&, const Minibatch&, int64_t begin, int64_t end,
                          float* gradients, float* scratch);
  void (*element_forces)(const ElementBlock*, int64_t blocks, const Material&,
                         const float* displacement, float* slots);
  void (*restoring_stresses)(const Material&, float scale, const float* gradients, int64_t count,
                             float* out);
  void (*particles_to_grid)(const ParticleBlock*, int64_t blocks, const Material&, float dt,
                            const NodeGrid&);
  void (*grid_to_particles)(ParticleBlock*, int64_t blocks, float dt, const NodeGrid&);
  double (*multiply_add_burst)(int64_t rounds, float seed, float* sink);
};

// The back ends that this processor can run, best first, ending with a null pointer.
const Backend* const* usable_backends();
const Backend& backend();
// Returns false if no usable back end has this name.
bool set_backend(const char* name);

}  // namespace crom
