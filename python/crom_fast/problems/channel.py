"""Where a fluid flows: a staggered grid with its walls, obstacles and inlet."""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..base import Floats, Indices, InputError, NDArray, core
from ..geometry import Faces, Grid

# Of the channel's length, the distance over which an obstacle's emphasis falls by e; and its floor.
_REACH, _LEAST_EMPHASIS = 0.1, 0.03


class Channel(Faces):
    """`free` is 1 on each face whose velocity the flow sets, and `inlet` is 1 where it enters."""

    def __init__(self, corners: Grid, blocked: NDArray[np.bool_], is_open: bool) -> None:
        super().__init__(corners)
        self.blocked, self.is_open = blocked, is_open
        self.free, self.inlet = np.zeros((2, len(self.points)))
        (free_u, free_v), fluid = self.split(self.free), ~blocked
        free_u[1:-1] = fluid[1:] & fluid[:-1]
        free_v[:, 1:-1] = fluid[:, 1:] & fluid[:, :-1]
        if is_open:
            free_u[-1] = fluid[-1]
            self.split(self.inlet)[0][0] = fluid[0]

    @cached_property
    def emphasis(self) -> Floats:
        """A wake is made at its obstacle, so a miss there changes all that follows."""
        from scipy.spatial import cKDTree

        if not (self.is_open and self.blocked.any()):
            return np.ones(len(self.points))
        grid = self.corners
        solid = grid.lower + (np.argwhere(self.blocked) + 0.5) * grid.spacing
        distances = cKDTree(solid).query(self.points)[0] / (grid.upper - grid.lower)[0]
        return np.asarray(np.exp(-distances / _REACH) + _LEAST_EMPHASIS)

    def equation(self, faces: Indices, rows: int, viscosity: float, inflow: float) -> core.Equation:
        """It reads all faces in this order, and updates the first `rows`."""
        grid = self.shape, self.corners.spacing, self.free, inflow * self.inlet
        return core.fluid(*grid, faces, rows, viscosity, self.project)

    @cached_property
    def project(self) -> Callable[[Floats], Floats]:
        """Subtracts the gradient of the pressure from the velocities across the faces."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        divergence = self.divergence
        gradient = (sparse.diags(self.free) @ divergence.T).tocsr()
        laplacian = divergence @ gradient
        anchors = sparse.diags(self._anchors() * float(self.corners.spacing[0]) ** -2)
        factors = splu((laplacian + anchors).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
        lock = threading.Lock()

        def project(across: Floats) -> Floats:
            with lock:
                return np.asarray(across - gradient @ factors.solve(divergence @ across))

        return project

    def _anchors(self) -> Floats:
        """1 in one cell of each region with no outlet, whose pressure would be undetermined."""
        from scipy.ndimage import label

        regions = label(~self.blocked)[0]
        numbers, firsts = np.unique(regions, return_index=True)
        closed = ~np.isin(numbers, regions[-1] if self.is_open else ()) & (numbers > 0)
        if self.is_open and np.isin(numbers[closed], regions[0]).any():
            raise InputError("the blocked cells shut the inflow off from the outlet. Leave a gap.")
        anchors = self.blocked.ravel().astype(float)
        anchors[firsts[closed]] = 1
        return np.asarray(anchors)
