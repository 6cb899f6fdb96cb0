"""A network of one layer of radial functions, which is fitted by least squares."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, checks, with_ones
from ..tracing import Assembler

# Rows count as the same within this distance, and as flat along a direction within this share.
_SAME, _FLAT = 1e-5, 3e-6
# Of a matrix's trace. It keeps rounding from making that indefinite.
_JITTER = 1e-14


class RadialNetwork(NamedTuple):
    """f(x) = weights (|(z, 0) - c|³ for each of the `centres` c, z, 1), where z = `scales` x.

    The centres are (M, inputs + 1): their last coordinate rounds off each function's tip. The
    weights are (outputs, M + inputs + 1).
    """

    scales: Floats
    centres: Floats
    weights: Floats

    @classmethod
    def fitted(
        cls,
        x: Floats,
        y: Floats,
        most: int,
        ridge: float = 0,
        scales: Floats | None = None,
        smoothing: float = 0,
    ) -> Self:
        """The least-squares fit to rows x and y, with at most so many centres.

        The `ridge` penalises bending, as in a smoothing spline, so far from the rows f is linear.
        """
        from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

        x = x * (scales := np.ones(x.shape[1]) if scales is None else scales)
        chosen, ties = _anchored(x[_spread(x, most)])
        centres, free = np.column_stack([chosen, np.full(len(chosen), smoothing)]), len(ties)
        line = with_ones(x)
        inverse = np.linalg.pinv(line, _FLAT)
        if not free:
            return cls(
                scales, centres, np.vstack([np.zeros((len(chosen), y.shape[1])), inverse @ y]).T
            )

        def tied(columns: Floats) -> Floats:
            return np.asarray(columns[:, :free] + columns[:, free:] @ ties.T)

        bending = tied(tied(_radial(chosen, centres)).T)
        root = cholesky(bending + _JITTER * np.trace(bending) * np.eye(free))
        features = solve_triangular(root, tied(_radial(x, centres)).T, "T").T
        features -= line @ (trends := inverse @ features)
        gram = features.T @ features
        gram += max(ridge, _JITTER * np.trace(gram)) * np.eye(free)
        shares = cho_solve(cho_factor(gram), features.T @ y)
        solution = solve_triangular(root, shares)
        return cls(
            scales,
            centres,
            np.vstack([solution, ties.T @ solution, inverse @ y - trends @ shares]).T,
        )

    def checked(self, inputs: int | str, outputs: int) -> Self:
        scales = checks.floats("a network's scales", self.scales, (inputs,))
        centres = checks.floats("a network's centres", self.centres, ("M", len(scales) + 1))
        shape = outputs, sum(centres.shape)
        return type(self)(
            scales, centres, checks.floats("a network's weights", self.weights, shape)
        )

    def __call__(self, x: Floats) -> Floats:
        z = x * self.scales
        return np.asarray(np.hstack([_radial(z, self.centres), with_ones(z)]) @ self.weights.T)

    def written(
        self, program: Assembler, source: int, inputs: Floats
    ) -> Callable[[int, Floats], None]:
        """Writes its hidden layer, for x = `inputs` @ the program's numbers from `source` on.
        Returns the function that adds a matrix times f to a target."""
        count, width = len(self.centres), len(inputs)
        program.dense(x := program.reserve(width + 1), source, 0, self.scales[:, None] * inputs)
        hidden = program.radial(x, self.centres)

        def add(target: int, matrix: Floats) -> None:
            parts = np.hsplit(matrix @ self.weights, [count, count + width])
            for place, part in zip((hidden, x, 0), parts, strict=True):
                program.dense(target, place, 0, part)

        return add


def _radial(x: Floats, centres: Floats) -> Floats:
    squares = (x * x).sum(axis=1)[:, None] - 2 * x @ centres[:, :-1].T
    squares += (centres * centres).sum(axis=1)
    return np.asarray(squares * np.sqrt(np.abs(squares)))


def _anchored(centres: Floats) -> tuple[Floats, Floats]:
    """The centres with some anchors last, and the matrix (others, anchors) by which the anchors'
    weights follow from the others'. All then sum to zero, and so do their moments."""
    from scipy.linalg import qr

    line = with_ones(centres)
    factor, order = qr(line.T, mode="r", pivoting=True)
    count = int((np.abs(np.diag(factor)) > _FLAT * abs(factor[0, 0])).sum())
    ties = -np.linalg.solve(factor[:count, :count], factor[:count, count:]).T
    return centres[np.roll(order, -count)], ties


def _spread(x: Floats, most: int) -> Indices:
    """Some distinct rows, each the farthest from those before it."""
    chosen, lengths, gaps = [0], (x * x).sum(axis=1), np.full(len(x), np.inf)
    while len(chosen) < most:
        np.minimum(gaps, lengths - 2 * (x @ x[chosen[-1]]) + lengths[chosen[-1]], out=gaps)
        if gaps[farthest := int(gaps.argmax())] <= _SAME**2:
            break
        chosen.append(farthest)
    return np.array(chosen)
