"""Transport that steepens into shocks."""

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, checks, core
from ..data import Traits
from ..geometry import Grid
from ..steppers import Stepper
from .on_grid import GridProblem, Neighbours


class Burgers(GridProblem):
    """dw/dt + d(w²/2)/dx = source(x), upwind. An end at which w flows in at the start is held."""

    traits = Traits(gradients=("numerical", "analytic"), field_name="w")

    def __init__(
        self,
        grid: Grid,
        source: ArrayLike,
        initial: ArrayLike,
        dt: float,
        integrator: str | Stepper = "euler",
    ) -> None:
        super().__init__(grid, initial, dt, integrator)
        if len(grid.shape) != 1:
            raise InputError(
                f"Burgers needs a one-dimensional grid, but its shape is {grid.shape}."
            )
        checks.require_shape("initial", self.initial, (len(self.points), 1))
        self.source = self._per_point("source", source, 1)

    def _fastest_rate(self) -> float:
        return float(np.abs(self.initial).max() / self.grid.spacing[0])

    def _blow_up_limit(self, duration: float) -> float:
        # Along a characteristic, only the source changes w.
        return float(2 * (np.abs(self.initial).max() + duration * np.abs(self.source).max()))

    def _free(self, places: Floats) -> Floats:
        inflows = np.array([self.initial[0, 0] >= 0, self.initial[-1, 0] < 0])
        return np.asarray(1.0 - inflows @ self._on_border(places))

    def _from_derivatives(self, extent: core.Extent, places: Floats) -> core.Equation:
        source = self._interpolate(self.source, places)[:, 0]
        return core.burgers(extent, None, source, self._free(places), self.grid.spacing[0])

    def _from_differences(self, neighbours: Neighbours, samples: Indices) -> core.Equation:
        source, free = self.source[samples, 0], self._free(self.points[samples])
        return core.burgers(neighbours.extent, neighbours.rows, source, free, self.grid.spacing[0])
