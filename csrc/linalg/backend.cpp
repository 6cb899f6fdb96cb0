// Compiled once for each instruction set.
#include "linalg/product_kernel.hpp"

namespace crom::CROM_ISA {

const MatrixKernels kMatrixKernels = {multiply, multiply_transposed};

}  // namespace crom::CROM_ISA
