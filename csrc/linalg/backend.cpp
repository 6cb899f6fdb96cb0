// Compiled once for each instruction set.
#include "linalg/double_kernel.hpp"
#include "linalg/product_kernel.hpp"
#include "linalg/row_kernel.hpp"

namespace crom::CROM_ISA {

const MatrixKernels kMatrixKernels = {multiply,           multiply_transposed, nearest_row,
                                      dot_rows,           add_three_rows,      add_product,
                                      add_matrix_product, cubed_distances,     invert};

}  // namespace crom::CROM_ISA
