// Forces on a whole mesh, and the full-order solver.
#include "cuda/equation.cuh"

namespace crom::cuda {
namespace {

__global__ void __launch_bounds__(kThreads)
    displace_kernel(Numbers positions, const double* rest, int64_t floats, float* displacement,
                    float* forces) {
  for_each(grid_team(), floats, [&](int64_t i) {
    displacement[i] = static_cast<float>(read(positions, i) - rest[i]);
    forces[i] = 0;
  });
}

__global__ void __launch_bounds__(kThreads, 1)
    forces_kernel(const ElementBlock* blocks, int64_t count, Material material,
                  const float* displacement, float* forces) {
  add_forces(grid_team(), blocks, count, material, displacement, forces);
}

// `other` holds a solid's forces, which are cleared for the next step. An equation on a grid reads
// its neighbours, so it writes the next values there.
struct Fields {
  float *value, *velocity, *other;
  int32_t* blown_up;
};

__global__ void __launch_bounds__(kThreads)
    step_kernel(EquationView equation, Fields fields, double time, float dt, float limit) {
  const FieldState state{time, fields.value, fields.velocity};
  const auto checked = [&](float value) {
    if (!(fabsf(value) <= limit)) *fields.blown_up = 1;
    return value;
  };
  if (equation.kind == EquationView::Kind::kLinear) {
    for_each(grid_team(), equation.extent.points * equation.extent.components, [&](int64_t row) {
      fields.other[row] = checked(fields.value[row] + dt * linear_rate(equation, state, row));
    });
    return;
  }
  for_each(grid_team(), equation.extent.points, [&](int64_t i) {
    const Vector3 v = solid_rate(equation.solid, state, dt, fields.other, i);
    CROM_UNROLL
    for (int c = 0; c < 3; ++c) {
      fields.velocity[3 * i + c] = v[c];
      fields.value[3 * i + c] = checked(fields.value[3 * i + c] + dt * v[c]);
      fields.other[3 * i + c] = 0;
    }
  });
}

void launch_forces(Place place, const ElementBlock* blocks, int64_t count, Material material,
                   const float* displacement, float* forces) {
  launch(forces_kernel, place, blocks_for(count * kBlockSize), 0, blocks, count, material,
         displacement, forces);
}

class Mesh final : public DeviceMesh {
 public:
  Mesh(int device, const ElementBlock* blocks, int64_t count, const double* rest, int64_t vertices)
      : device_(device), count_(count), floats_(3 * vertices), arrays_(device, [&](Arena& arena) {
          blocks_ = arena.copy(blocks, count);
          rest_ = arena.copy(rest, floats_);
        }) {}

  void forces(uintptr_t stream, Material material, Numbers positions, float* out) const override {
    const OnDevice current(device_);
    const Place place{device_, stream};
    const auto memory = allocate(place, sizeof(float) * floats_);
    float* const displacement = static_cast<float*>(memory.get());
    launch(displace_kernel, place, blocks_for(floats_), 0, positions, rest_, floats_, displacement,
           out);
    launch_forces(place, blocks_, count_, material, displacement, out);
  }

 private:
  const int device_;
  const int64_t count_, floats_;
  const ElementBlock* blocks_;
  const double* rest_;
  const Arena arrays_;
};

}  // namespace

std::unique_ptr<DeviceMesh> make_mesh(int device, const ElementBlock* blocks, int64_t count,
                                      const double* rest, int64_t vertices) {
  return std::make_unique<Mesh>(device, blocks, count, rest, vertices);
}

int64_t solve_on_device(int device, const EquationView& given, const FullOrderPlan& plan,
                        float* frames, const Interrupt& interrupted) {
  const Place place{device};
  const int64_t size = given.extent.points * given.extent.components;
  const std::vector<float> zeros(size);
  int32_t blown_up = 0;
  EquationView equation;
  Fields fields;
  const Arena arrays(device, [&](Arena& arena) {
    equation = copy_equation(arena, given);
    fields = {arena.copy(frames, size), arena.copy(zeros.data(), size),
              arena.copy(zeros.data(), size), arena.copy(&blown_up, 1)};
  });
  const SolidView& solid = equation.solid;
  const double dt = plan.dt / static_cast<double>(plan.substeps);
  for (int64_t step = 0; step < plan.steps; ++step) {
    for (int64_t substep = 0; substep < plan.substeps; ++substep) {
      if (interrupted()) return step;
      launch_forces(place, solid.blocks, solid.block_count, solid.material, fields.value,
                    fields.other);
      const double time = static_cast<double>(step * plan.substeps + substep) * dt;
      launch(step_kernel, place, blocks_for(given.extent.points), 0, equation, fields, time,
             static_cast<float>(dt), plan.limit);
      if (equation.kind == EquationView::Kind::kLinear) std::swap(fields.value, fields.other);
    }
    download(place, fields.value, frames + (step + 1) * size, sizeof(float) * size);
    download(place, fields.blown_up, &blown_up, sizeof blown_up);
    if (blown_up) return step;
  }
  return plan.steps;
}

}  // namespace crom::cuda
