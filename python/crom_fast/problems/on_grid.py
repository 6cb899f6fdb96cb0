"""What the finite-difference problems share."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, Table, checks
from ..forms import Form, Stencil, Tabulated, Traits, number_after
from ..geometry import Grid
from ..steppers import Stepper
from .base import BuiltIn

# Of dt, by which it may exceed the stability limit; and of a cell, within which a place is on the
# border.
_ROUNDING, _ON_BORDER = 1e-6, 1e-3


KernelArrays = tuple[str, dict[str, Any]]
"""The kind of a native equation, and its arrays."""


class GridProblem(BuiltIn):
    """A first-order PDE on a regular grid."""

    traits = Traits(gradients=("numerical", "analytic"))
    _coefficient: str
    """The argument that its term is linear in."""
    _derivatives: tuple[str, ...] = ("dx",)
    """Those of the decoder that it reads off the grid."""
    _ignores_level = False

    def __init__(self, grid: Grid, initial: ArrayLike, dt: float, integrator: str | Stepper):
        self.grid = checks.instance("grid", grid, Grid)
        self._scalars: dict[str, float] = {}
        super().__init__(grid, initial, dt, integrator)

    def _checked_initial(self, initial: ArrayLike) -> Floats:
        return self._per_point("initial", initial)

    def _per_point(self, name: str, value: ArrayLike, columns: int | None = None) -> Floats:
        """(N, columns) from a number, or an array shaped like the grid, (N,) or (N, columns)."""
        array, count, shape = checks.floats(name, value), len(self.points), self.grid.shape
        if array.ndim == 0:
            self._scalars[name] = float(array)
            array = np.full((count, columns or 1), array)
        elif array.shape in (shape, (count,)) or array.shape[:-1] in (shape, (count,)):
            array = array.reshape(count, -1)
        else:
            raise InputError(
                f"{name} must be a number, or have the grid's shape {shape}, or one row for each "
                f"of its {count} points, but has shape {array.shape}."
            )
        checks.require_shape(name, array, (count, columns or max(array.shape[1], 1)))
        return checks.frozen(array)

    @abstractmethod
    def _fastest_rate(self) -> float:
        """The inverse of forward Euler's longest stable step."""

    def _substeps_to_try(self) -> list[int]:
        rate = self._fastest_rate() / self.stepper.stability
        if self.dt * rate > 1 + _ROUNDING:
            raise InputError(
                f"dt = {self.dt:g} is unstable on this grid, whose limit is {1 / rate:.4g}. "
                "Use a smaller dt, or a coarser grid."
            )
        return [1]

    def _interpolate(self, values: Floats, places: Floats) -> Floats:
        """Values (N, columns) at the grid's points, taken multilinearly to the places."""
        from scipy.ndimage import map_coordinates

        cells = self.grid.in_cells(places).T
        columns = [column.reshape(self.grid.shape) for column in values.T]
        return np.column_stack(
            [map_coordinates(c, cells, order=1, mode="nearest") for c in columns]
        )

    def _on_border(self, places: Floats) -> Indices:
        """(arms, places): 1 where the place is on that arm's side of the border."""
        cells = self.grid.in_cells(places)
        sides = np.stack([cells, np.array(self.grid.shape) - 1 - cells], axis=-1)
        return np.asarray(sides < _ON_BORDER).reshape(len(places), -1).T.astype(int)

    def _rows(self, per_sample: Floats) -> Floats:
        """Repeats the last axis, which runs over the samples, for each component."""
        return np.repeat(per_sample, self.initial.shape[1], axis=-1)

    def _argument(self, name: str) -> Any:
        return self._scalars.get(name, getattr(self, name))

    def _build_form(self) -> Form:
        name, grid, shape = self._coefficient, self.grid, self.initial.shape
        setting = {
            "grid": (grid.shape, grid.lower, grid.upper),
            name: None if name in self._scalars else getattr(self, name),
            "initial": self._held_by_initial(),
        }
        slopes = {"initial": partial(np.ones, shape)} if "initial" in self._scalars else {}
        return self._form_of(
            Stencil(self._tabulate, self._ignores_level),
            scalars=self._scalars,
            setting=setting,
            initial_slopes=slopes,
        )

    def _held_by_initial(self) -> object:
        """The part of the initial state that the term depends on."""
        return None

    def _factored(self) -> tuple[str, Floats]:
        """The coefficient in a table's names, and the array (N, columns) that it multiplies."""
        name, values = self._coefficient, getattr(self, self._coefficient)
        is_scalar = name in self._scalars
        return (f"*{name}", np.broadcast_to(1.0, values.shape)) if is_scalar else ("", values)

    def _tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        d, m = self.initial.shape[1], len(self.grid.shape)
        if rows is None:
            (kind, entries), needs = self._from_derivatives(places), self._derivatives
            extent = len(places), len(places), d, m
            return Tabulated(places, Table({kind: entries | {"extent": extent}}), needs)
        strides = np.cumprod((1, *self.grid.shape[:0:-1]))[::-1]
        around = rows + np.outer(strides, (-1, 1)).reshape(-1, 1)
        exists = 1 - self._on_border(places)
        # On a whole 2-D grid, arms that wrap into the next row keep the loop contiguous. Their
        # coefficient is zero.
        whole = len(rows) == len(self.points)
        usable = (around >= 0) & (around < len(self.points)) if whole else exists > 0
        used, around = number_after(rows, np.where(usable, around, rows), len(self.points))
        neighbours = (around[..., None] * d + np.arange(d)).reshape(2 * m, -1)
        kind, entries = self._from_differences(rows, exists)
        entries |= {"extent": (len(rows), len(used), d, m), "neighbours": neighbours}
        return Tabulated(used, Table({kind: entries}))

    @abstractmethod
    def _from_derivatives(self, places: Floats) -> KernelArrays: ...

    @abstractmethod
    def _from_differences(self, rows: Indices, exists: Indices) -> KernelArrays:
        """The kernel's arrays on the grid.

        `exists` (arms, S) is 0 where an arm leaves the grid. Arm 2 a points down axis a, and arm 2
        a + 1 up.
        """
