"""Checks of what a user's solver hands over: its matrices, and the results of its functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import Floats, Indices, InputError, InputTypeError, checks

Sparse = Any
"""A SciPy array in CSR form."""
TermAt = Callable[[float, Floats], Floats]

_SMALL, _LARGEST_FACTORISED = 3000, 60_000
# A symmetric, positive definite matrix needs no pivoting, and then fills in far less.
_DEFINITE = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "options": {"SymmetricMode": True},
}
# A term has an excuse for NaN only in a state that has already blown up.
_BLOWN_UP = 1e4


def square(name: str, value: Any, size: int) -> Sparse:
    """A copy, which the solver's later assemblies cannot change."""
    from scipy import sparse

    if value is None:
        return sparse.csr_array((size, size))
    given = value if sparse.issparse(value) else checks.floats(name, value)
    if given.shape != (size, size):
        raise InputError(
            f"{name} must have shape ({size}, {size}), with a row for each component of each "
            f"point, but has shape {given.shape}."
        )
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = checks.floats(name, matrix.data)
    return matrix


def is_diagonal(matrix: Sparse) -> bool:
    return bool(np.count_nonzero(matrix.data) == np.count_nonzero(matrix.diagonal()))


def coupling(matrix: Sparse, components: int) -> int:
    """1 if it couples the components symmetrically, -1 if skew-symmetrically, and else 0."""
    if components == 1:
        return 0
    across = matrix.tocoo(copy=True)
    across.data *= (across.row - across.col) % components != 0
    size = np.abs(across.data).max(initial=0)
    return next((s for s in (1, -1) if abs(across - s * across.T).max() < 1e-9 * size), 0)


def require_regular(mass: Sparse, free: Indices) -> None:
    """A large one is searched only for the usual faults."""
    sizes = np.abs(mass.diagonal()[free])
    cure = "Give each free unknown a mass, and name the held ones in fixed."
    if not sizes.all():
        raise InputError(f"mass is singular: its entry {free[sizes.argmin()]} is zero. {cure}")
    if is_diagonal(mass):
        return
    own = mass[free][:, free]
    if (np.abs(own.sum(axis=1)) < 1e-10 * sizes).all():
        raise InputError("mass is singular: its rows add up to zero, as a stiffness's do.")
    if len(free) <= _SMALL:
        pivots = np.abs(factorised("mass", own / sizes[:, None]).U.diagonal())
        if pivots.min() < 1e-12:
            raise InputError(f"mass is singular: some of its rows depend on the others. {cure}")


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
        factors = factorised("mass + dt stiffness", square, **(_DEFINITE if definite else {}))
        return lambda known: factors.solve(known)
    inverse = diags_array(1 / square.diagonal())
    if definite:
        return lambda known: linalg.cg(square, known, rtol=0.01, maxiter=2000, M=inverse)[0]
    scaled = inverse @ square
    return lambda known: linalg.lgmres(scaled, inverse @ known, rtol=0.01, maxiter=10)[0]


def function(name: str, value: Any, form: str) -> Any:
    if value is not None and not callable(value):
        raise InputTypeError(f"{name} must be a function {form}, but is a {type(value).__name__}.")
    return value


def bound_term(term: Any, rows: Indices, initial: Floats) -> tuple[Indices, TermAt]:
    """The points that the term reads for these rows, and its function with the result checked."""
    result = term(rows.copy())
    if not (isinstance(result, tuple | list) and len(result) == 2 and callable(result[1])):
        raise InputTypeError("term(rows) must return (columns, f), where f is f(t, u[columns]).")
    columns = checks.indices("the columns of term", result[0], ("points",), len(initial)).copy()
    at_rows, shape = result[1], (len(rows), initial.shape[1])
    sane = _BLOWN_UP * max(1, float(np.abs(initial).max()))

    def checked(time: float, u: Floats) -> Floats:
        found = checks.unchecked_floats("the result of term", at_rows(time, u), None, float)
        if found.shape != shape and (shape[1] > 1 or found.shape != shape[:1]):
            checks.require_shape("the result of term", found, shape)
        if not np.isfinite(found).all() and np.abs(u).max(initial=0) < sane:
            raise InputError(
                f"the result of term at t = {time:g} holds NaN or infinity, for u between "
                f"{u.min(initial=np.inf):g} and {u.max(initial=-np.inf):g}."
            )
        return found.reshape(shape)

    return columns, checked
