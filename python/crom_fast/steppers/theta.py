"""The implicit one-step schemes."""

from dataclasses import dataclass

import numpy as np

from ..base import DivergenceError, Floats, core
from .base import Rate, Stepper


@dataclass(frozen=True)
class Theta(Stepper):
    """Backward Euler for a `centre` of 1, and Crank-Nicolson for 1/2.

    On displacements and velocities, the latter is Newmark's average acceleration.
    """

    centre: float = 1

    def step(self, rate: Rate, t: float, y: Floats, dt: float) -> Floats:
        from scipy.optimize import root

        known = y + dt * (1 - self.centre) * rate(t, y)
        found = root(lambda end: known + dt * self.centre * rate(t + dt, end) - end, y)
        if not found.success:
            raise DivergenceError(f"an implicit step did not converge at t = {t:g}.")
        return np.asarray(found.x)

    def native(self) -> core.Stepper:
        return core.theta_method(self.centre)
