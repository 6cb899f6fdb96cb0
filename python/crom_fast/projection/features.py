"""The nonlinear terms of a map that is fitted to frames: functions of some leading latents z."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices
from ..tracing import Assembler

# The neurons of the hidden layer, and the spread of their weights. The leading z is about 1.
_NEURONS, _WEIGHT_SPREAD = 160, 0.8


class Features(NamedTuple):
    """Nonlinear functions of the first so many `latents` z.

    The `kind` is "quadratic": all z_i z_j; "cubic": those and all z_i z_j z_k; or "tanh": a hidden
    layer whose weights are drawn once, and never trained.
    """

    kind: str = "quadratic"
    latents: int = 0

    @property
    def size(self) -> int:
        return int(self(np.zeros((1, self.latents))).shape[1])

    def __call__(self, q: Floats) -> Floats:
        """(T, size)"""
        if self.kind == "tanh":
            layer = _layer(self.latents)
            return np.asarray(np.tanh(q[:, : self.latents] @ layer[:-1] + layer[-1]))
        degrees = (2, 3) if self.kind == "cubic" else (2,)
        return np.hstack([q[:, _factors(self.latents, degree)].prod(axis=2) for degree in degrees])

    def written(self, program: Assembler, source: int) -> list[tuple[int, int]]:
        """Writes the features of the latents at `source`. Returns each part's place and size."""

        def linear(matrix: Floats) -> int:
            rows, columns = np.nonzero(matrix)
            target = program.reserve(len(matrix))
            program.sparse(target, source, self.latents, 0, rows, columns, matrix[rows, columns])
            return target

        if self.kind == "tanh":
            layer, sums = _layer(self.latents), program.reserve(_NEURONS)
            program.dense(sums, source, 0, layer[:-1].T)
            program.dense(sums, 0, 0, layer[-1:].T)
            return [(program.elementwise("tanh", _NEURONS, [sums]), _NEURONS)]
        parts = [(program.pairs(source, self.latents), len(_factors(self.latents, 2)))]
        if self.kind == "cubic":
            first, *others = map(
                linear, np.eye(self.latents)[(triples := _factors(self.latents, 3)).T]
            )
            for other in others:
                first = program.elementwise("multiply", len(triples), [first, other])
            parts.append((first, len(triples)))
        return parts


@cache
def _factors(count: int, degree: int) -> Indices:
    """(products, degree)"""
    products = itertools.combinations_with_replacement(range(count), degree)
    return np.array([*products], int).reshape(-1, degree)


@cache
def _layer(count: int) -> Floats:
    """(count + 1, neurons), with the biases last."""
    spreads = np.append(np.full(count, _WEIGHT_SPREAD), 1)
    return np.random.default_rng(0).normal(0, spreads[:, None], (count + 1, _NEURONS))
