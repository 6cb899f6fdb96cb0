"""Waves that travel, which no small linear basis can follow."""

from collections.abc import Sequence

import numpy as np

from ....geometry import Grid
from ....problems import Advection, Burgers
from ..schema import Number, Positive
from .base import GridSize, Parameters, Setup


class MovingPulse(Setup):
    """A Gaussian pulse is carried along at a constant speed."""

    parameters = ()
    optional = ("centre",)

    points: GridSize = 100
    speed: Number = 0.25
    centre: Number = -0.6
    width: Positive = 0.1
    dt: Positive = 0.08

    def problem(self, **parameters: float) -> Advection:
        grid = Grid(self.points, -0.99, 0.99)
        pulse = np.exp(-0.5 * ((grid.points[:, 0] - parameters["centre"]) / self.width) ** 2)
        return Advection(grid, self.speed, pulse, self.dt)

    def between(self, train: Sequence[Parameters], test: Sequence[Parameters]) -> list[Parameters]:
        """A run that starts half a step ahead, so that it passes through no training frame."""
        return [{"centre": self.centre + self.speed * self.dt / 2}]


class Shock(Setup):
    """An inflow drives a shock in Burgers' equation. The runs differ in their source term."""

    parameters = ("mu",)

    points: GridSize = 256
    inflow: Positive = 4.25
    dt: Positive = 0.07

    def problem(self, **parameters: float) -> Burgers:
        grid = Grid(self.points, 0, 100)
        initial = np.ones(self.points)
        initial[0] = self.inflow
        return Burgers(grid, 0.02 * np.exp(parameters["mu"] * grid.points[:, 0]), initial, self.dt)


class Front(Setup):
    """A round hill steepens into a curved shock that crosses a square, by Burgers' equation."""

    parameters = ("radius",)

    points: GridSize = 256
    centre: Number = 0.27
    dt: Positive = 0.0018

    def problem(self, **parameters: float) -> Burgers:
        grid = Grid((self.points, self.points), 0, 1)
        distances = np.linalg.norm(grid.points - self.centre, axis=1) / parameters["radius"]
        return Burgers(grid, 0, np.exp(-(distances**4)), self.dt)
