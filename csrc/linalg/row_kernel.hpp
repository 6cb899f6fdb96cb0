// Products with a few rows of a matrix, and distances, one column in each lane.
#pragma once

#include "linalg/kernels.hpp"
#include "simd/vec.hpp"

namespace crom::CROM_ISA {

inline void dot_rows(const float* matrix, int columns, const int32_t* rows, int64_t count,
                     const float* vector, float* out) {
  for (int64_t first = 0; first < count; first += 4) {
    const float* four[4];
    CROM_UNROLL
    for (int i = 0; i < 4; ++i) {
      four[i] = matrix + int64_t{rows[first + i < count ? first + i : first]} * columns;
    }
    Vec sums[4] = {zero(), zero(), zero(), zero()};
    for (int j = 0; j < columns; j += kLanes) {
      const Vec factors = load(vector + j);
      CROM_UNROLL
      for (int i = 0; i < 4; ++i) sums[i] = fma(load(four[i] + j), factors, sums[i]);
    }
    for (int i = 0; i < 4; ++i) out[first + i] = 0;
    add_lane_sums(out + first, sums);
  }
}

inline void add_three_rows(const float* rows, int columns, const float* factors, float* vector) {
  const Vec x = splat(factors[0]), y = splat(factors[1]), z = splat(factors[2]);
  for (int j = 0; j < columns; j += kLanes) {
    const Vec last = fma(z, load(rows + 2 * columns + j), load(vector + j));
    store(vector + j, fma(x, load(rows + j), fma(y, load(rows + columns + j), last)));
  }
}

constexpr int kPanelVectors = kPanelRows / kLanes;
// A panel is given up as soon as so many more columns have put it out of reach.
constexpr int kColumnsBetweenChecks = 6;

// The least of `bound` and the squared distances from the point to the panel's rows.
CROM_INLINE float nearer_in_panel(const float* panel, int columns, const float* point,
                                  float bound) {
  Vec squares[kPanelVectors], least = zero();
  CROM_UNROLL
  for (int v = 0; v < kPanelVectors; ++v) squares[v] = zero();
  for (int j = 0; j < columns;) {
    for (const int end = j + kColumnsBetweenChecks; j < columns && j < end; ++j) {
      CROM_UNROLL
      for (int v = 0; v < kPanelVectors; ++v) {
        const Vec gap = load(panel + j * kPanelRows + v * kLanes) - splat(point[j]);
        squares[v] = fma(gap, gap, squares[v]);
      }
    }
    least = squares[0];
    CROM_UNROLL
    for (int v = 1; v < kPanelVectors; ++v) least = min(least, squares[v]);
    if (!lane_bits(least < splat(bound))) return bound;
  }
  float lanes[kLanes];
  store(lanes, least);
  for (float square : lanes) bound = square < bound ? square : bound;
  return bound;
}

inline float nearest_row(Panels matrix, const float* point, int64_t* panel) {
  const int64_t count = matrix.rows / kPanelRows;
  float best = 3e38f;
  for (int64_t tried = 0, next = *panel; tried < count; ++tried, ++next) {
    if (next >= count) next = 0;
    const float* const panel_entries = matrix.entries + next * kPanelRows * matrix.columns;
    const float found = nearer_in_panel(panel_entries, matrix.columns, point, best);
    if (found < best) best = found, *panel = next;
  }
  return best;
}

}  // namespace crom::CROM_ISA
