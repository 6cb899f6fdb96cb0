"""Sums over all points of a basis, and changes of basis."""

import numpy as np

from ..base import Floats

# Taken at a time, which bounds the memory.
_POINTS_AT_ONCE = 2048


def gram(columns: Floats, weights: Floats) -> Floats:
    """Of fields (N, d, count) with weights (N,), in 64 bits."""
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
