"""A run's error, from its defect beside those of runs whose error is known."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base import DivergenceError, Floats, InputError
from ..data import TRUSTED_ERROR, Check, Defect, Model, Samples, Verdict
from ..forms import Formulated, Tetrahedra, form_for
from ..projection import Scheme
from .defect import Excerpts, defect, missed_share
from .imbalance import imbalance

# A defect within this factor of the checked runs' is of their kind. The estimate is then close
# enough to be trusted up to a higher error.
_FAMILIAR, _FAMILIAR_ERROR = 1.5, 0.03
# What is left of an error beyond so many times its defect has another cause, and always stays.
_LARGEST_FACTOR = 3
# Forces that pass quickly move a body less than statics has it.
_LEAST_FACTOR = 0.6
# A smooth defect within this factor of what noise would leave is put down to noise.
_NOISE_MARGIN = 1.15
# No error or defect counts as smaller, since fields have 32 bits.
_TINY = 1e-7

UNCHECKED = (
    "nothing could be checked, as its samples were not tried on runs that carry their problem. "
    "Use reduce, or select_samples with such runs."
)
OUTSIDE = "it left the range of its training runs."


class Record(NamedTuple):
    """What a run leaves for its estimate."""

    times: Floats
    latents: Floats
    """With the step before the trajectory, if there was one."""
    residuals: Floats
    indicator: Floats
    q0: Floats | None
    """What was fitted to the initial state, unless the user chose another start."""
    earlier: Excerpts | None = None


@dataclass
class ErrorEstimator:
    """Estimates a run's error when it is called, since that costs some full-order steps.

    With no `problem` there is no defect to measure, and the estimate rests on the errors of the
    checked runs and on the indicator. A `doubt` that is given always stands.
    """

    model: Model
    problem: Formulated | None
    scheme: Scheme
    samples: Samples
    record: Record
    doubt: str = ""

    def excerpts(self) -> Excerpts:
        latest, earlier = Excerpts.of(self.record.times, self.record.latents), self.record.earlier
        return latest if earlier is None else Excerpts.joined([earlier, latest])

    def _loaded_body(self) -> Tetrahedra | None:
        """The body, if the model is for any load and no obstacle is in the way."""
        body = form_for(self.problem).body if self.problem and self.samples.for_loads else None
        return body if isinstance(body, Tetrahedra) and not body.obstacles else None

    def defect(self) -> Defect:
        """A body's error does not follow from a few steps, so its projection's miss stands in."""
        assert self.problem is not None
        setting, duration = (self.model, self.problem, self.scheme), float(self.record.times[-1])
        if not self.problem.traits.ringing_time:
            return defect(*setting, self.excerpts(), self.record.q0, duration)
        if body := self._loaded_body():
            return Defect(imbalance(self.model, body, self.excerpts()), 0.0)
        if self.samples.rule:  # the equation was projected whole, and so left no residuals
            return Defect(missed_share(*setting, self.excerpts(), duration), 0.0)
        return Defect(float(np.sqrt(np.square(self.record.residuals).mean())), 0.0)

    def __call__(self) -> Verdict:
        outside = self.doubt or ("" if self.record.indicator.max() <= 1 else OUTSIDE)
        if (calibration := self.samples.calibration) is None:
            return Verdict(None, outside or UNCHECKED)
        if not calibration.checks:  # from a file that holds only the indicator's limits
            return Verdict(None, outside)
        apart = [abs(math.log(check.dt / self.scheme.dt)) for check in calibration.checks]
        known = [c for c, a in zip(calibration.checks, apart, strict=True) if a == min(apart)]
        if self.problem is None:
            return self._without_problem(known, outside)
        if self._loaded_body():
            return self._under_loads(known, outside)
        if self.problem.traits.ringing_time:
            return self._of_a_body(known, outside)
        try:
            found = self.defect()
        except (DivergenceError, InputError) as error:
            return Verdict(None, f"its equation fails on the decoded field: {error}")
        if not math.isfinite(sum(found)):
            return Verdict(None, "its equation overflows on the decoded field.")
        return _verdict(found, known)

    def _without_problem(self, known: list[Check], outside: str) -> Verdict:
        """The checked runs speak only for a run like them: no longer, nor by longer steps."""
        if self.scheme.dt > _FAMILIAR * known[0].dt:
            outside = outside or f"no step longer than {known[0].dt:g} was checked."
        if self.record.times[-1] > _FAMILIAR * self.model.settings.get("duration", math.inf):
            outside = outside or "it goes on for longer than the training runs did."
        worst = max(check.error for check in known)
        verdict = Verdict.of(worst * max(1, self.record.indicator.max()) ** 2, _FAMILIAR_ERROR)
        return (
            Verdict(None, self.doubt)
            if self.doubt
            else verdict._replace(doubt=outside or verdict.doubt)
        )

    def _under_loads(self, known: list[Check], outside: str) -> Verdict:
        """Beside the dents that the modes miss, there is what the rule and the step add."""
        errors, sizes = np.array([(check.error, check.defect.size) for check in known]).T + _TINY
        factor = float(np.clip(np.median(errors / sizes), _LEAST_FACTOR, _LARGEST_FACTOR))
        added = errors.min() / 2 * max(1, self.record.indicator.max()) ** 2
        verdict = Verdict.of(math.hypot(factor * self.defect().size, added), _FAMILIAR_ERROR)
        return verdict._replace(doubt=outside or verdict.doubt)

    def _of_a_body(self, known: list[Check], outside: str) -> Verdict:
        typical = math.exp(np.mean([math.log(check.error + _TINY) for check in known]))
        usual = max(check.defect.size for check in known) + _TINY
        estimate = typical * max(1, self.defect().size / usual, self.record.indicator.max()) ** 2
        worst = max(check.error for check in known) + _TINY
        verdict = Verdict.of(estimate, max(_FAMILIAR_ERROR * typical / worst, TRUSTED_ERROR))
        return verdict._replace(doubt=outside or verdict.doubt)


def _verdict(found: Defect, known: list[Check]) -> Verdict:
    errors = np.array([check.error for check in known]) + _TINY
    sizes, smooth = np.array([check.defect for check in known]).T + _TINY
    factors = np.minimum(errors / sizes, _LARGEST_FACTOR)
    # The checks may come from unlike trainings, so the one with the closest defect has a say.
    closest = factors[np.abs(np.log(sizes / (found.size + _TINY))).argmin()]
    factor = float(max(np.exp(np.log(factors).mean()), closest / 2))
    unexplained = (errors**2 - (_LARGEST_FACTOR * sizes) ** 2).clip(0).mean()
    novelty = max(1, found.size / (_FAMILIAR * sizes.max()))
    # Much of a familiar defect is harmless noise. What goes beyond it counts more and more fully.
    explained = found.size * max(factor, factor ** (1 / math.sqrt(novelty)))
    source = max(found.smooth**2 - _smooth_noise(found, sizes, smooth) ** 2, 0)
    estimate = math.sqrt(max(explained**2, source) + unexplained)
    familiar = novelty == 1 and source <= explained**2
    return Verdict.of(estimate, _FAMILIAR_ERROR if familiar else TRUSTED_ERROR)


def _smooth_noise(found: Defect, sizes: Floats, smooth: Floats) -> float:
    """The smooth part that a decoder's noise would leave, going by the rough part."""
    rough = np.sqrt((sizes**2 - smooth**2).clip(_TINY**2))
    noise = math.sqrt(max(found.size**2 - found.smooth**2, 0))
    return _NOISE_MARGIN * float(max(noise * (smooth / rough).mean(), smooth.max()))
