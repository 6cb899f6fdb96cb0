"""Regular grids."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, checks
from .domain import Domain


class Grid(Domain):
    """Evenly spaced points from `lower` to `upper`, both included, numbered in C order."""

    def __init__(self, shape: int | Sequence[int], lower: ArrayLike, upper: ArrayLike) -> None:
        counts = np.atleast_1d(np.asarray(shape, dtype=object))
        self.shape = tuple(checks.integer("each entry of shape", n, 2) for n in counts)
        if not self.shape:
            raise InputError("shape must have at least one entry.")
        self.lower, self.upper = self._corner("lower", lower), self._corner("upper", upper)
        if (self.upper <= self.lower).any():
            raise InputError(
                f"upper must exceed lower on every axis, not {self.upper} and {self.lower}."
            )
        self.spacing: Floats = (self.upper - self.lower) / (np.array(self.shape) - 1)

    def _corner(self, name: str, value: ArrayLike) -> Floats:
        corner = checks.floats(name, value)
        if corner.ndim == 0:
            corner = np.full(len(self.shape), corner)
        checks.require_shape(name, corner, (len(self.shape),))
        return checks.frozen(corner)

    @cached_property
    def points(self) -> Floats:  # type: ignore[override]
        """(N, m)"""
        dim = len(self.shape)
        points = checks.allocate("the grid's points", (*self.shape, dim), np.float64)
        for axis, count in enumerate(self.shape):
            line = np.linspace(self.lower[axis], self.upper[axis], count)
            points[..., axis] = line.reshape(-1, *[1] * (dim - 1 - axis))
        points.flags.writeable = False
        return points.reshape(-1, dim)

    @property
    def cells(self) -> tuple[str, Indices] | None:
        numbers = np.arange(len(self.points)).reshape(self.shape)
        if numbers.ndim == 1:
            return "Polyline", np.column_stack([numbers[:-1], numbers[1:]])
        if numbers.ndim == 2:
            corners = (numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:])
            return "Quadrilateral", np.stack(corners, axis=-1).reshape(-1, 4)
        return None

    def in_cells(self, places: Floats) -> Floats:
        """Coordinates in units of the spacing, clipped to the grid."""
        return np.asarray(((places - self.lower) / self.spacing).clip(0, np.array(self.shape) - 1))

    def _closest(self, places: Floats) -> Indices:
        cells = self.in_cells(places).round().astype(int)
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.shape))

    def __repr__(self) -> str:
        return f"Grid(shape={self.shape}, lower={self.lower.tolist()}, upper={self.upper.tolist()})"
