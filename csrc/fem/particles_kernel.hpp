// The material point method's affine transfers (Jiang et al., 2015), with quadratic B-splines.
// Lengths are in cells, and the density is 1. Forces and F use the splines' true slopes: with the
// cheaper least squares estimate, F parts from the particles' positions and an elastic body creeps.
#pragma once

#include "fem/stress_kernel.hpp"
#include "simd/math.hpp"
#include "simd/quad.hpp"

namespace crom::CROM_ISA {

// The inverse of the splines' second moment.
constexpr float kInverseMoment = 4;

// The 3 x 3 x 3 nodes around each particle of a block.
struct Footprints {
  float corner[3][kBlockSize];  // the first of them, counted from the grid's own first
  float offset[3][kBlockSize];  // from there to the particle
  float weight[3][3][kBlockSize], slope[3][3][kBlockSize];  // by axis and node

  CROM_INLINE Footprints(const ParticleBlock& block, const NodeGrid& grid) {
    const Vec half = splat(0.5f), one = splat(1.0f);
    for (int axis = 0; axis < 3; ++axis) {
      for (int at = 0; at < kBlockSize; at += kLanes) {
        const Vec x = load(block.rest[axis] + at) + load(block.displacement[axis] + at);
        const Vec nearest = (x + splat(kRounder)) - splat(kRounder), past = x - nearest;
        store(corner[axis] + at, nearest - splat(static_cast<float>(grid.first[axis] + 1)));
        store(offset[axis] + at, past + one);
        store(weight[axis][0] + at, half * (half - past) * (half - past));
        store(weight[axis][1] + at, fnma(past, past, splat(0.75f)));
        store(weight[axis][2] + at, half * (half + past) * (half + past));
        store(slope[axis][0] + at, past - half);
        store(slope[axis][1] + at, splat(-2.0f) * past);
        store(slope[axis][2] + at, past + half);
      }
    }
  }

