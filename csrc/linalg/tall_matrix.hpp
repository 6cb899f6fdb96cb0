#pragma once

#include "linalg/kernels.hpp"
#include "simd/memory.hpp"

namespace crom {

// A matrix of many rows and few columns, packed for the vector kernels. Threads may share it.
class TallMatrix {
 public:
  TallMatrix() = default;
  // `entries` is row-major.
  TallMatrix(const float* entries, int64_t rows, int columns);

  int64_t rows() const { return rows_; }
  int columns() const { return columns_; }
  int64_t padded_rows() const { return (rows_ + kPanelRows - 1) / kPanelRows * kPanelRows; }
  // No entry is larger. It is not finite unless all are.
  double bound() const { return bound_; }
  // Writes its first columns, row-major.
  void unpack(int columns, float* out) const;

  // The products with `count` vectors. Both arrays are row-major: (count, columns), (count, rows).
  void multiply(const float* vectors, int64_t count, float* out) const;

  // The transpose times `vector`, which is padded with zeros. The product is the start of `sums`,
  // which must have room for partial_sums() numbers.
  void multiply_transposed(const float* vector, double* sums) const;
  int64_t partial_sums() const;

 private:
  int64_t index(int64_t row, int column) const {
    return (row / kPanelRows * columns_ + column) * kPanelRows + row % kPanelRows;
  }
  Panels panels(int64_t begin, int64_t end) const {
    return {entries_.data() + begin * columns_, end - begin, columns_};
  }

  int64_t rows_ = 0;
  int columns_ = 0;
  double bound_ = 0;
  AlignedVector<float> entries_;
};

}  // namespace crom
