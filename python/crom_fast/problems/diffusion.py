"""Heat conduction and image smoothing."""

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, core
from ..geometry import Grid
from ..steppers import Stepper
from .on_grid import GridProblem, Neighbours


class Diffusion(GridProblem):
    """du/dt = diffusivity(x) · laplacian(u), with the border held at its initial values."""

    def __init__(
        self,
        grid: Grid,
        diffusivity: ArrayLike,
        initial: ArrayLike,
        dt: float,
        integrator: str | Stepper = "euler",
    ) -> None:
        super().__init__(grid, initial, dt, integrator)
        self.diffusivity = self._per_point("diffusivity", diffusivity, 1)
        if self.diffusivity.min() < 0:
            raise InputError(
                f"diffusivity must not be negative, but is {self.diffusivity.min():g} at point "
                f"{self.diffusivity.argmin()}."
            )

    def _fastest_rate(self) -> float:
        return float(2 * self.diffusivity.max() * np.sum(self.grid.spacing**-2.0))

    def _from_derivatives(self, extent: core.Extent, places: Floats) -> core.Equation:
        inside = ~self._on_border(places).any(axis=0)
        diffusivity = self._interpolate(self.diffusivity, places)[:, 0] * inside
        return core.linear_derivatives(extent, self._rows(diffusivity), None)

    def _from_differences(self, neighbours: Neighbours, samples: Indices) -> core.Equation:
        diffusivity = self.diffusivity[samples, 0] * neighbours.exists.all(axis=0)
        coefficients = np.outer(np.repeat(self.grid.spacing**-2.0, 2), diffusivity)
        return core.linear_differences(
            neighbours.extent, neighbours.rows, self._rows(coefficients), None
        )
