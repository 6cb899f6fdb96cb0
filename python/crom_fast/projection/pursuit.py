"""Sparse non-negative least squares: min |columns x - target| with few x > 0 and none below.

Greedy pursuit on the Gram matrix, as in Lawson and Hanson's active set. It fits the weights of
every cubature, of points and of elements alike.
"""

import numpy as np

from ..base import TINY, Floats, Indices

# Columns that were good buys early on are often needless later, so it takes more, and gives back.
_OVERSHOOT = 1.3
# It refits the weights so many times, and each time drops the columns whose weight is zero.
_ROUNDS = 8
# A unit column with less than this square outside the others' span is rounding, by its type.
_LEAST_NOVELTY = {np.dtype(np.float32): 1e-5, np.dtype(np.float64): 1e-9}
# A column that lowers the squared residual by less than this share of the target's is no gain.
_LEAST_GAIN = 1e-14
# If more than this share of the columns is chosen, one product for the whole Gram matrix is faster
# than one for each chosen row.
_WHOLE_GRAM_SHARE = 0.05


def nonnegative_fit(matrix: Floats, target: Floats) -> Floats:
    """The x >= 0 that brings `matrix @ x` closest to the target."""
    from scipy.optimize import nnls

    if not matrix.size:  # SciPy would corrupt its memory
        return np.zeros(matrix.shape[1])
    scales = np.linalg.norm(matrix, axis=0) + TINY
    both = np.column_stack([matrix / scales, target])
    both = np.asarray(np.linalg.qr(both, mode="r")) if len(both) > both.shape[1] else both
    return np.asarray(nnls(both[:, :-1], both[:, -1], maxiter=30 * len(scales) + 100)[0] / scales)


class _Span:
    """The chosen columns, with a Cholesky factor that is extended to all the others."""

    def __init__(self, units: Floats, target: Floats, room: int) -> None:
        self._units, self._factor = units, np.zeros((room, len(units)))
        self._gram = units @ units.T if room > _WHOLE_GRAM_SHARE * len(units) else None
        self._loads = (units @ target.astype(units.dtype)).astype(float)
        self._least = _LEAST_NOVELTY[units.dtype]
        self._least_gain = (_LEAST_GAIN * float(target @ target)) ** 0.5
        self._lengths = np.einsum("ij,ij->i", units, units).astype(float)
        self.chosen, self._explained = np.zeros(0, int), np.zeros(0)
        self._novelty, self._slopes = self._lengths.copy(), self._loads.copy()

    def _gram_row(self, row: int) -> Floats:
        found = self._units[row] @ self._units.T if self._gram is None else self._gram[row]
        return np.asarray(found, float)

    def keep(self, places: Indices) -> None:
        """Drops all chosen columns but those at these `places`.

        The factor is rotated, since rounding may have left their Gram matrix indefinite.
        """
        rotation = np.linalg.qr(self._upper[:, places])[0].T
        factor = rotation @ self._factor[: len(self.chosen)]
        self.chosen, self._explained = self.chosen[places], rotation @ self._explained
        self._factor[: len(factor)] = factor
        self._novelty = self._lengths - np.einsum("ij,ij->j", factor, factor)
        self._slopes = self._loads - self._explained @ factor

    def add_best(self, costs: Floats | float) -> bool:
        """Adds the column that most lowers the squared residual for its cost, if any does."""
        novel = self._novelty > self._least
        gains = novel * self._slopes / np.sqrt(self._novelty.clip(self._least))
        if gains[best := int((gains / np.sqrt(costs)).argmax())] <= self._least_gain:
            return False
        known, row = self._factor[: len(self.chosen)], self._factor[len(self.chosen)]
        row[:] = (self._gram_row(best) - known[:, best] @ known) / np.sqrt(self._novelty[best])
        self.chosen = np.append(self.chosen, best)
        self._explained = np.append(self._explained, gains[best])
        self._novelty -= row * row
        self._slopes -= gains[best] * row
        return True

    @property
    def _upper(self) -> Floats:
        return np.triu(self._factor[: len(self.chosen), self.chosen])

    def weights(self, among: Indices | slice = slice(None)) -> Floats:
        """The best for these of the chosen columns."""
        return nonnegative_fit(self._upper[:, among], self._explained)

    def most_needed(self, count: int, prices: Floats) -> Indices:
        """The places of `count` chosen columns, by backward elimination."""
        kept, root = np.arange(len(self.chosen)), np.linalg.inv(self._upper)
        # The weights are root @ explained, and root @ rootᵀ is the inverse of the Gram matrix.
        # Dropping a column takes its row's direction out of all the other rows.
        weights = root @ self._explained
        while len(kept) > count:
            lengths = np.sqrt(np.einsum("ij,ij->i", root, root))
            worst = int(np.argmin(weights / lengths / prices[kept]))
            shares = root @ root[worst] / lengths[worst] ** 2
            root -= np.outer(shares, root[worst])
            weights = np.delete(weights - shares * weights[worst], worst)
            root, kept = np.delete(root, worst, axis=0), np.delete(kept, worst)
        return kept


def sparse_weights(
    columns: Floats, target: Floats, count: int, costs: Floats | float = 1
) -> tuple[Indices, Floats]:
    """Sparse weights w > 0 that minimise |w @ columns[chosen] - target|.

    `columns` is (candidates, rows). Returns the `chosen`, at most `count`, and w.
    """
    sizes = np.linalg.norm(columns, axis=1) + np.finfo(columns.dtype).tiny
    room = min(int(_OVERSHOOT * count) + 1, len(columns))
    span = _Span(columns / sizes[:, None], target, room)
    for _ in range(_ROUNDS):
        at_once = min(room - len(span.chosen), room // 3 + 1)
        if not sum(span.add_best(costs) for _ in range(at_once)):
            break
        if not (positive := span.weights() > 0).all():
            span.keep(np.flatnonzero(positive))
    kept = span.most_needed(count, np.sqrt(np.broadcast_to(costs, len(columns)))[span.chosen])
    chosen, weights = span.chosen[kept], span.weights(kept)
    return chosen[weights > 0], (weights / sizes[chosen])[weights > 0]
