"""An equation that was traced from NumPy: mass y' = rate(y), as sums of sparse maps and
functions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices
from ..tracing import Node, Sum, Values, nodes_of

Ranges = Mapping[str, tuple[float, float]]
# A positive parameter whose range spans this factor counts by its logarithm.
WIDE_RANGE = 4

WEIGHTS = {"backward-euler": 1.0, "crank-nicolson": 0.5, "newmark": 0.5, "euler": 0.0}
WEIGHTS |= {"rk4": 0.0, "bdf2": 1.0}
"""Each integrator's weight on the rate at a step's end."""


class Field(NamedTuple):
    """One of an equation's fields: N points of d components, from the unknown `first` on."""

    name: str
    first: int
    points: Floats
    """(N, m). Where none were given, they count the rows."""
    components: int
    vector: bool | None = None
    """Whether its components count together. By default they do if there is one for each axis."""

    @property
    def unknowns(self) -> slice:
        return slice(self.first, self.first + len(self.points) * self.components)

    @property
    def is_vector(self) -> bool:
        fits = bool(self.components == self.points.shape[1] > 1)
        return fits if self.vector is None else self.vector


@dataclass(frozen=True, eq=False)
class TracedForm:
    """y holds the `fields`, and at second order then their velocities. With no dt it is steady.

    A row with no mass is algebraic. So is each of the `held_rows`, which reads 0 = value - y[held].
    """

    fields: tuple[Field, ...]
    mass: Sum
    rate: Sum
    initial: Sum
    held: Indices
    held_rows: Indices
    outputs: Sum
    output_names: tuple[str, ...]
    parameters: Ranges
    inputs: Ranges
    dt: float | None
    steps: int | None
    integrator: str

    @property
    def size(self) -> int:
        return self.rate.size

    @property
    def field_size(self) -> int:
        return int(self.fields[-1].unknowns.stop)

    @property
    def scalar_names(self) -> list[str]:
        return [*self.parameters, *self.inputs, "t", "dt"]

    @property
    def middle(self) -> dict[str, float]:
        """A value for each scalar."""
        ranges = {**self.parameters, **self.inputs}
        return {n: sum(ends) / 2 for n, ends in ranges.items()} | {"t": 0.0, "dt": self.dt or 1.0}

    @cached_property
    def algebraic(self) -> Indices:
        """A mask of the rows."""
        counts = sum((np.diff(m.indptr) for m in self.mass.terms.values()), np.zeros(self.size))
        return np.asarray(counts == 0)

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether it has nonlinear terms, all are products of two linear ones, and none is in a
        constraint."""
        leaves = [node for node in nodes_of([self.rate]) if node.arguments and node.varies]
        return bool(leaves) and all(map(is_product, leaves)) and self.has_linear_constraints

    @cached_property
    def has_linear_constraints(self) -> bool:
        rows = np.flatnonzero(self.algebraic & (self.dt is not None))
        return not self.rate.part().taken(rows).varies

    @property
    def is_autonomous(self) -> bool:
        names = {node.name for node in nodes_of([self.rate, self.mass], True)}
        return not names & {"t", *self.inputs}

    @cached_property
    def multipliers(self) -> Indices:
        """A mask of the unknowns whose own constraint does not hold them, as with a pressure."""
        free, found = np.ones(self.size, bool), np.zeros(self.size, bool)
        free[self.held_rows] = False
        state = Values(self.middle).of(self.initial) + np.random.default_rng(0).random(self.size)
        candidates = [f.unknowns for f in self.fields if self.algebraic[f.unknowns].all()]
        if len(self.fields) > 1 and candidates:
            jacobian = Values(self.middle, state).jacobian(self.rate, self.size)
            for unknowns in candidates:
                found[unknowns] = not jacobian[unknowns][free[unknowns]][
                    :, unknowns
                ].count_nonzero()
        return found


def is_product(leaf: Node) -> bool:
    return leaf.operation == "multiply" and all(a.is_affine and a.varies for a in leaf.arguments)
