"""What the finite-difference problems share."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Indices
from ..errors import InputError
from ..geometry.grid import Grid
from .base import INTEGRATORS, Discretised, Problem, number_after

# Runge-Kutta's stable step over forward Euler's, for these schemes.
_RK4_REACH = 1.39
_ROUNDING = 1e-6


class Neighbours(NamedTuple):
    """Arm 2 a points down axis a, and arm 2 a + 1 up."""

    extent: _core.Extent
    rows: Indices
    """(arms, samples · d): where each neighbour's value is."""
    exists: Indices
    """(arms, samples): 0 where the arm leaves the grid."""


class GridProblem(Problem):
    """A first-order PDE on a regular grid."""

    _projection = "gauss-newton"
    _gradients = ("numerical", "analytic")

    def __init__(self, grid: Grid, initial: ArrayLike, dt: float, integrator: str) -> None:
        self.grid = _checks.instance("grid", grid, Grid)
        self.points = grid.points
        self.initial = self._per_point("initial", initial)
        self.dt = _checks.number("dt", dt, above=0)
        self.integrator = _checks.choice("integrator", integrator, INTEGRATORS)

    def _per_point(self, name: str, value: ArrayLike, columns: int | None = None) -> Floats:
        """(N, columns) from a number, or an array shaped like the grid, (N,) or (N, columns)."""
        array, count, shape = _checks.floats(name, value), len(self.points), self.grid.shape
        if array.ndim == 0:
            array = np.full((count, columns or 1), array)
        elif array.shape in (shape, (count,)) or array.shape[:-1] in (shape, (count,)):
            array = array.reshape(count, -1)
        else:
            raise InputError(
                f"{name} must be a number, or have the grid's shape {shape}, or one row for each "
                f"of its {count} points, but has shape {array.shape}."
            )
        _checks.require_shape(name, array, (count, columns or max(array.shape[1], 1)))
        return _checks.frozen(array)

    @abstractmethod
    def _fastest_rate(self) -> float:
        """The inverse of forward Euler's longest stable step."""

    def _solve_into(self, frames: Floats, device: str) -> int:
        rate = self._fastest_rate() / (_RK4_REACH if self.integrator == "rk4" else 1)
        if self.dt * rate > 1 + _ROUNDING:
            raise InputError(
                f"dt = {self.dt:g} is unstable on this grid, whose limit is {1 / rate:.4g}. "
                "Use a smaller dt, or a coarser grid."
            )
        return super()._solve_into(frames, device)

    @property
    def _cells(self) -> tuple[str, Indices] | None:
        numbers = np.arange(len(self.points)).reshape(self.grid.shape)
        if numbers.ndim == 1:
            return "Polyline", np.column_stack([numbers[:-1], numbers[1:]])
        if numbers.ndim == 2:
            corners = (numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:])
            return "Quadrilateral", np.stack(corners, axis=-1).reshape(-1, 4)
        return None

    def _in_cells(self, places: Floats) -> Floats:
        """Coordinates in units of the spacing, clipped to the grid."""
        cells = (places - self.grid.lower) / self.grid.spacing
        return np.asarray(np.clip(cells, 0, np.array(self.grid.shape) - 1))

    def _closest_points(self, places: Floats) -> tuple[Floats, Indices]:
        cells = self._in_cells(places).round().astype(int)
        nearest = np.ravel_multi_index(tuple(cells.T), self.grid.shape)
        return np.linalg.norm(places - self.points[nearest], axis=1), np.asarray(nearest)

    def _interpolate(self, values: Floats, places: Floats) -> Floats:
        """Values (N, columns) at the grid's points, taken multilinearly to the places."""
        from scipy.ndimage import map_coordinates

        cells = self._in_cells(places).T
        columns = [column.reshape(self.grid.shape) for column in values.T]
        return np.column_stack(
            [map_coordinates(c, cells, order=1, mode="nearest") for c in columns]
        )

    def _on_border(self, places: Floats) -> Indices:
        """(arms, places): 1 where the place is on that arm's side of the border."""
        cells = self._in_cells(places)
        sides = np.stack([cells, np.array(self.grid.shape) - 1 - cells], axis=-1)
        return np.asarray(sides < 1e-3).reshape(len(places), -1).T.astype(int)

    def _rows(self, per_sample: Floats) -> Floats:
        """Repeats the last axis, which runs over the samples, for each component."""
        return np.repeat(per_sample, self.initial.shape[1], axis=-1)

    def _discretise(self, places: Floats, nearest: Indices, gradients: str) -> Discretised:
        d, m = self.initial.shape[1], len(self.grid.shape)
        if gradients == "analytic":
            extent = _core.Extent(len(places), len(places), d, m)
            return Discretised(self._from_derivatives(extent, places), places)
        strides = np.cumprod((1, *self.grid.shape[:0:-1]))[::-1]
        around = nearest + np.outer(strides, (-1, 1)).reshape(-1, 1)
        exists = 1 - self._on_border(places)
        # On a whole 2-D grid, arms that wrap into the next row keep the loop contiguous. Their
        # coefficient is zero.
        whole = len(nearest) == len(self.points)
        usable = (around >= 0) & (around < len(self.points)) if whole else exists > 0
        used, around = number_after(nearest, np.where(usable, around, nearest), len(self.points))
        rows = (around[..., None] * d + np.arange(d)).reshape(2 * m, -1)
        extent = _core.Extent(len(nearest), len(used), d, m)
        equation = self._from_differences(Neighbours(extent, rows, exists), nearest)
        return Discretised(equation, self.points[used])

    @abstractmethod
    def _from_derivatives(self, extent: _core.Extent, places: Floats) -> _core.Equation: ...

    @abstractmethod
    def _from_differences(self, neighbours: Neighbours, samples: Indices) -> _core.Equation: ...
