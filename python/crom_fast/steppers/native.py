"""The built-in time schemes. The native runtime has the one implementation of each."""

import math
from dataclasses import dataclass

import numpy as np

from ..base import DivergenceError, Floats, Table, core
from .base import Rate, Stepper


@dataclass(frozen=True, eq=False)
class NativeStepper(Stepper):
    coefficients: Table
    stability: float = math.inf
    centre: float = 0.5
    is_implicit: bool = False

    def step(self, rate: Rate, t: float, y: Floats, dt: float) -> Floats:
        shape = np.shape(y)
        end = self.native().step(lambda time, flat: rate(time, flat.reshape(shape)), t, y, dt)
        if self.is_implicit and np.isnan(end).any():
            raise DivergenceError(f"an implicit step did not converge at t = {t:g}.")
        return end.reshape(shape)

    def native(self) -> core.Stepper:
        return self.coefficients.native.stepper()


def scheme_table(stepper: Stepper) -> Table:
    """The scheme as the runtime takes it: its coefficients, or else a callback."""
    if isinstance(stepper, NativeStepper):
        return stepper.coefficients
    return Table(integrator=stepper.native())


def runge_kutta(offsets: Floats, weights: Floats, stability: float, centre: float) -> Stepper:
    """An explicit scheme in which each stage starts from the rate of the one before."""
    return NativeStepper(Table(offsets=offsets, weights=weights), stability, centre)


def theta_method(theta: float) -> Stepper:
    """y' = (1 - theta) rate(start) + theta rate(end): backward Euler for 1, Crank-Nicolson for ½.

    On displacements and velocities, the latter is Newmark's average acceleration.
    """
    return NativeStepper(Table(theta=theta), centre=theta, is_implicit=True)
