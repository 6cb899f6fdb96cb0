#include "problems/particles.hpp"

#include <algorithm>
#include <atomic>
#include <limits>
#include <stdexcept>

#include "fem/kernels.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

constexpr int64_t kChunkBlocks = 128;
// Particles that are further out than this many cells, or need more nodes, have blown up.
constexpr float kFurthest = 1 << 20;
constexpr int64_t kMostNodes = int64_t{1} << 22, kMostNodesPerParticle = 64;

int64_t node_count(const NodeGrid& grid) {
  return int64_t{grid.count[0]} * grid.count[1] * grid.count[2];
}

// The smallest grid around some particles. False if one has blown up.
bool enclose(const ParticleBlock* begin, const ParticleBlock* end, NodeGrid& grid) {
  for (int axis = 0; axis < 3; ++axis) {
    float low[kBlockSize], high[kBlockSize], invalid[kBlockSize] = {};
    std::fill_n(low, kBlockSize, kFurthest);
    std::fill_n(high, kBlockSize, -kFurthest);
    for (const ParticleBlock* block = begin; block != end; ++block) {
      for (int p = 0; p < kBlockSize; ++p) {
        const float x = block->rest[axis][p] + block->displacement[axis][p];
        low[p] = x < low[p] ? x : low[p];
        high[p] = x > high[p] ? x : high[p];
        invalid[p] += x - x;
      }
    }
    const float first = *std::min_element(low, low + kBlockSize);
    const float last = *std::max_element(high, high + kBlockSize);
    if (!all_finite(invalid, kBlockSize) || std::max(-first, last) >= kFurthest) return false;
    grid.first[axis] = static_cast<int32_t>(std::nearbyint(first)) - 1;
    grid.count[axis] = static_cast<int32_t>(std::nearbyint(last)) + 2 - grid.first[axis];
  }
  return true;
}

void add_grid(const NodeGrid& part, const NodeGrid& whole) {
  const float* from = part.nodes;
  const auto shift = [&](int axis) { return int64_t{part.first[axis]} - whole.first[axis]; };
  for (int i = 0; i < part.count[0]; ++i) {
    for (int j = 0; j < part.count[1]; ++j, from += 4 * part.count[2]) {
      const int64_t row = (i + shift(0)) * whole.count[1] + j + shift(1);
      float* const to = whole.nodes + 4 * (row * whole.count[2] + shift(2));
      for (int k = 0; k < 4 * part.count[2]; ++k) to[k] += from[k];
    }
  }
}

}  // namespace

Particles::Particles(Body given, const std::vector<float>& volumes, float cell_size)
    : BodyEquation(std::move(given), {false, false, false, /*velocity=*/true}),
      cell_size_(cell_size),
      blocks_((extent.points + kBlockSize - 1) / kBlockSize),
      chunks_((blocks_.size() + kChunkBlocks - 1) / kChunkBlocks) {
  if (static_cast<int64_t>(volumes.size()) != extent.points || extent.samples != extent.points) {
    throw std::invalid_argument("each particle needs one volume");
  }
  for (int64_t i = 0; i < static_cast<int64_t>(blocks_.size()) * kBlockSize; ++i) {
    ParticleBlock& block = blocks_[i / kBlockSize];
    const int64_t real = std::min(i, extent.points - 1);  // unused lanes follow the last particle
    for (int c = 0; c < 3; ++c) block.rest[c][i % kBlockSize] = body.rest[3 * real + c] / cell_size;
    block.volume[i % kBlockSize] = i == real ? volumes[i] / cell_size / cell_size / cell_size : 0;
  }
}

void Particles::come_to_rest() {
  for (ParticleBlock& block : blocks_) {
    ParticleBlock still{};
    std::memcpy(still.rest, block.rest, sizeof block.rest);
    std::memcpy(still.volume, block.volume, sizeof block.volume);
    block = still;
  }
}

