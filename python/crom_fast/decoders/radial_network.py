"""A network of one layer of radial functions, which is fitted by least squares."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices
from ..tracing import Assembler

# Of the largest. A direction or a function that adds less than this is left out.
_NEGLIGIBLE = 1e-11


class RadialNetwork(NamedTuple):
    """f(x) = weights (|(x, 0) - c|³ for each of the `centres` c, x, 1).

    The centres are (M, inputs + 1). Their last coordinate rounds off each function's tip.
    The weights are (outputs, M + inputs + 1).
    """

    centres: Floats
    weights: Floats

    @classmethod
    def fitted(cls, x: Floats, y: Floats, most: int, ridge: float, smoothing: float = 0) -> Self:
        """To rows x and y, with at most so many centres. The `ridge` penalises bending, as in a
        smoothing spline, so far from the rows f is linear."""
        from scipy.linalg import cho_factor, cho_solve, null_space

        chosen = x[_spread(x, most)]
        centres = np.column_stack([chosen, np.full(len(chosen), smoothing)])
        balanced = null_space(_with_ones(chosen).T, _NEGLIGIBLE**0.5)
        sizes, axes = np.linalg.eigh(balanced.T @ _radial(chosen, centres) @ balanced)
        kept = sizes > _NEGLIGIBLE * sizes.max(initial=0)
        mixes = balanced @ (axes[:, kept] / np.sqrt(sizes[kept]))
        features, line = _radial(x, centres) @ mixes, _with_ones(x)
        inverse = np.linalg.pinv(line, _NEGLIGIBLE**0.5)
        features -= line @ (trends := inverse @ features)
        gram = features.T @ features
        gram[np.diag_indices_from(gram)] += max(ridge, 1e-14 * np.trace(gram))
        shares = cho_solve(cho_factor(gram), features.T @ y) if len(gram) else y[:0]
        return cls(centres, np.vstack([mixes @ shares, inverse @ y - trends @ shares]).T)

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.hstack([_radial(x, self.centres), _with_ones(x)]) @ self.weights.T)

    def written(
        self, program: Assembler, source: int, inputs: Floats
    ) -> Callable[[int, Floats], None]:
        """Writes its hidden layer, for x = `inputs` @ the program's numbers from `source` on.
        Returns the function that adds a matrix times f to a target."""
        count, width = len(self.centres), len(inputs)
        program.dense(x := program.reserve(width + 1), source, 0, inputs)
        hidden = program.radial(x, self.centres)

        def add(target: int, matrix: Floats) -> None:
            parts = np.hsplit(matrix @ self.weights, [count, count + width])
            for place, part in zip((hidden, x, 0), parts, strict=True):
                program.dense(target, place, 0, part)

        return add


def _with_ones(x: Floats) -> Floats:
    return np.column_stack([x, np.ones(len(x))])


def _radial(x: Floats, centres: Floats) -> Floats:
    squares = (x * x).sum(axis=1)[:, None] - 2 * x @ centres[:, :-1].T
    squares += (centres * centres).sum(axis=1)
    return np.asarray(squares * np.sqrt(np.abs(squares)))


def _spread(x: Floats, most: int) -> Indices:
    """Some distinct rows, each the farthest from those before it."""
    chosen, lengths, gaps = [0], (x * x).sum(axis=1), np.full(len(x), np.inf)
    while len(chosen) < most:
        np.minimum(gaps, lengths - 2 * (x @ x[chosen[-1]]) + lengths[chosen[-1]], out=gaps)
        if gaps[farthest := int(gaps.argmax())] <= _NEGLIGIBLE:
            break
        chosen.append(farthest)
    return np.array(chosen)
