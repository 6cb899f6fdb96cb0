"""Heat conduction in a rod."""

import numpy as np

from ....geometry import Grid
from ....problems import Diffusion
from ..schema import NonNegative, Positive
from .base import GridSize, Setup

_INTERFACES = (0.301, 0.701)


class Heat(Setup):
    """Heat spreads along a rod of three materials. The runs differ in the three diffusivities."""

    parameters = ("left", "middle", "right")

    points: GridSize = 501
    dt: Positive = 2e-6

    def problem(self, **parameters: float) -> Diffusion:
        grid = Grid(self.points, 0, 1)
        x = grid.points[:, 0]
        waves = 0.4 * np.sin(20 * np.pi * x) + 0.6 * np.sin(40 * np.pi * x)
        diffusivities = np.array([parameters[name] for name in self.parameters])
        regions = np.searchsorted(_INTERFACES, x)
        return Diffusion(grid, diffusivities[regions], (1 - np.abs(2 * x - 1)) * waves, self.dt)


class HeatPulses(Setup):
    """A Gaussian pulse of heat spreads along a rod. The runs differ in where it starts."""

    parameters = ("centre",)

    points: GridSize = 201
    width: Positive = 0.04
    diffusivity: NonNegative = 0.6
    dt: Positive = 2e-5

    def problem(self, **parameters: float) -> Diffusion:
        grid = Grid(self.points, 0, 1)
        pulse = np.exp(-0.5 * ((grid.points[:, 0] - parameters["centre"]) / self.width) ** 2)
        pulse[[0, -1]] = 0
        return Diffusion(grid, self.diffusivity, pulse, self.dt)
