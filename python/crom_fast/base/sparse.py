"""Solvers for sparse matrices. Only their callers import SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .checks import Floats
from .errors import InputError

Sparse = Any
"""A SciPy array in CSR form."""

# Beyond this many unknowns, a factorisation on a 3-D mesh takes longer than an estimate is worth.
_LARGEST_FACTORISED = 60_000
# A symmetric, positive definite matrix needs no pivoting, and then fills in far less.
DEFINITE = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "options": {"SymmetricMode": True},
}


def is_diagonal(matrix: Sparse) -> bool:
    return bool(np.count_nonzero(matrix.data) == np.count_nonzero(matrix.diagonal()))


def factorised(name: str, matrix: Sparse, **options: Any) -> Any:
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix.tocsc(), **options)
    except RuntimeError as error:
        raise InputError(f"{name} is singular ({error}). Check its assembly, and fixed.") from error


def rough_solver(matrix: Sparse, definite: bool = False) -> Callable[[Floats], Floats]:
    """A large matrix is not factorised, and its solutions are good to a few percent."""
    from scipy.sparse import csr_array, diags_array, linalg

    square = csr_array(matrix)
    if square.shape[0] <= _LARGEST_FACTORISED:
        factors = factorised("mass + dt stiffness", square, **(DEFINITE if definite else {}))
        return lambda known: factors.solve(known)
    inverse = diags_array(1 / square.diagonal())
    if definite:
        return lambda known: linalg.cg(square, known, rtol=0.01, maxiter=2000, M=inverse)[0]
    scaled = inverse @ square
    return lambda known: linalg.lgmres(scaled, inverse @ known, rtol=0.01, maxiter=10)[0]
