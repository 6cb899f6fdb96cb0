// The PDE updates, shared by the full-order kernels and the reduced one.
#pragma once

#include "cuda/scalar.cuh"

namespace crom::cuda {

// A thread to a tetrahedron, so a warp to a block of them. Sums are atomic, and their last bits
// depend on the order of the threads.
CROM_INLINE void add_forces(Team team, const ElementBlock* blocks, int64_t count,
                            const Material& material, const float* displacement, float* forces) {
  for_each(team, count * kBlockSize, [&](int64_t tet) {
    const ElementBlock& block = blocks[tet / kBlockSize];
    const int lane = static_cast<int>(tet % kBlockSize);
    if (block.volume[0][lane] == 0) return;
    const Matrix gradient = displacement_gradient(block, lane, displacement);
    Matrix stress{};
    with_law<1>(material, [&](auto&& law) {
      law.prepare(0, gradient);
      law.solve();
      stress = law.restoring_stress(0, volumes(block, lane));
    });
    for_each_corner(block, lane, stress, [&](int corner, const float(&force)[3]) {
      CROM_UNROLL
      for (int c = 0; c < 3; ++c) atomicAdd(forces + block.source[corner][lane] + c, force[c]);
    });
  });
}

CROM_INLINE Vector3 solid_rate(const SolidView& solid, const FieldState& state, float dt,
                               const float* forces, int64_t i) {
  const Vector3 position = load3(solid.rest + 3 * i) + load3(state.value + 3 * i);
  const float time = static_cast<float>(state.time);
  if (solid.holders[i] >= 0) return solid.grips[solid.holders[i]].carry(position, time);
  const Vector3 acceleration = solid.inverse_masses[i] * load3(forces + 3 * i);
  const Vector3 v = solid.around.accelerate(load3(state.velocity + 3 * i), acceleration, dt);
  return solid.around.deflect(position, v, time, dt);
}

CROM_INLINE float linear_rate(const EquationView& equation, const FieldState& state, int64_t row) {
  const LinearView& terms = equation.linear;
  const int64_t rows = equation.extent.samples * equation.extent.components;
  const int m = equation.extent.space_dim;
  const float u = state.value[row];
  float sum = terms.loss ? -terms.loss[row] * u : 0;
  for (int64_t at = row; at < terms.arms * rows; at += rows) {
    sum += terms.coefficients[at] * (state.value[terms.neighbours[at]] - u);
  }
  if (terms.diffusivity) sum += terms.diffusivity[row] * state.laplacian[row];
  for (int j = 0; terms.velocity && j < m; ++j)
    sum -= terms.velocity[row * m + j] * state.dx[row * m + j];
  return sum;
}

// The same equation, with its arrays in the arena.
inline EquationView copy_equation(Arena& arena, EquationView equation) {
  if (equation.kind == EquationView::Kind::kOther) {
    throw Failure("the GPU has no kernel for this equation or scheme. Use device='cpu'.");
  }
  const Extent& size = equation.extent;
  const int64_t rows = size.samples * size.components;
  const auto move = [&](auto*& array, int64_t count) { array = arena.copy(array, count); };
  SolidView& solid = equation.solid;
  move(solid.blocks, solid.block_count);
  move(solid.around.obstacles, solid.around.obstacle_count);
  move(solid.grips, solid.grip_count);
  move(solid.rest, 3 * size.samples);
  move(solid.inverse_masses, size.samples);
  move(solid.holders, size.samples);
  LinearView& linear = equation.linear;
  move(linear.neighbours, linear.arms * rows);
  move(linear.coefficients, linear.arms * rows);
  move(linear.loss, rows);
  move(linear.diffusivity, rows);
  move(linear.velocity, rows * size.space_dim);
  return equation;
}

std::unique_ptr<DeviceMesh> make_mesh(int device, const ElementBlock* blocks, int64_t count,
                                      const double* rest, int64_t vertices);
int64_t solve_on_device(int device, const EquationView& equation, const FullOrderPlan& plan,
                        float* frames, const Interrupt& interrupted);

}  // namespace crom::cuda