  CROM_INLINE float* first_node(const NodeGrid& grid, int p) const {
    const auto index = [&](int axis) { return static_cast<int64_t>(corner[axis][p]); };
    return grid.nodes + 4 * ((index(0) * grid.count[1] + index(1)) * grid.count[2] + index(2));
  }
};

CROM_INLINE Matrix load_matrix(const float (&entries)[3][3][kBlockSize], int at) {
  return matrix_of([&](int i, int j) { return load(entries[i][j] + at); });
}

// What each particle gives to a node. The momentum, which is to be weighted, has a start and a step
// along each axis. The impulse along an axis goes with the weight's slope.
struct Shares {
  float start[3][kBlockSize], step[3][3][kBlockSize], impulse[3][3][kBlockSize];
};

template <class Block>
CROM_INLINE void find_shares(Block& law, const ParticleBlock& block, const Footprints& feet,
                             float dt, Shares& shares) {
  for (int v = 0; v < kBlockVectors; ++v) law.prepare(v, load_matrix(block.gradient, v * kLanes));
  law.solve();
  for (int v = 0, at = 0; v < kBlockVectors; ++v, at += kLanes) {
    const Vec mass = load(block.volume + at);
    const Matrix stress = law.restoring_stress(v, {mass * splat(dt), mass * splat(dt)});
    const Matrix f = plus_diagonal(load_matrix(block.gradient, at), splat(1.0f));
    for (int c = 0; c < 3; ++c) {
      Vec start = mass * load(block.velocity[c] + at);
      for (int axis = 0; axis < 3; ++axis) {
        const Vec step = mass * load(block.affine[c][axis] + at);
        store(shares.step[axis][c] + at, step);
        store(shares.impulse[axis][c] + at, row_dot(stress, c, f, axis));
        start = fnma(step, load(feet.offset[axis] + at), start);
      }
      store(shares.start[c] + at, start);
    }
  }
}

CROM_INLINE void spread_particle(const Shares& shares, const Footprints& feet, int p, float mass,
                                 const NodeGrid& grid) {
  const auto quad = [p](const float(&xyz)[3][kBlockSize], float last) {
    return Quad{xyz[0][p], xyz[1][p], xyz[2][p], last};
  };
  Quad along[3], impulse[3];
  float weights[3], slopes[3];
  CROM_UNROLL
  for (int k = 0; k < 3; ++k) {
    along[k] = quad(shares.step[k], 0), impulse[k] = quad(shares.impulse[k], 0);
    weights[k] = feet.weight[2][k][p], slopes[k] = feet.slope[2][k][p];
  }
  float* const first = feet.first_node(grid, p);
  const int64_t y_stride = 4 * int64_t{grid.count[2]}, x_stride = y_stride * grid.count[1];
  Quad plane = quad(shares.start, mass);
  CROM_UNROLL
  for (int i = 0; i < 3; ++i, plane = plane + along[0]) {
    const float x_weight = feet.weight[0][i][p];
    const Quad y_step = along[1] * x_weight, y_impulse = impulse[1] * x_weight;
    Quad line = plane * x_weight + impulse[0] * feet.slope[0][i][p];
    CROM_UNROLL
    for (int j = 0; j < 3; ++j, line = line + y_step) {
      const float y_weight = feet.weight[1][j][p], weight = x_weight * y_weight;
      const Quad step = along[2] * weight, z_impulse = impulse[2] * weight;
      Quad share = line * y_weight + y_impulse * feet.slope[1][j][p];
      float* node = first + i * x_stride + j * y_stride;
      CROM_UNROLL
      for (int k = 0; k < 3; ++k, node += 4, share = share + step) {
        store_quad(node, load_quad(node) + share * weights[k] + z_impulse * slopes[k]);
      }
    }
  }
}

// Adds the particles' masses, and their momenta after the stresses have acted for dt.
CROM_FLATTEN inline void particles_to_grid(const ParticleBlock* blocks, int64_t count,
                                           const Material& material, float dt,
                                           const NodeGrid& grid) {
  with_law<kBlockVectors>(material, [&](auto&& law) {
    for (const ParticleBlock* block = blocks; block != blocks + count; ++block) {
      const Footprints feet(*block, grid);
      Shares shares;
      find_shares(law, *block, feet, dt, shares);
      for (int p = 0; p < kBlockSize; ++p) spread_particle(shares, feet, p, block->volume[p], grid);
    }
  });
}

// Sums the nodes' velocities, their first moments about the corner, and their gradient.
CROM_INLINE void collect_particle(const Footprints& feet, int p, const NodeGrid& grid,
                                  ParticleBlock& block, float (&gradient)[3][3][kBlockSize]) {
  const float* const first = feet.first_node(grid, p);
  const int64_t y_stride = 4 * int64_t{grid.count[2]}, x_stride = y_stride * grid.count[1];
  Quad sum{}, moments[3] = {}, slopes[3] = {};
  CROM_UNROLL
  for (int i = 0; i < 3; ++i) {
    Quad plane{}, y_moment{}, z_moment{}, y_slope{}, z_slope{};
    CROM_UNROLL
    for (int j = 0; j < 3; ++j) {
      const float* node = first + i * x_stride + j * y_stride;
      const Quad near = load_quad(node), middle = load_quad(node + 4), far = load_quad(node + 8);
      const Quad last = far * feet.weight[2][2][p], beyond = middle * feet.weight[2][1][p] + last;
      const Quad line = near * feet.weight[2][0][p] + beyond;
      const Quad rise =
          near * feet.slope[2][0][p] + middle * feet.slope[2][1][p] + far * feet.slope[2][2][p];
      const float weight = feet.weight[1][j][p];
      plane = plane + line * weight;
      if (j) y_moment = y_moment + line * (weight * static_cast<float>(j));
      z_moment = z_moment + (beyond + last) * weight;
      y_slope = y_slope + line * feet.slope[1][j][p];
      z_slope = z_slope + rise * weight;
    }
    const float weight = feet.weight[0][i][p];
    sum = sum + plane * weight;
    if (i) moments[0] = moments[0] + plane * (weight * static_cast<float>(i));
    moments[1] = moments[1] + y_moment * weight, moments[2] = moments[2] + z_moment * weight;
    slopes[0] = slopes[0] + plane * feet.slope[0][i][p];
    slopes[1] = slopes[1] + y_slope * weight, slopes[2] = slopes[2] + z_slope * weight;
  }
  CROM_UNROLL
  for (int c = 0; c < 3; ++c) {
    block.velocity[c][p] = sum[c];
    CROM_UNROLL
    for (int axis = 0; axis < 3; ++axis) {
      block.affine[c][axis][p] = moments[axis][c];
      gradient[c][axis][p] = slopes[axis][c];
    }
  }
}

// Takes the nodes' velocities, and moves and deforms the particles with them for dt.
CROM_FLATTEN inline void grid_to_particles(ParticleBlock* blocks, int64_t count, float dt,
                                           const NodeGrid& grid) {
  for (ParticleBlock* block = blocks; block != blocks + count; ++block) {
    const Footprints feet(*block, grid);
    float gradient[3][3][kBlockSize];
    for (int p = 0; p < kBlockSize; ++p) collect_particle(feet, p, grid, *block, gradient);
    for (int at = 0; at < kBlockSize; at += kLanes) {
      const Matrix affine = matrix_of([&](int c, int axis) {
        return splat(kInverseMoment) * fnma(load(block->velocity[c] + at),
                                            load(feet.offset[axis] + at),
                                            load(block->affine[c][axis] + at));
      });
      const Matrix g = load_matrix(block->gradient, at);
      const Matrix change = load_matrix(gradient, at) * plus_diagonal(g, splat(1.0f));
      for (int c = 0; c < 3; ++c) {
        float* const moved = block->displacement[c] + at;
        store(moved, fma(splat(dt), load(block->velocity[c] + at), load(moved)));
        for (int j = 0; j < 3; ++j) {
          store(block->affine[c][j] + at, affine.at[c][j]);
          store(block->gradient[c][j] + at, fma(splat(dt), change.at[c][j], g.at[c][j]));
        }
      }
    }
  }
}

}  // namespace crom::CROM_ISA
