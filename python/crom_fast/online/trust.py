"""The error indicator: how far a reduced run strays from what its training runs did."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..base import TINY, Floats, core
from ..data import Calibration, Model

# A file holds no infinity.
_NO_LIMIT = 1e100


class Limits(NamedTuple):
    """A limit that the training runs could not set is infinite."""

    residual: float
    rate_floor: float
    distance: float
    initial_miss: float
    region_size: float

    @classmethod
    def of(cls, model: Model, calibration: Calibration | None, dt: float, gradients: str) -> Self:
        residual, rate_floor, distance, size = math.inf, TINY, math.inf, 1.0
        if model.region:
            distance, size = model.region.distance_limit, model.region.size
        if calibration is not None:
            distance = max(distance, calibration.distance)
            if calibration.gradients == gradients:  # the other kind has other noise
                dts, residuals = calibration.dts, calibration.residuals
                residual = residuals[0] if dt <= dts[0] else float(np.interp(dt, dts, residuals))
                rate_floor = calibration.rate_floor
        return cls(residual, rate_floor, distance, model.settings.get("miss_limit", math.inf), size)

    def exceeded(self, missed: float, rate: float, distance: float) -> bool:
        return missed > self.residual * max(rate, self.rate_floor) or distance > self.distance

    def indicator(self, missed: float, rate: float, distance: float) -> float:
        return max(missed / max(rate, self.rate_floor) / self.residual, distance / self.distance)

    def indicators(self, diagnostics: Floats, least: float = 0) -> tuple[Floats, float]:
        """(3, steps): the residuals, distances and indicator, from the solver's record; and the
        highest indicator. None is below `least`, since a bad start spoils every later step."""
        limits = self.rate_floor, self.residual, self.distance, self.region_size
        return core.signs(diagnostics, *limits, least)

    def describe(self, missed: float, rate: float, distance: float) -> str:
        if not math.isfinite(missed + rate + distance):
            return "its update is no longer finite"
        text = f"projection residual {missed / max(rate, self.rate_floor):.1%}"
        if self.residual < _NO_LIMIT:
            text += f", limit {self.residual:.1%}"
        if self.distance < _NO_LIMIT:
            text += (
                f"; distance from the trained region {distance / self.region_size:.1%} of its "
                f"size, limit {self.distance / self.region_size:.1%}"
            )
        return text
