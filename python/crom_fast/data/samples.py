"""The points at which a reduced run applies the PDE."""

from dataclasses import dataclass

from ..base import ArrayLike, InputError, checks


@dataclass(frozen=True)
class Calibration:
    """What the training runs did with some samples, and the error indicator's limits from that."""

    projection: str
    gradients: str
    dts: tuple[float, ...]
    """The problems' own step and, if one stayed accurate, a longer one."""
    error: float
    """Their mean final error."""
    residuals: tuple[float, ...]
    """For each of `dts`, the limit on the share of a step's update that the projection misses."""
    rate_floor: float
    """An update smaller than this counts as this large, so that a field at rest is not noise."""
    distance: float
    """The limit on the distance from the training latents."""


class Samples:
    """Sample `points` (S, m) with their `weights` (S,) in the projection, equal by default.

    They are coordinates, not indices, so they serve any grid or mesh of the same domain.
    """

    def __init__(
        self,
        points: ArrayLike,
        weights: ArrayLike | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        self.calibration = calibration
        self.points = checks.frozen(checks.coordinates("the samples' points", points))
        if not len(self.points):
            raise InputError("too few samples: there are none.")
        self.weights = checks.frozen(
            checks.point_weights("the samples' weights", weights, len(self.points))
        )

    @property
    def longest_dt(self) -> float | None:
        """The longest step that stayed accurate on the training runs, if those could be run."""
        return self.calibration.dts[-1] if self.calibration else None

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Samples({len(self)} points)"
