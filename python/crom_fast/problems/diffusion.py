"""Heat conduction and image smoothing."""

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError
from ..geometry import Grid
from ..steppers import Stepper
from .on_grid import GridProblem, KernelArrays


class Diffusion(GridProblem):
    """du/dt = diffusivity(x) · laplacian(u), with the border held at its initial values."""

    _coefficient, _derivatives = "diffusivity", ("laplacian",)
    _ignores_level = True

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

    def _from_derivatives(self, places: Floats) -> KernelArrays:
        (factor, values), inside = self._factored(), ~self._on_border(places).any(axis=0)
        diffusivity = self._interpolate(values, places)[:, 0] * inside
        return "derivatives", {f"diffusivity{factor}": self._rows(diffusivity)}

    def _from_differences(self, rows: Indices, exists: Indices) -> KernelArrays:
        factor, values = self._factored()
        diffusivity = values[rows, 0] * exists.all(axis=0)
        weights = np.outer(np.repeat(self.grid.spacing**-2.0, 2), diffusivity)
        return "stencil", {f"weights{factor}": self._rows(weights)}
