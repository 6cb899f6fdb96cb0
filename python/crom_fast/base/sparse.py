"""Solvers for sparse matrices. Only their callers import SciPy."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .checks import Floats
from .errors import InputError

Sparse = Any
"""A SciPy array in CSR form."""

# Beyond this many unknowns, a factorisation on a 3-D mesh takes longer than an estimate is worth.
LARGEST_FACTORISED = 60_000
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
    """A solver that is good to a few percent.

    A large matrix is factorised only if an iteration does not converge.
    """
    from scipy.sparse import csr_array

    square = csr_array(matrix)
    factors = cache(partial(factorised, "the matrix", square, **(DEFINITE if definite else {})))
    if square.shape[0] <= LARGEST_FACTORISED:
        return partial(_solve, factors())
    stalled = False

    def solve(known: Floats) -> Floats:
        nonlocal stalled
        if not stalled:
            found, converged = iterated(square, known, tolerance=0.01, most=2000, definite=definite)
            stalled = not converged
        return _solve(factors(), known) if stalled else found

    return solve


def definite_solver(matrix: Sparse) -> Callable[[Floats], Floats]:
    """A direct solver for a symmetric positive definite matrix, and any number of columns."""
    return partial(_solve, factorised("the matrix", matrix, **DEFINITE))


def _solve(factors: Any, known: Floats) -> Floats:
    return np.asarray(factors.solve(known))


def iterated(
    matrix: Sparse, known: Floats, tolerance: float, most: int, definite: bool
) -> tuple[Floats, bool]:
    """The last of at most so many iterates, and whether its residual is within the tolerance."""
    from scipy.sparse import diags_array, linalg

    diagonal = matrix.diagonal()
    scaling = diags_array(1 / np.where(diagonal, diagonal, 1))
    solve = linalg.cg if definite else linalg.bicgstab
    found, failure = solve(matrix, known, rtol=tolerance, maxiter=most, M=scaling)
    return found, not failure
