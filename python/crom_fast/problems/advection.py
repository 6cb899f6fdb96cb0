"""Transport by a given flow."""

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks, core
from ..geometry import Grid
from ..steppers import Stepper
from .on_grid import GridProblem, Neighbours


class Advection(GridProblem):
    """du/dt + velocity · grad(u) = 0, upwind, with zero flowing in.

    `velocity` is one vector (m,), a number for every axis, or a vector at each point.
    """

    def __init__(
        self,
        grid: Grid,
        velocity: ArrayLike,
        initial: ArrayLike,
        dt: float,
        integrator: str | Stepper = "euler",
    ) -> None:
        super().__init__(grid, initial, dt, integrator)
        flow = checks.floats("velocity", velocity)
        if flow.shape == (len(grid.shape),):
            flow = np.broadcast_to(flow, self.points.shape)
        self.velocity = self._per_point("velocity", flow, len(grid.shape))

    def _fastest_rate(self) -> float:
        return float(np.abs(self.velocity / self.grid.spacing).sum(axis=1).max())

    def _from_derivatives(self, extent: core.Extent, places: Floats) -> core.Equation:
        velocity = self._interpolate(self.velocity, places)
        return core.linear_derivatives(extent, None, self._rows(velocity.T).T)

    def _from_differences(self, neighbours: Neighbours, samples: Indices) -> core.Equation:
        crossings = (self.velocity[samples] / self.grid.spacing).T
        inflows = np.stack([crossings, -crossings], axis=1).reshape(-1, len(samples)).clip(0)
        from_outside = (inflows * (1 - neighbours.exists)).sum(axis=0)
        coefficients = self._rows(inflows * neighbours.exists)
        return core.linear_differences(
            neighbours.extent, neighbours.rows, coefficients, self._rows(from_outside)
        )
