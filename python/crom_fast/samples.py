"""The points at which a reduced run applies the PDE."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _checks
from .errors import InputError


@dataclass(frozen=True)
class Calibration:
    """What the training runs did with some samples, widened into limits for the error indicator."""

    residual: float
    """The limit on the share of a step's update that the projection misses."""
    rate: float
    """An update smaller than this counts as this large, so that a field at rest is not noise."""


class Samples:
    """Sample `points` (S, m) with their `weights` (S,) in the projection, equal by default.

    They are coordinates, not indices, so they serve any grid or mesh of the same domain.
    """

    def __init__(
        self, points: ArrayLike, weights: ArrayLike | None = None, calibration: Calibration | None = None
    ) -> None:
        self.calibration = calibration
        self.points = _checks.frozen(_checks.coordinates("the samples' points", points))
        if not len(self.points):
            raise InputError("too few samples: there are none.")
        self.weights = _checks.frozen(
            _checks.point_weights("the samples' weights", weights, len(self.points))
        )

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Samples({len(self)} points)"
