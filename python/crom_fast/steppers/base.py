"""What a time scheme is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from ..base import ArrayLike, Floats, checks, core

Rate = Callable[[float, Floats], Floats]


class Stepper(ABC):
    """A time scheme for dy/dt = rate(t, y). A new one needs only `step`.

    y is a flat array: the field at full order, q under the linear projection, and the field at the
    samples under Gauss-Newton. Rates are good to 32 bits.
    """

    stability = math.inf
    """Its longest stable step over forward Euler's. A grid problem refuses a longer one."""
    centre = 0.5
    """Where in a step its rate holds on average: 0 for forward and 1 for backward Euler."""
    is_implicit = False
    """Whether it is a native scheme that solves by Newton's method, with its problem's help."""

    @abstractmethod
    def step(self, rate: Rate, t: float, y: Floats, dt: float) -> ArrayLike:
        """y at t + dt."""

    def native(self) -> core.Stepper:
        """By default, the native time loop calls `step`."""
        return core.python_stepper(self._mean_rate)

    def _mean_rate(self, rate_after: Rate, t: float, dt: float, y: Floats, first: Floats) -> Floats:
        start: Floats = y.astype(float)
        kind = type(self).__name__

        def rate(time: float, state: Floats) -> Floats:
            change = checks.unchecked_floats(f"a {kind}'s y", state, y.shape, float) - start
            found = first if time == t and not change.any() else rate_after(time - t, change)
            return found.astype(float)

        end = self.step(rate, t, start.copy(), dt)
        return (checks.unchecked_floats(f"a {kind}'s step", end, y.shape, float) - start) / dt
