"""The terms of an equation. Those of elastic bodies and of flows have their own files."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base import ArrayLike, Floats, Indices, Sparse, Table
from ..decoders import FieldValues

# Of a field that a kernel reads in 32 bits.
KERNEL_ROUNDING = 2e-7

RowFunction = Callable[[float, Floats], Floats]
"""f(t, u[columns]), shaped (rows, d)."""


class Term:
    """A part of an equation. The method knows a problem only by the kinds of these."""

    @property
    def callbacks(self) -> tuple[str, ...]:
        """The arguments of the problem that are Python functions, which no model file can hold."""
        return ()


class Restricted(NamedTuple):
    """A PDE's update at S rows of a problem, or at S points off its mesh."""

    reads: Any
    """The indices of the points that the update reads. Off the mesh, the S points themselves."""
    update: Callable[[float, FieldValues], ArrayLike]
    """update(t, u) gives du/dt (S, d) from `u.value` at `reads`."""
    needs: tuple[str, ...] = ()
    """The derivatives in space that u also holds at the S points: "dx", "laplacian", "hessian"."""
    mass: Any = None
    """A `System`'s rows of it, over the unknowns read, if the update is a force and no rate."""


class Tabulated(NamedTuple):
    """An update at S rows or places, as the native runtime takes it."""

    reads: Any
    """The points that it reads, its own first: indices, or off the mesh coordinates (S, m)."""
    table: Table
    needs: tuple[str, ...] = ()
    """The decoder's derivatives in space that it reads."""


class NativeTerm(Term, ABC):
    """A whole right-hand side that one native kernel evaluates."""

    @abstractmethod
    def tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        """The update at `places` (S, m). They are these `rows`, or with None lie off the mesh."""


@dataclass(frozen=True, eq=False)
class Stencil(NativeTerm):
    """Finite differences on a grid, and off the grid the decoder's own derivatives."""

    at: Callable[[Indices | None, Floats], Tabulated]
    ignores_level: bool = False
    """Whether a constant may be added to the field, and the rates stay as they are."""

    def tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        return self.at(rows, places)


@dataclass(frozen=True, eq=False)
class Update(Term):
    """A whole right-hand side in the user's Python: a problem's `restrict`."""

    restrict: Callable[[Any], Restricted]
    name: str = "restrict"

    @property
    def callbacks(self) -> tuple[str, ...]:
        return (self.name,)


@dataclass(frozen=True, eq=False)
class Linear(Term):
    """-stiffness u, for a sparse matrix (N d, N d)."""

    stiffness: Sparse


@dataclass(frozen=True, eq=False)
class Source(Term):
    """columns @ inputs(t), for `columns` (N d, K). With no `inputs`, each is 1."""

    columns: Floats
    inputs: Callable[[float], Floats] | None = None

    @property
    def callbacks(self) -> tuple[str, ...]:
        return ("inputs",) if self.inputs else ()

    def inputs_at(self, time: float) -> Floats:
        return self.inputs(time) if self.inputs else np.ones(self.columns.shape[1])


@dataclass(frozen=True, eq=False)
class Callback(Term):
    """Any force in Python. `at(rows)` returns the points that it reads there, and its function."""

    at: Callable[[Indices], tuple[Indices, RowFunction]]
    name: str = "term"
    rounding: float = 0
    """Relative to u, if it computes in 32 bits."""

    @property
    def callbacks(self) -> tuple[str, ...]:
        return (self.name,)


def summed(terms: Sequence[Callback], rows: Indices, d: int) -> tuple[Indices, RowFunction]:
    """The points that all the terms read at these rows, and the function for their sum."""
    parts = [term.at(rows) for term in terms]
    if len(parts) == 1:
        return parts[0]
    columns = np.unique(np.concatenate([rows[:0], *(read for read, _ in parts)]))
    placed = [(columns.searchsorted(read), function) for read, function in parts]
    return columns, lambda t, u: sum(
        (f(t, u[read]) for read, f in placed), np.zeros((len(rows), d))
    )
