#include "linalg/tall_matrix.hpp"

#include <cmath>

#include "parallel/pool.hpp"

namespace crom {
namespace {

// These rows stay in the cache while all vectors pass by, and their sums are good in 32 bits.
constexpr int64_t kRowsPerTask = 64 * kPanelRows;

}  // namespace

TallMatrix::TallMatrix(const float* entries, int64_t rows, int columns)
    : rows_(rows), columns_(columns), entries_(padded_rows() * columns) {
  for (int64_t row = 0; row < rows; ++row) {
    float sum = 0;
    for (int j = 0; j < columns; ++j) {
      sum += std::abs(entries_[index(row, j)] = entries[row * columns + j]);
    }
    bound_ += sum;
  }
}

void TallMatrix::unpack(int columns, float* out) const {
  for (int64_t row = 0; row < rows_; ++row) {
    for (int j = 0; j < columns; ++j) *out++ = entries_[index(row, j)];
  }
}

void TallMatrix::multiply(const float* vectors, int64_t count, float* out) const {
  const MatrixKernels& kernels = matrix_kernels();
  parallel_ranges(rows_, kRowsPerTask, [&](int64_t begin, int64_t end) {
    kernels.multiply(panels(begin, end), vectors, count, out + begin, rows_);
  });
}

int64_t TallMatrix::partial_sums() const { return (rows_ / kRowsPerTask + 1) * columns_; }

void TallMatrix::multiply_transposed(const float* vector, double* sums) const {
  const MatrixKernels& kernels = matrix_kernels();
  parallel_ranges(rows_, kRowsPerTask, [&](int64_t begin, int64_t end) {
    kernels.multiply_transposed(panels(begin, end), vector + begin,
                                sums + begin / kRowsPerTask * columns_,
                                kernel_scratch(static_cast<size_t>(columns_) * kMaxLanes));
  });
  for (int64_t range = 1; range * kRowsPerTask < rows_; ++range) {
    for (int j = 0; j < columns_; ++j) sums[j] += sums[range * columns_ + j];
  }
}

}  // namespace crom
