// Products in 64 bits. The compiler keeps each block's sums in this instruction set's registers.
#pragma once

#include <cmath>
#include <utility>

#include "linalg/kernels.hpp"
#include "simd/vec.hpp"

namespace crom::CROM_ISA {

// A block of rows fills the registers. One of every height exists, so that none is walked twice.
constexpr int kBlockRows = 40;

template <int kRows>
void add_block(const double* matrix, int64_t rows, int64_t columns, double factor, const double* x,
               double* out) {
  double sums[kRows] = {};
  for (int64_t j = 0; j < columns; ++j, matrix += rows) {
#if defined(__GNUC__) && !defined(__clang__)
    asm("");  // or GCC would vectorise across the columns
#endif
    CROM_UNROLL
    for (int i = 0; i < kRows; ++i) sums[i] += matrix[i] * x[j];
  }
  for (int i = 0; i < kRows; ++i) out[i] += factor * sums[i];
}

template <int... kRows>
CROM_INLINE auto block_of(int64_t rows, std::integer_sequence<int, kRows...>) {
  static constexpr decltype(&add_block<1>) kBlocks[] = {add_block<kRows + 1>...};
  return kBlocks[rows - 1];
}

inline void add_product(const double* matrix, int64_t rows, int64_t columns, double factor,
                        const double* x, double* out) {
  int64_t i = 0;
  for (; rows - i > kBlockRows; i += 32)
    add_block<32>(matrix + i, rows, columns, factor, x, out + i);
  if (i == rows) return;
  const auto block = block_of(rows - i, std::make_integer_sequence<int, kBlockRows>());
  block(matrix + i, rows, columns, factor, x, out + i);
}

template <int kRows, int kColumns>
CROM_INLINE void add_tile(const double* a, int64_t rows, int64_t depth, const double* b,
                          int64_t stride, double factor, double* out) {
  double sums[kColumns][kRows] = {};
  for (int64_t j = 0; j < depth; ++j, a += rows, b += stride) {
#if defined(__GNUC__) && !defined(__clang__)
    asm("");
#endif
    CROM_UNROLL
    for (int k = 0; k < kColumns; ++k) {
      CROM_UNROLL
      for (int i = 0; i < kRows; ++i) sums[k][i] += a[i] * b[k];
    }
  }
  for (int k = 0; k < kColumns; ++k) {
    for (int i = 0; i < kRows; ++i) out[k * rows + i] += factor * sums[k][i];
  }
}

template <int kColumns>
CROM_INLINE void add_tiles(const double* a, int64_t rows, int64_t depth, const double* b,
                           int64_t stride, double factor, double* out) {
  int64_t i = 0;
  for (; i + 16 <= rows; i += 16)
    add_tile<16, kColumns>(a + i, rows, depth, b, stride, factor, out + i);
  if (rows - i == 12) add_tile<12, kColumns>(a + i, rows, depth, b, stride, factor, out + i);
  if (rows - i == 8) add_tile<8, kColumns>(a + i, rows, depth, b, stride, factor, out + i);
  if (rows - i == 4) add_tile<4, kColumns>(a + i, rows, depth, b, stride, factor, out + i);
}

inline void add_matrix_product(const double* a, int64_t rows, int64_t depth, const double* b,
                               int64_t columns, int64_t stride, double factor, double* out) {
  int64_t k = 0;
  for (; k + 3 <= columns; k += 3)
    add_tiles<3>(a, rows, depth, b + k, stride, factor, out + k * rows);
  for (; k < columns; ++k) add_tiles<1>(a, rows, depth, b + k, stride, factor, out + k * rows);
}

template <int kRows>
CROM_INLINE void cubed_block(const double* centres, int64_t rows, int64_t columns, const double* x,
                             double* __restrict out) {
  double sums[kRows] = {};
  for (int64_t j = 0; j < columns; ++j, centres += rows) {
#if defined(__GNUC__) && !defined(__clang__)
    asm("");
#endif
    CROM_UNROLL
    for (int i = 0; i < kRows; ++i) sums[i] += (centres[i] - x[j]) * (centres[i] - x[j]);
  }
  for (int i = 0; i < kRows; ++i) out[i] = sums[i] * std::sqrt(sums[i]);
}

inline void cubed_distances(const double* centres, int64_t rows, int64_t columns, const double* x,
                            double* out) {
  int64_t i = 0;
  for (; i + 32 <= rows; i += 32) cubed_block<32>(centres + i, rows, columns, x, out + i);
  for (; i + 4 <= rows; i += 4) cubed_block<4>(centres + i, rows, columns, x, out + i);
  for (; i < rows; ++i) cubed_block<1>(centres + i, rows, columns, x, out + i);
}

// Gauss-Jordan elimination by columns, with partial pivoting. `pivots` has room for n.
inline void invert(double* matrix, int64_t n, int64_t* pivots) {
  const auto size = [](double x) { return x < 0 ? -x : x; };
  const auto swap = [](double& a, double& b) {
    const double kept = a;
    a = b, b = kept;
  };
  for (int64_t k = 0; k < n; ++k) {
    int64_t best = k;
    for (int64_t j = k + 1; j < n; ++j) {
      if (size(matrix[j * n + k]) > size(matrix[best * n + k])) best = j;
    }
    double* __restrict const pivot = matrix + k * n;
    for (int64_t i = 0; best != k && i < n; ++i) swap(pivot[i], pivot[(best - k) * n + i]);
    const double scale = 1 / pivot[k];
    pivots[k] = best, pivot[k] = 1;
    for (int64_t i = 0; i < n; ++i) pivot[i] *= scale;
    for (int64_t j = 0; j < n; ++j) {
      if (j == k) continue;
      double* __restrict const column = matrix + j * n;
      const double factor = column[k];
      for (int64_t i = 0; i < n; ++i) column[i] -= factor * pivot[i];
      column[k] = -factor * scale;
    }
  }
  for (int64_t k = n - 1; k >= 0; --k) {
    for (int64_t j = 0; pivots[k] != k && j < n; ++j) {
      swap(matrix[j * n + k], matrix[j * n + pivots[k]]);
    }
  }
}

}  // namespace crom::CROM_ISA
