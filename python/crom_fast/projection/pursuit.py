"""Few positive weights whose columns add up to a target, from the columns' Gram matrix."""

import numpy as np

from ..base import Floats, Indices

# Columns that were good buys early on are often needless later, so it takes more, and gives back.
_OVERSHOOT = 1.3
# The Gram matrix has 32 bits. A column with less than this outside the others' span is noise.
_LEAST_NOVELTY = 1e-5


class _Span:
    """The chosen columns, with a Cholesky factor that is extended to all the others."""

    def __init__(self, gram: Floats, loads: Floats, room: int) -> None:
        self._gram, self._loads, self._factor = gram, loads, np.zeros((room, len(loads)))
        self.keep(np.zeros(0, int))

    def keep(self, chosen: Indices) -> None:
        from scipy.linalg import solve_triangular

        self.chosen, own = chosen, self._factor[: len(chosen)]
        self._explained = np.zeros(0)
        if len(chosen):
            lower = np.linalg.cholesky(self._gram[np.ix_(chosen, chosen)])
            own[:] = solve_triangular(lower, self._gram[chosen], lower=True, check_finite=False)
            self._explained = solve_triangular(lower, self._loads[chosen], lower=True)
        self._novelty = self._gram.diagonal() - np.einsum("ij,ij->j", own, own)
        self._slopes = self._loads - self._explained @ own

    def add_best(self) -> bool:
        novel = self._novelty > _LEAST_NOVELTY
        gains = novel * self._slopes / np.sqrt(self._novelty.clip(_LEAST_NOVELTY))
        if gains[best := int(gains.argmax())] <= 0:
            return False
        known, row = self._factor[: len(self.chosen)], self._factor[len(self.chosen)]
        row[:] = (self._gram[best] - known[:, best] @ known) / np.sqrt(self._novelty[best])
        self.chosen = np.append(self.chosen, best)
        self._explained = np.append(self._explained, gains[best])
        self._novelty -= row * row
        self._slopes -= gains[best] * row
        return True

    def weights(self) -> Floats:
        """The best that are not negative."""
        from scipy.optimize import nnls

        upper = np.triu(self._factor[: len(self.chosen), self.chosen])
        return np.asarray(nnls(upper, self._explained, maxiter=30 * len(upper) + 100)[0])


def sparse_weights(columns: Floats, target: Floats, count: int) -> tuple[Indices, Floats]:
    """At most `count` of the columns, which are given one a row, and their weights."""
    sizes = np.linalg.norm(columns, axis=1) + 1e-30
    units = columns / sizes[:, None]
    gram, loads = (units @ units.T).astype(float), (units @ target.astype(units.dtype))
    room = min(int(_OVERSHOOT * count) + 1, len(gram))
    span = _Span(gram, loads.astype(float), room)
    for _ in range(8):
        at_once = min(room - len(span.chosen), room // 3 + 1)
        if not sum(span.add_best() for _ in range(at_once)):
            break
        if not (positive := span.weights() > 0).all():
            span.keep(span.chosen[positive])
    chosen, weights = _thinned(gram, loads, span.chosen, count)
    return chosen, weights / sizes[chosen]


def _thinned(gram: Floats, loads: Floats, chosen: Indices, count: int) -> tuple[Indices, Floats]:
    """Drops the column that is missed least, until few enough are left and all are positive."""
    inverse = np.linalg.inv(gram[np.ix_(chosen, chosen)])
    while True:
        weights = inverse @ loads[chosen]
        if len(chosen) <= count and (weights > 0).all():
            return chosen, weights
        worst = int(np.argmin(weights / np.sqrt(inverse.diagonal())))
        kept = np.arange(len(chosen)) != worst
        inverse -= np.outer(inverse[worst], inverse[worst] / inverse[worst, worst])
        inverse, chosen = inverse[np.ix_(kept, kept)], chosen[kept]
