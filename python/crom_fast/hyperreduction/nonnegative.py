"""Sparse non-negative least squares, by greedy pursuit."""

import numpy as np

from ..base import Floats

# Each round solves anew, so for more entries than this it adds several.
_ONE_BY_ONE = 160


def solve(matrix: Floats, target: Floats) -> Floats:
    """The non-negative x that brings `matrix @ x` closest to the target."""
    from scipy.optimize import nnls

    if not matrix.size:  # SciPy would corrupt its memory
        return np.zeros(matrix.shape[1])
    scales = np.linalg.norm(matrix, axis=0) + 1e-300
    triangle = np.asarray(np.linalg.qr(np.column_stack([matrix / scales, target]), mode="r"))
    solution = nnls(triangle[:, :-1], triangle[:, -1], maxiter=30 * len(scales) + 100)[0]
    return np.asarray(solution / scales)


def gains(columns: Floats, chosen: Floats, residual: Floats, ridge: Floats | float = 0) -> Floats:
    """How far each of the columns, joining the chosen ones, could lower |residual|²."""
    basis = np.linalg.qr(chosen)[0]
    residual = residual - basis @ (basis.T @ residual)
    rows = len(columns)  # `chosen` may have more, where the columns are zero
    lengths = np.einsum("ij,ij->j", columns, columns)
    novelty = np.maximum(lengths - np.square(basis[:rows].T @ columns).sum(axis=0), 1e-9 * lengths)
    return np.asarray(np.maximum(residual[:rows] @ columns, 0) ** 2 / (novelty + ridge + 1e-300))


def pursue(matrix: Floats, target: Floats, count: int, costs: Floats | float = 1) -> Floats:
    """A solution with at most `count` positive entries, each the best buy when it was added."""
    solution = np.zeros(matrix.shape[1])
    at_once = 1 + count**2 // _ONE_BY_ONE**2
    for _ in range(3 * count // at_once):
        support = np.flatnonzero(solution)
        if len(support) >= count:
            break
        worth = gains(matrix, matrix[:, support], target) / costs
        worth[support] = 0
        if worth.max() <= 1e-14 * (target @ target):
            break
        best = np.argsort(-worth, kind="stable")[: min(at_once, count - len(support))]
        support = np.append(support, best[worth[best] > 0])
        solution[support] = solve(matrix[:, support], target)
    return solution
