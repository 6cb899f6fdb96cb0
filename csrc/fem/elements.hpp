#pragma once

#include <array>
#include <vector>

#include "fem/view.hpp"
#include "simd/memory.hpp"

namespace crom {

using Float3 = std::array<float, 3>;

// Tetrahedra packed for the force kernels. Immutable, so threads may share it.
//
// They are cut into chunks of neighbours. Each chunk adds its forces into slots of its own, and a
// vertex then sums its slots in a fixed order, so no result depends on the number of threads.
class Elements {
 public:
  // `grading` (count, 2) holds each one's shares of a material's mu and lam. By default they are 1.
  Elements(const double* points, int64_t vertices, const int64_t* tets, int64_t count,
           const float* grading = nullptr);

  int64_t vertices() const { return static_cast<int64_t>(first_slot_.size()) - 1; }
  const ElementBlock* blocks() const { return blocks_.data(); }
  int64_t block_count() const { return static_cast<int64_t>(blocks_.size()); }
  // The floats that `slots` must hold.
  size_t slot_floats() const { return 4 * slot_of_vertex_.size(); }

  // `displacement` is (vertices, 3), followed by one more readable float.
  void compute(const Material& material, const float* displacement, float* slots,
               const Viscosity& viscosity = {}) const;

  // For each tetrahedron, the work that its stress does along a `motion`. That is
  // laid out like the displacement.
  void works(const Material& material, const float* displacement, const float* motion,
             float* out) const;
  int64_t count() const { return static_cast<int64_t>(lane_of_tet_.size()); }

  Float3 force(const float* slots, int64_t vertex) const {
    Float3 sum{};
    for (int32_t k = first_slot_[vertex]; k < first_slot_[vertex + 1]; ++k) {
      const float* part = slots + 4 * int64_t{slot_of_vertex_[k]};
      for (int c = 0; c < 3; ++c) sum[c] += part[c];
    }
    return sum;
  }

 private:
  void index_slots(const std::vector<int32_t>& vertex_of_slot);

  AlignedVector<ElementBlock> blocks_;
  std::vector<int64_t> chunk_slots_;  // where each chunk's slots begin, and the last one's end
  std::vector<int32_t> first_slot_, slot_of_vertex_, lane_of_tet_;
};

}  // namespace crom
