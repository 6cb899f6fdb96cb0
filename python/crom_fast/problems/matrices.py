"""Checks of what a user's solver hands over: its matrices, and the results of its functions."""

from typing import Any

import numpy as np

from ..base import (
    Floats,
    Indices,
    InputError,
    InputTypeError,
    Sparse,
    checks,
    factorised,
    is_diagonal,
)
from ..forms import RowFunction

# Up to this many unknowns, a mass is factorised to tell whether it is singular.
_SMALL = 3000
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
    block = mass[free][:, free]
    if (np.abs(block.sum(axis=1)) < 1e-10 * sizes).all():
        raise InputError("mass is singular: its rows add up to zero, as a stiffness's do.")
    if len(free) <= _SMALL:
        pivots = np.abs(factorised("mass", block / sizes[:, None]).U.diagonal())
        if pivots.min() < 1e-12:
            raise InputError(f"mass is singular: some of its rows depend on the others. {cure}")


def function(name: str, value: Any, form: str) -> Any:
    if value is not None and not callable(value):
        raise InputTypeError(f"{name} must be a function {form}, but is a {type(value).__name__}.")
    return value


def bound_term(term: Any, rows: Indices, initial: Floats) -> tuple[Indices, RowFunction]:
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
