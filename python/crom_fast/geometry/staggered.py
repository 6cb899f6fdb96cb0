"""Staggered grids, which keep each component of a velocity on the cell faces that it crosses."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base import Floats
from .domain import Domain
from .grid import Grid


class Faces(Domain):
    """The faces between the points of a plane grid: in C order those across x, then across y."""

    def __init__(self, corners: Grid) -> None:
        self.corners = corners
        self.shape = nx, ny = corners.shape[0] - 1, corners.shape[1] - 1
        self.shapes = (nx + 1, ny), (nx, ny + 1)
        halves = np.diag(corners.spacing / 2)[::-1]
        self.origins = corners.lower + halves
        """Where the first face of each kind lies."""
        self.points = np.concatenate(
            [
                Grid(shape, corners.lower + half, corners.upper - half).points
                for shape, half in zip(self.shapes, halves, strict=True)
            ]
        )
        self.points.flags.writeable = False
        self.axes = np.repeat([0, 1], np.prod(self.shapes, axis=1))

    def split(self, per_face: Floats) -> tuple[Floats, Floats]:
        """Views of the two kinds of faces, each shaped like its part of the grid."""
        count = np.prod(self.shapes[0])
        return per_face[:count].reshape(self.shapes[0]), per_face[count:].reshape(self.shapes[1])

    def across(self, velocities: Floats) -> Floats:
        """The component of `velocities` (faces, 2) that crosses each face."""
        count = np.prod(self.shapes[0])
        return np.concatenate([velocities[:count, 0], velocities[count:, 1]])

    def interpolated(self, columns: Floats, places: Floats) -> Floats:
        """Both components (P, 2, k) of `columns` (faces, k) at the places, interpolated
        bilinearly."""
        found, first = [], 0
        for (rows, width), origin in zip(self.shapes, self.origins, strict=True):
            cells = ((places - origin) / self.corners.spacing).clip(0, (rows - 1, width - 1))
            lowest = np.minimum(cells.astype(int), (rows - 2, width - 2))
            x, y = (cells - lowest).T[..., None]
            faces = first + lowest @ (width, 1)
            low, high = (
                (1 - y) * columns[at] + y * columns[at + 1] for at in (faces, faces + width)
            )
            found.append((1 - x) * low + x * high)
            first += rows * width
        return np.stack(found, axis=1)

    def completed(self, across: Floats) -> Floats:
        """(faces, 2), where the component along a face is the mean of the four nearest."""

        def mean(values: Floats, axis: int) -> Floats:
            padded = np.pad(values, [(0, 0), (1, 1)] if axis == 0 else [(1, 1), (0, 0)], "edge")
            pairs = padded[1:] + padded[:-1]
            return np.asarray((pairs[:, 1:] + pairs[:, :-1]).ravel() / 4)

        u, v = self.split(across)
        return np.column_stack(
            [np.concatenate([u.ravel(), mean(u, 0)]), np.concatenate([mean(v, 1), v.ravel()])]
        )

    @cached_property
    def divergence(self) -> Any:
        """A sparse matrix from the faces to the cells."""
        from scipy import sparse

        x, y = (
            sparse.diags([-1 / h, 1 / h], [0, 1], (n, n + 1))
            for n, h in zip(self.shape, self.corners.spacing, strict=True)
        )
        nx, ny = self.shape
        parts = [sparse.kron(x, sparse.identity(ny)), sparse.kron(sparse.identity(nx), y)]
        return sparse.hstack(parts, "csr")
