#pragma once

#include "simd/dispatch.hpp"

namespace crom {

// A tall matrix is stored [rows / kPanelRows][columns][kPanelRows], padded with zeros.
constexpr int kPanelRows = 32;

// Some whole panels of a tall matrix, of which the last may be short.
struct Panels {
  const float* entries;
  int64_t rows;
  int columns;
};

struct MatrixKernels {
  // The products with `count` vectors, row-major (count, columns), written `stride` apart.
  void (*multiply)(Panels, const float* vectors, int64_t count, float* out, int64_t stride);
  // `vector` is padded like the rows, and `scratch` holds kMaxLanes floats for each column.
  void (*multiply_transposed)(Panels, const float* vector, double* out, float* scratch);
  // The squared distance from a point to the nearest row, in whole panels. The search begins at
  // `panel`, and leaves that of the nearest row there.
  float (*nearest_row)(Panels, const float* point, int64_t* panel);

  // These matrices are row-major, with a multiple of kMaxLanes columns.
  // `out` has room for a multiple of four rows.
  void (*dot_rows)(const float* matrix, int columns, const int32_t* rows, int64_t count,
                   const float* vector, float* out);
  void (*add_three_rows)(const float* rows, int columns, const float* factors, float* vector);

  // out += factor · matrix · x, for a matrix that is stored by columns.
  void (*add_product)(const double* matrix, int64_t rows, int64_t columns, double factor,
                      const double* x, double* out);
  // out += factor · a · bᵀ, all by columns. `rows` is a multiple of 4, and b's columns lie `stride`
  // apart.
  void (*add_matrix_product)(const double* a, int64_t rows, int64_t depth, const double* b,
                             int64_t columns, int64_t stride, double factor, double* out);
  // out = |x - centre|³ for each of the `rows` centres, which are stored by columns.
  void (*cubed_distances)(const double* centres, int64_t rows, int64_t columns, const double* x,
                          double* out);
  // In place. The inverse of a singular matrix is not finite.
  void (*invert)(double* matrix, int64_t n, int64_t* pivots);
};
CROM_DISPATCH(MatrixKernels, matrix_kernels)

}  // namespace crom