bool Particles::fit_grid() {
  std::atomic<bool> bounded{true};
  parallel_ranges(blocks_.size(), kChunkBlocks, [&](int64_t begin, int64_t end) {
    NodeGrid& grid = chunks_[begin / kChunkBlocks].grid;
    if (!enclose(blocks_.data() + begin, blocks_.data() + end, grid)) bounded = false;
  });
  if (!bounded) return false;
  NodeGrid& whole = whole_.grid = chunks_[0].grid;
  for (const Chunk& chunk : chunks_) {
    for (int axis = 0; axis < 3; ++axis) {
      const int32_t end = std::max(whole.first[axis] + whole.count[axis],
                                   chunk.grid.first[axis] + chunk.grid.count[axis]);
      whole.first[axis] = std::min(whole.first[axis], chunk.grid.first[axis]);
      whole.count[axis] = end - whole.first[axis];
    }
  }
  const double nodes = static_cast<double>(whole.count[0]) * whole.count[1] * whole.count[2];
  return nodes <= static_cast<double>(kMostNodes + kMostNodesPerParticle * extent.points);
}

void Particles::scatter(float dt) {
  const auto clear = [](Chunk& chunk) {
    chunk.nodes.assign(4 * node_count(chunk.grid), 0.0f);
    chunk.grid.nodes = chunk.nodes.data();
  };
  const float per_inertia = 1 / (body.density * cell_size_ * cell_size_);
  const Material material{body.material.law, body.material.mu * per_inertia,
                          body.material.lam * per_inertia};
  parallel_ranges(blocks_.size(), kChunkBlocks, [&](int64_t begin, int64_t end) {
    Chunk& chunk = chunks_[begin / kChunkBlocks];
    clear(chunk);
    fem_kernels().particles_to_grid(&blocks_[begin], end - begin, material, dt, chunk.grid);
  });
  clear(whole_);
  for (const Chunk& chunk : chunks_) add_grid(chunk.grid, whole_.grid);
}

// Turns each node's momentum into its velocity after the step.
void Particles::move_nodes(float time, float dt) {
  const NodeGrid& grid = whole_.grid;
  const Surroundings around = body.surroundings();
  float* node = grid.nodes;
  for (int i = grid.first[0]; i < grid.first[0] + grid.count[0]; ++i) {
    for (int j = grid.first[1]; j < grid.first[1] + grid.count[1]; ++j) {
      for (int k = grid.first[2]; k < grid.first[2] + grid.count[2]; ++k, node += 4) {
        if (!(node[3] > 1e-30f)) continue;
        const Vector3 p = cell_size_ * Vector3{{float(i), float(j), float(k)}};
        Vector3 v = around.accelerate(cell_size_ / node[3] * load3(node), {}, dt);
        v = around.deflect(p, v, time, dt);
        for (const Grip& grip : body.grips) {
          if (dot(grip.arm(p, time), grip.normal) < 0) v = grip.carry(p, time);
        }
        store3(node, 1 / cell_size_ * v);
      }
    }
  }
}

void Particles::rate(const FieldState& state, double dt, float* out) {
  if (state.time == 0) come_to_rest();
  if (!fit_grid()) {
    std::fill_n(out, 3 * extent.points, std::numeric_limits<float>::quiet_NaN());
    return;
  }
  const float step = static_cast<float>(dt);
  scatter(step);
  move_nodes(static_cast<float>(state.time), step);
  parallel_ranges(blocks_.size(), kChunkBlocks, [&](int64_t begin, int64_t end) {
    fem_kernels().grid_to_particles(&blocks_[begin], end - begin, step, whole_.grid);
    for (int64_t i = begin * kBlockSize; i < std::min(end * kBlockSize, extent.points); ++i) {
      const ParticleBlock& block = blocks_[i / kBlockSize];
      for (int c = 0; c < 3; ++c) out[3 * i + c] = cell_size_ * block.velocity[c][i % kBlockSize];
    }
  });
}

}  // namespace crom
