// Products with a tall matrix, one row in each lane.
#pragma once

#include "linalg/kernels.hpp"
#include "simd/vec.hpp"

namespace crom::CROM_ISA {

// Six vectors at once make twelve sums, which with two loads and a factor fill AVX2's registers.
constexpr int kVectorsAtOnce = 6;

// V vectors of one panel's rows times F vectors. Each sum runs over the columns in order, so the
// result is the same for any V and F.
template <int V, int F>
CROM_INLINE void multiply_strip(const float* strip, int columns, const float* vectors, float* out,
                                int64_t stride) {
  Vec sums[F][V];
  CROM_UNROLL
  for (int e = 0; e < F * V; ++e) sums[e / V][e % V] = zero();
  for (int j = 0; j < columns; ++j, strip += kPanelRows) {
    Vec entries[V];
    CROM_UNROLL
    for (int v = 0; v < V; ++v) entries[v] = load(strip + v * kLanes);
    CROM_UNROLL
    for (int f = 0; f < F; ++f) {
      const Vec factor = splat(vectors[f * columns + j]);
      CROM_UNROLL
      for (int v = 0; v < V; ++v) sums[f][v] = fma(factor, entries[v], sums[f][v]);
    }
  }
  CROM_UNROLL
  for (int e = 0; e < F * V; ++e) store(out + e / V * stride + e % V * kLanes, sums[e / V][e % V]);
}

template <int F>
CROM_INLINE void multiply_panel(const float* panel, int columns, const float* vectors, float* out,
                                int64_t stride) {
  constexpr int V = F == 1 ? kPanelRows / kLanes : 2;
  for (int row = 0; row < kPanelRows; row += V * kLanes) {
    multiply_strip<V, F>(panel + row, columns, vectors, out + row, stride);
  }
}

template <int F>
CROM_NOINLINE void multiply_panels(Panels matrix, const float* vectors, float* out,
                                   int64_t stride) {
  int64_t row = 0;
  for (; row + kPanelRows <= matrix.rows; row += kPanelRows) {
    const float* panel = matrix.entries + row * matrix.columns;
    multiply_panel<F>(panel, matrix.columns, vectors, out + row, stride);
  }
  if (row == matrix.rows) return;
  float last[F][kPanelRows];
  multiply_panel<F>(matrix.entries + row * matrix.columns, matrix.columns, vectors, last[0],
                    kPanelRows);
  for (int f = 0; f < F; ++f) {
    for (int64_t i = row; i < matrix.rows; ++i) out[f * stride + i] = last[f][i - row];
  }
}

inline void multiply(Panels matrix, const float* vectors, int64_t count, float* out,
                     int64_t stride) {
  int64_t f = 0;
  for (; f + kVectorsAtOnce <= count; f += kVectorsAtOnce) {
    multiply_panels<kVectorsAtOnce>(matrix, vectors + f * matrix.columns, out + f * stride, stride);
  }
  for (; f + 3 <= count; f += 3) {
    multiply_panels<3>(matrix, vectors + f * matrix.columns, out + f * stride, stride);
  }
  for (; f < count; ++f) {
    multiply_panels<1>(matrix, vectors + f * matrix.columns, out + f * stride, stride);
  }
}

inline void multiply_transposed(Panels matrix, const float* vector, double* out, float* scratch) {
  constexpr int V = kPanelRows / kLanes;
  for (int j = 0; j < matrix.columns; ++j) store(scratch + j * kLanes, zero());
  const float* entries = matrix.entries;
  for (int64_t row = 0; row < matrix.rows; row += kPanelRows) {
    Vec factors[V];
    CROM_UNROLL
    for (int v = 0; v < V; ++v) factors[v] = load(vector + row + v * kLanes);
    for (int j = 0; j < matrix.columns; ++j, entries += kPanelRows) {
      Vec sum = load(scratch + j * kLanes);
      CROM_UNROLL
      for (int v = 0; v < V; ++v) sum = fma(load(entries + v * kLanes), factors[v], sum);
      store(scratch + j * kLanes, sum);
    }
  }
  for (int first = 0; first < matrix.columns; first += 4) {
    const int count = matrix.columns - first < 4 ? matrix.columns - first : 4;
    const auto sums = [&](int j) {
      return j < count ? load(scratch + (first + j) * kLanes) : zero();
    };
    float totals[4] = {};
    add_lane_sums(totals, {sums(0), sums(1), sums(2), sums(3)});
    for (int j = 0; j < count; ++j) out[first + j] = totals[j];
  }
}

}  // namespace crom::CROM_ISA
