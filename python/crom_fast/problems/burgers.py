"""Transport that steepens into shocks."""

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks
from ..forms import Traits
from ..geometry import Grid
from ..steppers import Stepper
from .on_grid import GridProblem, KernelArrays


class Burgers(GridProblem):
    """dw/dt + d(w²/2)/dx + d(w²/2)/dy + ... = source, upwind.

    A point of the border at which w flows in at the start is held.
    """

    traits = Traits(gradients=("numerical", "analytic"), field_name="w")
    _coefficient = "source"

    def __init__(
        self,
        grid: Grid,
        source: ArrayLike,
        initial: ArrayLike,
        dt: float,
        integrator: str | Stepper = "euler",
    ) -> None:
        super().__init__(grid, initial, dt, integrator)
        checks.require_shape("initial", self.initial, (len(self.points), 1))
        self.source = self._per_point("source", source, 1)

    def _fastest_rate(self) -> float:
        return float(np.abs(self.initial).max() * (1 / self.grid.spacing).sum())

    def _blow_up_limit(self, duration: float) -> float:
        # Along a characteristic, only the source changes w.
        return float(2 * (np.abs(self.initial).max() + duration * np.abs(self.source).max()))

    def _free(self, places: Floats) -> Floats:
        rising = self._interpolate(self.initial, places)[:, 0] >= 0
        borders = self._on_border(places)
        return np.asarray(1.0 - np.where(rising, borders[::2], borders[1::2]).any(axis=0))

    def _held_by_initial(self) -> object:
        return self.initial >= 0

    def _from_derivatives(self, places: Floats) -> KernelArrays:
        (factor, values), free = self._factored(), self._free(places)
        source = free * self._interpolate(values, places)[:, 0]
        return "burgers", {f"source{factor}": source, "factors": free}

    def _from_differences(self, rows: Indices, exists: Indices) -> KernelArrays:
        (factor, values), free = self._factored(), self._free(self.points[rows])
        factors = free * exists * (0.5 / self.grid.spacing).repeat(2)[:, None]
        return "burgers", {f"source{factor}": free * values[rows, 0], "factors": factors}
