"""A run's estimated error, from its defect beside those of runs whose error is known."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import HUGE, Floats, Table, core
from .estimate import Scale, Verdict
from .ranges import outside_ranges
from .reduced import ReducedForm
from .rules import FaceRule
from .samples import Calibration

# What is left of an error beyond so many times its defect has another cause, and always stays.
_LARGEST_FACTOR = 3
# A model that was given no tolerance is held to its checks' worst error, and at most to this.
_UNASKED_TOLERANCE = 0.015
# Where a step's own error is not followed, it may be so many times as long as was checked.
_LONGER = 1.5
# A defect so many times smaller than any that was checked is faint.
_FAINT = 1.5
# Of the deformation's root mean square through bounces: what the twin does not see of its error.
_BOUNCE_SPREAD = 0.25

UNCHECKED = (
    "nothing could be checked, as its samples were not tried on runs that carry their problem. "
    "Use reduce, or select_samples with such runs."
)
OUTSIDE = "it left the range of its training runs."

_LOOSE = "the body has parts that are loose or on a hinge, and one frame cannot follow those."

Sizes = tuple[float, ...]
"""A `Defect`, as the runtime gives it. A floating body that has hit an obstacle adds when, the
defect until then, and that of its deformation's root mean square."""


class Estimator(NamedTuple):
    """The error estimate of one reduced form at one dt. See csrc/estimate/scale.hpp.

    The defects of bodies only hint at their errors, and a flow on a rule has none: it `is_rough`.
    """

    scale: Scale | None
    tolerance: float = 0
    doubt: str = ""
    is_rough: bool = True
    least: float = 0
    duration: float = math.inf
    faintest: float = 0

    @classmethod
    def of(
        cls, model: Any, reduced: ReducedForm, parameters: Mapping[str, float], dt: float
    ) -> Self:
        if (calibration := reduced.samples.calibration) is None:
            return cls(None, doubt=UNCHECKED)
        traced = reduced.table["equation"].get("traced")
        floating = reduced.table["equation"].get("floating_body")
        is_followed = traced or floating or "monitor" in reduced.table
        if not (calibration.checks and is_followed):  # an old file has only limits
            return cls(None)
        scale, checked_dt, errors = _scale_at(calibration, dt)
        unasked = min(max(errors), _UNASKED_TOLERANCE)
        tolerance = model.validation.tolerance if model.validation else unasked
        duration = model.settings.get("duration") or math.inf
        if floating:
            return cls(scale, tolerance, _LOOSE if floating["is_loose"] else "", False)
        if traced:  # with a closure, it follows no error
            return cls(
                scale,
                tolerance,
                "",
                not traced["errors"],
                min(errors),
                duration if traced["scheme"] else math.inf,
            )
        monitor, doubt = reduced.table["monitor"], ""
        if not (monitor["inertia"] or reduced.samples.rule):
            return cls(scale, tolerance, is_rough=False)
        if "sketch" in monitor:
            return cls(scale, tolerance, least=min(errors) / 2)
        if "equation" not in monitor and dt > _LONGER * checked_dt:
            doubt = f"no step longer than {checked_dt:g} was checked."
        if isinstance(reduced.samples.rule, FaceRule):
            doubt = doubt or outside_ranges(model.scalar_ranges, parameters)
        faintest = (
            float(monitor["touches"]) * min(c.defect.size for c in calibration.checks) / _FAINT
        )
        return cls(scale, tolerance, doubt, True, min(errors), duration, faintest)

    def estimates(self, sizes: Floats, time: float) -> Floats:
        """The estimates (B,) for defects with no smooth part. NaN where there is none."""
        return sizes * np.nan if self.scale is None else _native(self).estimates(sizes, time)

    @property
    def table(self) -> Table | None:
        if self.scale is None:
            return None
        numbers = {
            "least": self.least,
            "duration": min(self.duration, HUGE),
            "faintest": self.faintest,
        }
        return Table(numbers, scale=np.minimum(self.scale, HUGE), is_rough=self.is_rough)

    def verdict(self, defect: Sizes | None, indicator: float, time: float, doubt: str) -> Verdict:
        """A run's verdict, from its defect and its highest `indicator`. A given `doubt` stands."""
        doubt = doubt or (OUTSIDE if self.is_rough and indicator > 1 else self.doubt)
        if self.scale is None or defect is None:
            return Verdict(None, doubt)
        estimate = _native(self).estimate(defect[0], defect[1], indicator, time)
        if not math.isfinite(estimate):
            return Verdict(None, "its equation is not finite on the decoded field.")
        if len(defect) > 2:
            return Verdict(max(estimate, defect[0]), doubt or self._after_a_bounce(*defect[2:]))
        return Verdict.of(estimate, self.tolerance, doubt)

    def _after_a_bounce(self, time: float, before: float, amplitude: float) -> str:
        until = _native(self).estimate(before, 0, 0, time)
        return (
            f"it hit an obstacle at t = {time:.3g}, with an error of about {until:.1%}. From there "
            "on, full-order runs part too. Only the root mean square of its deformation holds, to "
            f"about {math.hypot(amplitude, _BOUNCE_SPREAD):.0%}, unless it would fold up."
        )


@lru_cache(64)
def _native(estimator: Estimator) -> core.Estimator:
    assert estimator.table
    return core.Estimator(estimator.table.native)


@lru_cache(64)
def _scale_at(calibration: Calibration, dt: float) -> tuple[Scale, float, list[float]]:
    """The scale of the checks whose step is closest to dt, that step, and their errors."""
    closest = min(
        (check.dt for check in calibration.checks),
        key=lambda checked_dt: abs(math.log(checked_dt / dt)),
    )
    known = [check for check in calibration.checks if check.dt == closest]
    errors, sizes, smooth = np.array([(check.error, *check.defect) for check in known]).T
    scale = Scale.fitted(errors, sizes, smooth, largest=_LARGEST_FACTOR)
    return scale, closest, errors.tolist()


@dataclass(slots=True)
class PendingVerdict:
    """A run at one moment. Called, it gives the verdict."""

    estimator: Estimator
    defect: Callable[[], Sizes | None] | Sizes | None
    """After steps on a device, the host finds it only when asked."""
    indicator: float
    time: float
    doubt: str

    def __call__(self) -> Verdict:
        defect = self.defect() if callable(self.defect) else self.defect
        return self.estimator.verdict(defect, self.indicator, self.time, self.doubt)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (Verdict, *self())
