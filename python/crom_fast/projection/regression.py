"""Least squares on the few columns, of many, that explain the most."""

import numpy as np

from ..base import Floats, Indices

# For columns of unit length. The first keeps the choice from columns that only noise tells apart.
_LEAST_NOVELTY, _RIDGE = 1e-4, 1e-6


def sparse_fit(
    always: Floats, pool: Floats, targets: Floats, count: int
) -> tuple[Indices, Floats, Floats]:
    """A regression on all columns of `always`, and at most `count` of the `pool`.

    Returns the chosen columns, their factors, and those of `always`.
    """
    inverse = np.linalg.pinv(always, 1e-8)
    novel, rest = (block - always @ (inverse @ block) for block in (pool, targets))
    sizes = np.linalg.norm(novel, axis=0)
    # What is left of a column that the others explain is its rounding to 32 bits.
    sizes[sizes <= 1e-5 * np.linalg.norm(pool, axis=0)] = np.inf
    novel /= sizes
    gram, products = novel.T @ novel, novel.T @ rest
    chosen = _forward_selection(gram, products.copy(), count)
    ridge = gram[np.ix_(chosen, chosen)] + _RIDGE * np.eye(len(chosen))
    factors = np.linalg.solve(ridge, products[chosen]) / sizes[chosen, None]
    return chosen, factors, inverse @ (targets - pool[:, chosen] @ factors)


def _forward_selection(gram: Floats, products: Floats, count: int) -> Indices:
    """A Cholesky factorisation whose pivot is the column that most lowers the residual."""
    novelty, factor = gram.diagonal().copy(), np.zeros((count, len(gram)))
    chosen: list[int] = []
    for step in range(min(count, len(gram))):
        gains = np.einsum("ij,ij->i", products, products) / (np.abs(novelty) + _LEAST_NOVELTY)
        chosen.append(best := int(gains.argmax()))
        if novelty[best] < _RIDGE:
            return np.sort(chosen[: max(step, 1)])
        factor[step] = (gram[best] - factor[:step, best] @ factor[:step]) / novelty[best] ** 0.5
        products -= np.outer(factor[step], products[best] / novelty[best] ** 0.5)
        novelty -= factor[step] ** 2
    return np.sort(chosen)
