#pragma once

namespace crom {

// Diagonalises a small symmetric row-major matrix in place by Jacobi rotations. Its diagonal
// then holds the eigenvalues, and the columns of `vectors` the eigenvectors.
void diagonalise(double* matrix, double* vectors, int n);

}  // namespace crom
