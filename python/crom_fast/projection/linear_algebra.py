"""Sums over all points of a basis, and changes of basis."""

import numpy as np

from ..base import Floats

# Taken at a time, which bounds the memory.
_POINTS_AT_ONCE = 2048
# Of a column, what must be new for Gram-Schmidt to keep it.
_NOVELTY = 1e-4


def gram(columns: Floats, weights: Floats) -> Floats:
    """The Gram matrix of fields (N, d, count) with weights (N,), in 64 bits."""
    total = np.zeros((columns.shape[2],) * 2)
    for first in range(0, len(columns), _POINTS_AT_ONCE):
        some = slice(first, first + _POINTS_AT_ONCE)
        rows = (columns[some] * np.sqrt(weights[some, None, None])).reshape(-1, len(total))
        total += rows.T @ rows
    return total


def orthonormal(matrix: Floats, faintest: float) -> Floats:
    """Mixtures, one a column, of the vectors with this Gram matrix. Fainter ones are left out."""
    energies, axes = np.linalg.eigh(matrix)
    kept = energies > faintest
    return np.asarray(axes[:, kept] / np.sqrt(energies[kept]))[:, ::-1]


def gram_schmidt(columns: Floats, others: Floats | None = None) -> Floats:
    """Orthonormal columns for what each one adds to the `others` and to those before it."""
    known = np.zeros((len(columns), 0)) if others is None else others
    first = known.shape[1]
    for column in columns.T:
        rest = column - known @ (column @ known)
        rest -= known @ (rest @ known)
        if (size := np.linalg.norm(rest)) > _NOVELTY * np.linalg.norm(column):
            known = np.column_stack([known, rest / size])
    return known[:, first:]
