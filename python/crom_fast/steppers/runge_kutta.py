"""Explicit Runge-Kutta schemes in which each stage starts from the rate of the one before."""

from dataclasses import dataclass

import numpy as np

from ..base import Floats, core
from .base import Rate, Stepper


@dataclass(frozen=True)
class RungeKutta(Stepper):
    offsets: tuple[float, ...]
    weights: tuple[float, ...]
    stability: float = 1
    centre: float = 0.5

    def step(self, rate: Rate, t: float, y: Floats, dt: float) -> Floats:
        rates = [rate(t, y)]
        for offset in self.offsets[1:]:
            rates.append(rate(t + offset * dt, y + offset * dt * rates[-1]))
        return np.asarray(y + dt * np.dot(self.weights, rates))

    def native(self) -> core.Stepper:
        return core.runge_kutta(self.offsets, self.weights)
