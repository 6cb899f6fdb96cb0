"""Transport by a given flow."""

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks
from ..geometry import Grid
from ..steppers import Stepper
from .on_grid import GridProblem, KernelArrays


class Advection(GridProblem):
    """du/dt + velocity · grad(u) = 0, upwind, with zero flowing in.

    `velocity` is one vector (m,), a number for every axis, or a vector at each point.
    """

    _coefficient = "velocity"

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

    def _from_derivatives(self, places: Floats) -> KernelArrays:
        factor, values = self._factored()
        velocity = self._interpolate(values, places)
        return "derivatives", {f"velocity{factor}": self._rows(velocity.T).T}

    def _from_differences(self, rows: Indices, exists: Indices) -> KernelArrays:
        factor, values = self._factored()
        crossings = (values[rows] / self.grid.spacing).T
        inward = np.stack([crossings, -crossings], axis=1).reshape(-1, len(rows))
        # Only an arm that points upwind counts: max(v, 0) = (v + |v|) / 2.
        inflows = {factor: inward / 2, "*|velocity|": np.abs(inward) / 2}
        entries = {}
        for name, inflow in inflows.items() if factor else [("", inward.clip(0))]:
            entries[f"weights{name}"] = self._rows(inflow * exists)
            entries[f"loss{name}"] = self._rows((inflow * (1 - exists)).sum(axis=0))
        return "stencil", entries
