"""A run's estimated error, from its defect beside those of runs whose error is known."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import core
from ..data import Calibration, Defect, Model, ReducedForm, Scale, Verdict

# What is left of an error beyond so many times its defect has another cause, and always stays.
_LARGEST_FACTOR = 3
# A model that was given no tolerance is held to its checks' worst error, and at most to this.
_UNASKED_TOLERANCE = 0.015
# Where a step's own error is not followed, it may be so many times as long as was checked.
_LONGER = 1.5

UNCHECKED = (
    "nothing could be checked, as its samples were not tried on runs that carry their problem. "
    "Use reduce, or select_samples with such runs."
)
OUTSIDE = "it left the range of its training runs."


class Judge(NamedTuple):
    """What holds for all runs of one reduced form by one dt.

    The defects of bodies and flows only hint at their errors. So where it `is_rough`, the estimate
    also grows with the indicator, and with the time beyond the `duration` of a training run.
    """

    scale: core.Scale | None
    tolerance: float = 0
    doubt: str = ""
    is_rough: bool = True
    duration: float = math.inf

    @classmethod
    def of(cls, model: Model, reduced: ReducedForm, dt: float) -> Self:
        if (calibration := reduced.samples.calibration) is None:
            return cls(None, doubt=UNCHECKED)
        if not calibration.checks or "monitor" not in reduced.table:  # an old file has only limits
            return cls(None)
        scale, checked_dt, worst = _scale_at(calibration, dt)
        tolerance = (
            model.validation.tolerance if model.validation else min(worst, _UNASKED_TOLERANCE)
        )
        monitor, doubt = reduced.table["monitor"], ""
        is_rough = bool(monitor["inertia"]) or reduced.samples.rule is not None
        if is_rough and "equation" not in monitor and dt > _LONGER * checked_dt:
            doubt = f"no step longer than {checked_dt:g} was checked."
        drifts = is_rough and not reduced.samples.for_loads
        duration = (drifts and model.settings.get("duration")) or math.inf
        return cls(scale, tolerance, doubt, is_rough, duration)

    def verdict(self, defect: Defect | None, indicator: float, time: float, doubt: str) -> Verdict:
        """From a run's highest `indicator` so far. A `doubt` that is given always stands."""
        doubt = doubt or (OUTSIDE if self.is_rough and indicator > 1 else self.doubt)
        if self.scale is None or defect is None:
            return Verdict(None, doubt)
        estimate = self.scale.estimate(*defect)
        if not math.isfinite(estimate):
            return Verdict(None, "its equation is not finite on the decoded field.")
        if self.is_rough:
            estimate *= max(1, indicator) ** 2 * max(1, time / self.duration)
        return Verdict.of(estimate, self.tolerance, doubt)


@lru_cache(64)
def _scale_at(calibration: Calibration, dt: float) -> tuple[core.Scale, float, float]:
    """From the checks whose step is closest to dt. Also that step, and their worst error."""
    closest = min(
        (check.dt for check in calibration.checks), key=lambda own: abs(math.log(own / dt))
    )
    known = [check for check in calibration.checks if check.dt == closest]
    errors, sizes, smooth = np.array([(check.error, *check.defect) for check in known]).T
    scale = Scale.fitted(errors, sizes, smooth, largest=_LARGEST_FACTOR)
    return scale.native, closest, float(errors.max())


class Standing(NamedTuple):
    """A run at one moment. Called, it gives the verdict."""

    judge: Judge
    defect: Callable[[], Defect | None] | Defect | None
    """After steps on a device, the host finds it only when asked."""
    indicator: float
    time: float
    doubt: str

    def __call__(self) -> Verdict:
        defect = self.defect() if callable(self.defect) else self.defect
        return self.judge.verdict(defect, self.indicator, self.time, self.doubt)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (Verdict, *self())
