#include "fem/elements.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "fem/kernels.hpp"
#include "linalg/rigid.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// Even with no vertex shared, a chunk's slots can be addressed in 16 bits.
constexpr int64_t kChunkBlocks = 96;
constexpr int64_t kChunkSize = kChunkBlocks * kBlockSize;
constexpr int64_t kMaxCount = int64_t{1} << 28;

struct Located {
  std::array<double, 3> place;
  int64_t tet;
};

// Halves the tetrahedra along their longest extent until each part is one chunk.
void sort_into_chunks(Located* begin, Located* end) {
  const int64_t chunks = (end - begin + kChunkSize - 1) / kChunkSize;
  if (chunks < 2) {
    std::sort(begin, end, [](const Located& a, const Located& b) { return a.tet < b.tet; });
    return;
  }
  const auto along = [](int axis) {
    return [axis](const Located& a, const Located& b) { return a.place[axis] < b.place[axis]; };
  };
  int longest = 0;
  double extents[3];
  for (int axis = 0; axis < 3; ++axis) {
    const auto [low, high] = std::minmax_element(begin, end, along(axis));
    extents[axis] = high->place[axis] - low->place[axis];
    if (extents[axis] > extents[longest]) longest = axis;
  }
  Located* middle = begin + chunks / 2 * kChunkSize;
  std::nth_element(begin, middle, end, along(longest));
  sort_into_chunks(begin, middle);
  sort_into_chunks(middle, end);
}

void set_rest_shape(ElementBlock& block, int lane, const double* points, const int64_t* tet,
                    const float* grading) {
  Matrix3 edges;
  for (int e = 0; e < 3; ++e) {
    edges[e] = Triple::of(points + 3 * tet[e + 1]) - Triple::of(points + 3 * tet[0]);
  }
  const double det = determinant(edges);
  if (!std::isnormal(det)) throw std::invalid_argument("a tetrahedron has no volume");
  const Matrix3 inverse = inverted(edges.transposed());
  for (int e = 0; e < 9; ++e) {
    block.rest_inverse[e / 3][e % 3][lane] = static_cast<float>(inverse[e / 3][e % 3]);
  }
  for (int k = 0; k < 2; ++k) {
    block.volume[k][lane] = static_cast<float>(std::abs(det) / 6) * (grading ? grading[k] : 1);
  }
}

}  // namespace

Elements::Elements(const double* points, int64_t vertices, const int64_t* tets, int64_t count,
                   const float* grading) {
  if (vertices > kMaxCount || count > kMaxCount) {
    throw std::invalid_argument("a mesh may have at most 268 million vertices and tetrahedra");
  }
  if (std::any_of(tets, tets + 4 * count, [&](int64_t v) { return v < 0 || v >= vertices; })) {
    throw std::invalid_argument("a tetrahedron names a vertex that does not exist");
  }
  std::vector<Located> order(count);
  for (int64_t t = 0; t < count; ++t) {
    const double* corner = points + 3 * tets[4 * t];
    order[t] = {{corner[0], corner[1], corner[2]}, t};
  }
  sort_into_chunks(order.data(), order.data() + count);

  blocks_.resize((count + kBlockSize - 1) / kBlockSize);
  first_slot_.resize(vertices + 1);
  lane_of_tet_.resize(count);
  chunk_slots_ = {0};
  std::vector<int32_t> vertex_of_slot;
  std::vector<int64_t> latest_slot(vertices, -1);
  for (int64_t begin = 0; begin < count; begin += kChunkSize) {
    const int64_t size = std::min(kChunkSize, count - begin);
    const int64_t blocks = (size + kBlockSize - 1) / kBlockSize;
    for (int64_t i = 0; i < size; ++i) {
      // Neighbours go to different blocks, so that a block's additions rarely wait for each other.
      ElementBlock& block = blocks_[begin / kBlockSize + i % blocks];
      const int lane = static_cast<int>(i / blocks);
      const int64_t* tet = tets + 4 * order[begin + i].tet;
      set_rest_shape(block, lane, points, tet,
                     grading ? grading + 2 * order[begin + i].tet : nullptr);
      lane_of_tet_[order[begin + i].tet] =
          static_cast<int32_t>((&block - blocks_.data()) * kBlockSize + lane);
      for (int c = 0; c < 4; ++c) {
        if (latest_slot[tet[c]] < chunk_slots_.back()) {
          latest_slot[tet[c]] = static_cast<int64_t>(vertex_of_slot.size());
          vertex_of_slot.push_back(static_cast<int32_t>(tet[c]));
        }
        block.source[c][lane] = static_cast<int32_t>(3 * tet[c]);
        block.slot[c][lane] =
            static_cast<uint16_t>(4 * (latest_slot[tet[c]] - chunk_slots_.back()));
      }
    }
    chunk_slots_.push_back(static_cast<int64_t>(vertex_of_slot.size()));
  }
  index_slots(vertex_of_slot);
}

void Elements::index_slots(const std::vector<int32_t>& vertex_of_slot) {
  for (int32_t vertex : vertex_of_slot) ++first_slot_[vertex + 1];
  std::partial_sum(first_slot_.begin(), first_slot_.end(), first_slot_.begin());
  std::vector<int32_t> next = first_slot_;
  slot_of_vertex_.resize(vertex_of_slot.size());
  for (size_t slot = 0; slot < vertex_of_slot.size(); ++slot) {
    slot_of_vertex_[next[vertex_of_slot[slot]]++] = static_cast<int32_t>(slot);
  }
}

void Elements::compute(const Material& material, const float* displacement, float* slots,
                       const Viscosity& viscosity) const {
  const FemKernels& kernels = fem_kernels();
  const int64_t blocks = static_cast<int64_t>(blocks_.size());
  parallel_ranges(blocks, kChunkBlocks, [&](int64_t begin, int64_t end) {
    const int64_t chunk = begin / kChunkBlocks;
    float* first = slots + 4 * chunk_slots_[chunk];
    std::fill(first, slots + 4 * chunk_slots_[chunk + 1], 0.0f);
    kernels.element_forces(&blocks_[begin], end - begin, material, displacement, first);
    if (viscosity.seconds) {
      kernels.viscous_forces(&blocks_[begin], end - begin, material, displacement, viscosity,
                             first);
    }
  });
}

void Elements::works(const Material& material, const float* displacement, const float* motion,
                     float* out) const {
  std::vector<float> lanes(blocks_.size() * kBlockSize);
  parallel_ranges(block_count(), kChunkBlocks, [&](int64_t begin, int64_t end) {
    fem_kernels().element_works(&blocks_[begin], end - begin, material, displacement, motion,
                                &lanes[begin * kBlockSize]);
  });
  for (int32_t lane : lane_of_tet_) *out++ = lanes[lane];
}

}  // namespace crom
