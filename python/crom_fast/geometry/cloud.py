"""Particles with no mesh."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..base import ArrayLike, Floats, InputError, checks
from .domain import Domain
from .grid import Grid


class PointCloud(Domain):
    """Particles at `points` (N, 3), with `volumes`: one number for all, or (N,)."""

    def __init__(self, points: ArrayLike, volumes: ArrayLike) -> None:
        self.points = checks.frozen(checks.floats("points", points, ("N", 3)))
        if not len(self.points):
            raise InputError("points is empty. A cloud needs at least one particle.")
        given = checks.floats("volumes", volumes)
        given = np.full(len(self.points), given) if given.ndim == 0 else given
        checks.require_shape("volumes", given, (len(self.points),))
        if given.min() <= 0:
            raise InputError(
                f"volumes must be positive, but particle {given.argmin()} has {given.min():g}."
            )
        self.volumes: Floats = checks.frozen(given)

    @classmethod
    def box(
        cls, shape: Sequence[int], lower: ArrayLike = (0, 0, 0), upper: ArrayLike = (1, 1, 1)
    ) -> Self:
        """A box cut into `shape` equal cells, with a particle in the middle of each."""
        box = Grid(shape, lower, upper)
        if len(box.shape) != 3:
            raise InputError(f"shape must count the particles along 3 axes, but is {box.shape}.")
        cell = (box.upper - box.lower) / box.shape
        return cls(Grid(shape, box.lower + cell / 2, box.upper - cell / 2).points, cell.prod())

    @property
    def weights(self) -> Floats:
        return self.volumes

    def __repr__(self) -> str:
        return f"PointCloud({len(self.points)} particles)"
