"""Incompressible flow in a plane."""

from collections.abc import Callable, Sequence

import numpy as np

from ..base import ArrayLike, Floats, InputError, checks
from ..data import Snapshots
from ..forms import Channel, Form, StableFluids, Traits
from ..geometry import Grid
from .base import BuiltIn
from .between import runs_between

# The explicit substeps that diffusion may take within one dt.
_MOST_DIFFUSION_STEPS = 10_000


class Fluid(BuiltIn):
    """du/dt + u · grad(u) = -grad(p) + viscosity · laplacian(u), div(u) = 0, by Stable Fluids.

    `grid` holds the corners of the cells. The problem's `points` are the middles of their faces,
    and the field is the velocity there. `initial` is one vector, one for each point, or a function
    of the points; its divergence is taken out. Walls slip. With an `inflow` speed, fluid enters at
    the lowest x and leaves at the highest. `blocked` is true for each cell that is solid.

    The pressure couples all points. Only on a linear decoder does a reduced step do without it.
    """

    traits = Traits(field_name="velocity")
    domain: Channel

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
        self.inflow = None if inflow is None else checks.number("inflow", inflow, above=0)
        cells = grid.shape[0] - 1, grid.shape[1] - 1
        solid = np.zeros(cells) if blocked is None else checks.floats("blocked", blocked, cells)
        self.blocked = checks.frozen(solid != 0)
        channel = Channel(grid, self.blocked, inflow is not None)
        super().__init__(channel, np.zeros_like(channel.points), dt)
        self.viscosity = checks.number("viscosity", viscosity, least=0)
        if 4 * self.viscosity * self.dt * np.sum(grid.spacing**-2.0) > _MOST_DIFFUSION_STEPS:
            raise InputError(
                f"a viscosity of {self.viscosity:g} crosses the whole grid within dt = "
                f"{self.dt:g}. Check its units, or use a smaller dt."
            )
        vars(self)["initial"] = checks.frozen(self._without_divergence(initial))

    def _without_divergence(self, initial: ArrayLike | Callable[[Floats], ArrayLike]) -> Floats:
        values = checks.floats("initial", initial(self.points) if callable(initial) else initial)
        if values.shape == (2,):
            values = np.broadcast_to(values, self.points.shape)
        checks.require_shape("initial", values, self.points.shape)
        channel = self.domain
        across = channel.across(values) * channel.free + (self.inflow or 0) * channel.inlet
        return channel.completed(channel.project(across))

    def vorticity(self, velocities: ArrayLike) -> Floats:
        """The curl of a frame (N, 2) at the grid's inner points, shaped like those."""
        u, v = self.domain.split(self._across(velocities))
        dx, dy = self.grid.spacing
        return np.asarray(np.diff(v[:, 1:-1], axis=0) / dx - np.diff(u[1:-1], axis=1) / dy)

    def divergence(self, velocities: ArrayLike) -> Floats:
        """The divergence of a frame (N, 2) in each cell, shaped like the cells."""
        per_cell = self.domain.divergence @ self._across(velocities)
        return np.asarray(per_cell).reshape(self.domain.shape)

    def _across(self, velocities: ArrayLike) -> Floats:
        return self.domain.across(checks.floats("velocities", velocities, self.points.shape))

    def _build_form(self) -> Form:
        scalars = {"viscosity": self.viscosity, "inflow": self.inflow or 0.0}
        setting = {
            "grid": (self.grid.lower, self.grid.upper),
            "blocked": self.blocked,
            "inflow": self.inflow is None,
        }
        slopes = {"inflow": self._inflow_alone}
        term = StableFluids(self.domain)
        return self._form_of(term, scalars=scalars, setting=setting, initial_slopes=slopes)

    def _inflow_alone(self) -> Floats:
        return self.domain.completed(self.domain.project(self.domain.inlet))

    def _proposed_runs(
        self, runs: Sequence[Snapshots], seed: int
    ) -> Sequence[Callable[[], Snapshots]]:
        return runs_between(runs, seed, Fluid)
