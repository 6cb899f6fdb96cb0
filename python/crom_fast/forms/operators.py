"""An equation that is given by sparse matrices, which a basis can project exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, Sparse, is_diagonal, unknowns_of
from ..decoders import FieldValues
from .terms import Callback, Linear, Restricted, RowFunction, Source, Term, summed


class Prescribed(NamedTuple):
    """Dirichlet conditions: the `held` unknowns have the values `at(t)`."""

    held: Indices
    at: Callable[[float], Floats]
    moves: bool


@dataclass(frozen=True, eq=False)
class Operators(Term):
    """mass u' = f, or at second order mass u'' + damping u' = f from a `velocity` (N d,).

    f is the sum of a `linear` term, a `source` and any `nonlinear` terms. A point's d `components`
    lie together among the N d unknowns.
    """

    components: int
    mass: Sparse
    linear: Linear
    source: Source
    nonlinear: tuple[Callback, ...]
    prescribed: Prescribed
    order: int = 1
    damping: Sparse = None
    velocity: Floats | None = None
    shares_energy: bool = False
    """Whether the stiffness couples the components, so that their equations add up as they are."""

    @property
    def callbacks(self) -> tuple[str, ...]:
        names = [name for term in (self.source, *self.nonlinear) for name in term.callbacks]
        return (*names, *["fixed"] * self.prescribed.moves)

    @property
    def size(self) -> int:
        return int(self.mass.shape[0])

    @cached_property
    def free(self) -> Indices:
        return np.delete(np.arange(self.size), self.prescribed.held)

    @cached_property
    def gives_rates(self) -> bool:
        """Whether du/dt at some rows needs no solve with the mass."""
        return self.order == 1 and is_diagonal(self.mass)

    def nonlinear_at(self, rows: Indices) -> tuple[Indices, RowFunction]:
        return summed(self.nonlinear, rows, self.components)

    @cached_property
    def _nonlinear_everywhere(self) -> tuple[Indices, RowFunction]:
        return self.nonlinear_at(np.arange(self.size // self.components))

    def nonlinear_force(self, time: float, u: Floats) -> Floats:
        """The nonlinear terms (N d,), from all unknowns."""
        columns, function = self._nonlinear_everywhere
        return function(time, u.reshape(-1, self.components)[columns]).ravel()

    def force(self, time: float, u: Floats) -> Floats:
        """The whole right-hand side f (N d,)."""
        linear = self.source.columns @ self.source.inputs_at(time) - self.linear.stiffness @ u
        return np.asarray(linear + self.nonlinear_force(time, u) if self.nonlinear else linear)

    def newton_matrix(self, h: float) -> Sparse:
        """mass + h stiffness, or at second order mass + h damping + h² stiffness."""
        matrix = self.mass + h**self.order * self.linear.stiffness
        return matrix if self.damping is None else matrix + h * self.damping

    def restrict(self, rows: Indices, dt: float) -> Restricted:
        """The update du/dt at the rows if it `gives_rates`, or else f with the mass's rows."""
        d, unknowns = self.components, unknowns_of(rows, self.components)
        columns, nonlinear = self.nonlinear_at(rows)
        stiffness, mass = self.linear.stiffness[unknowns], self.mass[unknowns]
        reads = np.unique(np.concatenate([columns, stiffness.indices // d, mass.indices // d]))
        stiffness, among = stiffness[:, unknowns_of(reads, d)], reads.searchsorted(columns)
        load = self.source.columns[unknowns]

        def force(time: float, u: FieldValues) -> Floats:
            value = np.asarray(u.value, float)
            total = nonlinear(time, value[among]).ravel()
            if stiffness.nnz:
                total = total - stiffness @ value.ravel()
            return total + load @ self.source.inputs_at(time) if load.size else total

        if not self.gives_rates:
            local = mass[:, unknowns_of(reads, d)]
            return Restricted(reads, lambda t, u: force(t, u).reshape(-1, d), mass=local)
        held, values_at, moves = self.prescribed
        is_held = np.isin(unknowns, held)
        masses = np.where(is_held, np.inf, self.mass.diagonal()[unknowns])
        moved = held.searchsorted(unknowns[is_held]) if moves else held[:0]

        def rate(time: float, u: FieldValues) -> Floats:
            found = force(time, u) / masses
            if len(moved):
                found[is_held] = (values_at(time + dt) - values_at(time))[moved] / dt
            return found.reshape(-1, d)

        return Restricted(reads, rate)
