"""Incompressible flow in a plane."""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..base import ArrayLike, Floats, InputError, checks, core
from ..data import Traits
from ..geometry import Faces, Grid
from .base import Problem
from .restricted import Kernel, Restricted

_MOST_DIFFUSION_STEPS = 10_000


class Fluid(Problem):
    """du/dt + u · grad(u) = -grad(p) + viscosity · laplacian(u), div(u) = 0, by Stable Fluids.

    `grid` holds the corners of the cells. The problem's `points` are the middles of their faces,
    and the field is the velocity there. `initial` is one vector, one for each point, or a function
    of the points; its divergence is taken out. Walls slip. With an `inflow` speed, fluid enters at
    the lowest x and leaves at the highest. `blocked` is true for each cell that is solid.

    The pressure couples all points, so a reduced step does a whole full-order one, and is slower.
    """

    traits = Traits(field_name="velocity")

    def __init__(
        self,
        grid: Grid,
        viscosity: float,
        initial: ArrayLike | Callable[[Floats], ArrayLike],
        dt: float,
        inflow: float | None = None,
        blocked: ArrayLike | None = None,
    ) -> None:
        self.grid = checks.instance("grid", grid, Grid)
        if len(grid.shape) != 2 or min(grid.shape) < 3:
            raise InputError(
                f"Fluid needs a plane grid of at least 3 × 3 corners, not {grid.shape}."
            )
        self._faces = Faces(grid)
        super().__init__(self._faces, np.zeros_like(self._faces.points), dt)
        self.viscosity = checks.number("viscosity", viscosity, least=0)
        if 4 * self.viscosity * self.dt * np.sum(grid.spacing**-2.0) > _MOST_DIFFUSION_STEPS:
            raise InputError(
                f"a viscosity of {self.viscosity:g} crosses the whole grid within dt = "
                f"{self.dt:g}. Check its units, or use a smaller dt."
            )
        self.inflow = None if inflow is None else checks.number("inflow", inflow, above=0)
        cells = self._faces.shape
        solid = np.zeros(cells) if blocked is None else checks.floats("blocked", blocked, cells)
        self.blocked = checks.frozen(solid != 0)
        self._free, self._given = self._boundary()
        vars(self)["initial"] = checks.frozen(self._without_divergence(initial))

    def _boundary(self) -> tuple[Floats, Floats]:
        """For each face, 1 if the flow sets its velocity, and else that velocity."""
        free, given = np.zeros((2, len(self.points)))
        (free_u, free_v), fluid = self._faces.split(free), ~self.blocked
        free_u[1:-1] = fluid[1:] & fluid[:-1]
        free_v[:, 1:-1] = fluid[:, 1:] & fluid[:, :-1]
        if self.inflow is not None:
            free_u[-1] = fluid[-1]
            self._faces.split(given)[0][0] = self.inflow * fluid[0]
        return free, given

    def _without_divergence(self, initial: ArrayLike | Callable[[Floats], ArrayLike]) -> Floats:
        values = checks.floats("initial", initial(self.points) if callable(initial) else initial)
        if values.shape == (2,):
            values = np.broadcast_to(values, self.points.shape)
        checks.require_shape("initial", values, self.points.shape)
        across = self._faces.across(values) * self._free + self._given
        return self._faces.completed(self._project(across))

    @cached_property
    def _project(self) -> Callable[[Floats], Floats]:
        """Subtracts the gradient of the pressure from the velocities across the faces."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        divergence = self._faces.divergence
        gradient = (sparse.diags(self._free) @ divergence.T).tocsr()
        laplacian = divergence @ gradient
        anchors = sparse.diags(self._anchors() * float(self.grid.spacing[0]) ** -2)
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
        closed = ~np.isin(numbers, regions[-1] if self.inflow else ()) & (numbers > 0)
        if self.inflow and np.isin(numbers[closed], regions[0]).any():
            raise InputError("the blocked cells shut the inflow off from the outlet. Leave a gap.")
        anchors = self.blocked.ravel().astype(float)
        anchors[firsts[closed]] = 1
        return np.asarray(anchors)

    def vorticity(self, velocities: ArrayLike) -> Floats:
        """The curl of a frame (N, 2) at the grid's inner points, shaped like those."""
        u, v = self._faces.split(self._across(velocities))
        dx, dy = self.grid.spacing
        return np.asarray(np.diff(v[:, 1:-1], axis=0) / dx - np.diff(u[1:-1], axis=1) / dy)

    def divergence(self, velocities: ArrayLike) -> Floats:
        """The divergence of a frame (N, 2) in each cell, shaped like the cells."""
        per_cell = self._faces.divergence @ self._across(velocities)
        return np.asarray(per_cell).reshape(self._faces.shape)

    def _across(self, velocities: ArrayLike) -> Floats:
        return self._faces.across(checks.floats("velocities", velocities, self.points.shape))

    def restrict(self, where: ArrayLike) -> Restricted:
        rows = self._rows_and_places(where)[0]
        assert rows is not None
        faces = np.concatenate([rows, np.setdiff1d(np.arange(len(self.points)), rows)])
        grid = self._faces.shape, self.grid.spacing, self._free, self._given
        equation = core.fluid(*grid, faces, len(rows), self.viscosity, self._project)
        return Kernel(equation, self.dt).reading(faces)
