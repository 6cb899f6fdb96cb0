"""Incompressible flows."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ....base import ArrayLike, Floats
from ....data import Snapshots
from ....geometry import Grid
from ....problems import Fluid
from ..schema import NonNegative, Number, Positive
from .base import GridSize, Parameters, Setup

_RADIUS, _FROM_INLET = np.pi / 15, np.pi / 4
# In the wake, on the channel's axis.
_PROBE = (_FROM_INLET + 8 * _RADIUS, np.pi / 2)


class Eddies(Setup):
    """Two eddies stir a fluid between four walls. The runs differ in their viscosity."""

    parameters = ("viscosity",)

    cells: GridSize = 16
    dt: Positive = 0.05

    def problem(self, **parameters: float) -> Fluid:
        def curl_of_stream(points: Floats) -> Floats:
            x, y = points.T
            u = (np.sin(x) + 0.4 * np.sin(2 * x)) * np.cos(y)
            return np.column_stack([u, -(np.cos(x) + 0.8 * np.cos(2 * x)) * np.sin(y)])

        grid = Grid((self.cells + 1,) * 2, 0, np.pi)
        return Fluid(grid, parameters["viscosity"], curl_of_stream, self.dt)


class VortexStreet(Setup):
    """The steady wake of a cylinder turns unstable, and sheds a Kármán vortex street."""

    parameters = ()
    optional: ClassVar[tuple[str, ...]] = ("disturbance",)
    settled: ClassVar[float] = 0.3  # the last share of a run, in which the street has formed

    cells: tuple[GridSize, GridSize] = (200, 100)
    inflow: Positive = 0.5
    viscosity: NonNegative = 0.0
    disturbance: Number = 1e-5
    first_step: Annotated[int, Field(strict=True, ge=0)] = 200
    dt: Positive = 0.1

    def problem(self, **parameters: float) -> Fluid:
        given = {"inflow": self.inflow, "viscosity": self.viscosity} | parameters
        if (key := (given["inflow"], given["viscosity"], given["disturbance"])) not in self._flows:
            inflow, viscosity, size = key
            start = self._channel(lambda x: inflow * _disturbed(x, size), inflow, viscosity)
            developed = start.solve(self.first_step).values[-1]
            self._flows[key] = self._channel(developed, inflow, viscosity)
        return self._flows[key]

    def between(self, train: Sequence[Parameters], test: Sequence[Parameters]) -> list[Parameters]:
        return [{"disturbance": 2 * self.disturbance or 1e-5}]

    def final_frames(self, truth: Snapshots) -> Floats:
        """A street drifts in phase, so all within half a period of the last will do."""
        frequency = self.shedding_frequency(truth.values[:, self.probe, 1], self.dt)
        half = round(0.5 / (frequency * self.dt)) if frequency else 0
        later = self._channel(truth.values[-1], self.inflow, self.viscosity).solve(half).values
        return np.concatenate([truth.values[-1 - half : -1], later])

    def shedding_frequency(self, signal: Floats, dt: float) -> float:
        """The frequency of upward crossings of the mean in the settled part, or 0 with fewer
        than two."""
        tail = signal[-max(round(self.settled * len(signal)), 2) :].astype(float)
        tail -= tail.mean()
        before = np.flatnonzero((tail[:-1] < 0) & (tail[1:] >= 0))
        crossings = before - tail[before] / (tail[before + 1] - tail[before])
        return float((len(before) - 1) / (np.ptp(crossings) * dt)) if len(before) > 1 else 0.0

    @cached_property
    def probe(self) -> int:
        return int(self._channel((0, 0), self.inflow, 0).domain.nearest(np.array([_PROBE]))[0])

    @cached_property
    def _flows(self) -> dict[tuple[float, float, float], Fluid]:
        return {}

    def _channel(
        self, initial: ArrayLike | Callable[[Floats], Floats], inflow: float, viscosity: float
    ) -> Fluid:
        corners = Grid(np.add(self.cells, 1).tolist(), 0, (2 * np.pi, np.pi))
        middles = Grid(self.cells, corners.spacing / 2, corners.upper - corners.spacing / 2).points
        distances = np.linalg.norm(middles - (_FROM_INLET, np.pi / 2), axis=1)
        cylinder = (distances < _RADIUS).reshape(self.cells)
        return Fluid(corners, viscosity, initial, self.dt, inflow, cylinder)


class Street(VortexStreet):
    """A cylinder sheds a Kármán vortex street. The runs differ in their inflow and viscosity."""

    optional = ("inflow", "viscosity", "disturbance")
    settled = 1.0

    def between(self, train: Sequence[Parameters], test: Sequence[Parameters]) -> list[Parameters]:
        first, last = (self.checked(train[end], "the parameters") for end in (0, -1))
        mixed = {name: value + 0.37 * (last[name] - value) for name, value in first.items()}
        return [mixed | {"disturbance": 2 * mixed["disturbance"] or 1e-5}]

    def final_frames(self, truth: Snapshots) -> Floats:
        """The last frame alone: a run starts from a street that has formed, so must keep the
        phase."""
        return truth.frames.whole()[-1:]


def _disturbed(points: Floats, size: float) -> Floats:
    """A faint cross-flow behind the cylinder, so that rounding does not decide the onset."""
    closeness = np.exp(-np.square((points - _PROBE) / (4 * _RADIUS)).sum(axis=1))
    return np.column_stack([np.ones(len(points)), size * closeness])
