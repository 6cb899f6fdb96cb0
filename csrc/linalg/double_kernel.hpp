// Products in 64 bits. The compiler keeps each block's sums in this instruction set's registers.
#pragma once

#include "linalg/kernels.hpp"
#include "simd/vec.hpp"

namespace crom::CROM_ISA {

template <int kRows>
CROM_INLINE void add_block(const double* matrix, int64_t rows, int64_t columns, double factor,
                           const double* x, double* out) {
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

inline void add_product(const double* matrix, int64_t rows, int64_t columns, double factor,
                        const double* x, double* out) {
  int64_t i = 0;
  for (; i + 32 <= rows; i += 32) add_block<32>(matrix + i, rows, columns, factor, x, out + i);
  if (rows & 16) add_block<16>(matrix + i, rows, columns, factor, x, out + i), i += 16;
  if (rows & 8) add_block<8>(matrix + i, rows, columns, factor, x, out + i), i += 8;
  if (rows & 4) add_block<4>(matrix + i, rows, columns, factor, x, out + i), i += 4;
  if (rows & 2) add_block<2>(matrix + i, rows, columns, factor, x, out + i), i += 2;
  if (rows & 1) add_block<1>(matrix + i, rows, columns, factor, x, out + i);
}

}  // namespace crom::CROM_ISA
