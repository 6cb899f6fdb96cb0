"""What the finite-difference problems share."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, checks, core
from ..data import Traits
from ..geometry import Grid
from ..steppers import Stepper
from .base import Problem
from .restricted import Kernel, Restricted, number_after

_ROUNDING = 1e-6


class Neighbours(NamedTuple):
    """Arm 2 a points down axis a, and arm 2 a + 1 up."""

    extent: core.Extent
    rows: Indices
    """(arms, samples · d): where each neighbour's value is."""
    exists: Indices
    """(arms, samples): 0 where the arm leaves the grid."""


class GridProblem(Problem):
    """A first-order PDE on a regular grid."""

    traits = Traits(gradients=("numerical", "analytic"))

    def __init__(self, grid: Grid, initial: ArrayLike, dt: float, integrator: str | Stepper):
        self.grid = checks.instance("grid", grid, Grid)
        super().__init__(grid, initial, dt, integrator)

    def _checked_initial(self, initial: ArrayLike) -> Floats:
        return self._per_point("initial", initial)

    def _per_point(self, name: str, value: ArrayLike, columns: int | None = None) -> Floats:
        """(N, columns) from a number, or an array shaped like the grid, (N,) or (N, columns)."""
        array, count, shape = checks.floats(name, value), len(self.points), self.grid.shape
        if array.ndim == 0:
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
        return np.asarray(sides < 1e-3).reshape(len(places), -1).T.astype(int)

    def _rows(self, per_sample: Floats) -> Floats:
        """Repeats the last axis, which runs over the samples, for each component."""
        return np.repeat(per_sample, self.initial.shape[1], axis=-1)

    def restrict(self, where: ArrayLike) -> Restricted:
        (rows, places), d = self._rows_and_places(where), self.initial.shape[1]
        m = len(self.grid.shape)
        if rows is None:
            extent = core.Extent(len(places), len(places), d, m)
            return Kernel(self._from_derivatives(extent, places), self.dt).reading(places)
        strides = np.cumprod((1, *self.grid.shape[:0:-1]))[::-1]
        around = rows + np.outer(strides, (-1, 1)).reshape(-1, 1)
        exists = 1 - self._on_border(places)
        # On a whole 2-D grid, arms that wrap into the next row keep the loop contiguous. Their
        # coefficient is zero.
        whole = len(rows) == len(self.points)
        usable = (around >= 0) & (around < len(self.points)) if whole else exists > 0
        used, around = number_after(rows, np.where(usable, around, rows), len(self.points))
        entries = (around[..., None] * d + np.arange(d)).reshape(2 * m, -1)
        extent = core.Extent(len(rows), len(used), d, m)
        equation = self._from_differences(Neighbours(extent, entries, exists), rows)
        return Kernel(equation, self.dt).reading(used)

    @abstractmethod
    def _from_derivatives(self, extent: core.Extent, places: Floats) -> core.Equation: ...

    @abstractmethod
    def _from_differences(self, neighbours: Neighbours, samples: Indices) -> core.Equation: ...
