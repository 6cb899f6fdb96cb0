"""A run's error, from its defect beside those of runs whose error is known."""

import math
from dataclasses import dataclass

import numpy as np

from ..base import DivergenceError, Floats, InputError
from ..data import TRUSTED_ERROR, Calibration, Check, Defect, Judgement, Model
from ..problems import Problem, Solid
from .defect import Excerpts, defect, missed_share
from .imbalance import imbalance
from .solver import Scheme

# A defect within this factor of the checked runs' is of their kind. The estimate is then close
# enough to be trusted up to a higher error.
_FAMILIAR, _FAMILIAR_ERROR = 1.5, 0.03
# What is left of an error beyond so many times its defect has another cause, and always stays.
_LARGEST_FACTOR = 3
# Forces that pass quickly move a body less than statics has it.
_LEAST_FACTOR = 0.6
_NOISE_MARGIN, _TINY = 1.15, 1e-7

UNCHECKED = (
    "nothing could be checked, as its samples were not tried on runs that carry their problem. "
    "Use reduce, or select_samples with such runs."
)
OUTSIDE = "it left the range of its training runs."


@dataclass
class Judge:
    """Judges a run when it is asked to, since that costs some full-order steps."""

    model: Model
    problem: Problem
    scheme: Scheme
    calibration: Calibration | None
    q0: Floats | None
    """What was fitted to the problem's initial state, unless the user chose another start."""
    earlier: Excerpts | None
    times: Floats
    latents: Floats
    """With the step before the trajectory, if there was one."""
    residuals: Floats | None
    """None if the equation was projected whole, and so left none."""
    indicator: Floats
    loaded: bool = False
    """Whether the model is for a solid under any load."""

    def excerpts(self) -> Excerpts:
        own = Excerpts.of(self.times, self.latents)
        return own if self.earlier is None else Excerpts.joined([self.earlier, own])

    def defect(self) -> Defect:
        """A body's error does not follow from a few steps, so its projection's miss stands in."""
        setting, duration = (self.model, self.problem, self.scheme), float(self.times[-1])
        if not self.problem.traits.ringing_time:
            return defect(*setting, self.excerpts(), self.q0, duration)
        if self.loaded and isinstance(self.problem, Solid) and not self.problem.obstacles:
            return Defect(imbalance(self.model, self.problem, self.excerpts()), 0.0)
        if self.residuals is None:
            return Defect(missed_share(*setting, self.excerpts(), duration), 0.0)
        return Defect(float(np.sqrt(np.square(self.residuals).mean())), 0.0)

    def __call__(self) -> Judgement:
        outside = "" if self.indicator.max() <= 1 else OUTSIDE
        if self.calibration is None:
            return Judgement(None, outside or UNCHECKED)
        if not self.calibration.checks:  # from a file that holds only the indicator's limits
            return Judgement(None, outside)
        apart = [abs(math.log(check.dt / self.scheme.dt)) for check in self.calibration.checks]
        known = [c for c, a in zip(self.calibration.checks, apart, strict=True) if a == min(apart)]
        if self.loaded and not getattr(self.problem, "obstacles", ()):
            return self._under_loads(known, outside)
        if self.problem.traits.ringing_time:
            return self._of_a_body(known, outside)
        try:
            found = self.defect()
        except (DivergenceError, InputError) as error:
            return Judgement(None, f"its equation fails on the decoded field: {error}")
        if not math.isfinite(sum(found)):
            return Judgement(None, "its equation overflows on the decoded field.")
        return _judgement(found, known)

    def _under_loads(self, known: list[Check], outside: str) -> Judgement:
        """Beside the dents that the modes miss, there is what the rule and the step add."""
        errors, sizes = np.array([(check.error, check.defect.size) for check in known]).T + _TINY
        factor = float(np.clip(np.median(errors / sizes), _LEAST_FACTOR, _LARGEST_FACTOR))
        added = errors.min() / 2 * max(1, self.indicator.max()) ** 2
        judgement = Judgement.of(math.hypot(factor * self.defect().size, added), _FAMILIAR_ERROR)
        return judgement._replace(doubt=outside or judgement.doubt)

    def _of_a_body(self, known: list[Check], outside: str) -> Judgement:
        typical = math.exp(np.mean([math.log(check.error + _TINY) for check in known]))
        usual = max(check.defect.size for check in known) + _TINY
        estimate = typical * max(1, self.defect().size / usual, self.indicator.max()) ** 2
        worst = max(check.error for check in known) + _TINY
        judgement = Judgement.of(estimate, max(_FAMILIAR_ERROR * typical / worst, TRUSTED_ERROR))
        return judgement._replace(doubt=outside or judgement.doubt)


def _judgement(found: Defect, known: list[Check]) -> Judgement:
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
    return Judgement.of(estimate, _FAMILIAR_ERROR if familiar else TRUSTED_ERROR)


def _smooth_noise(found: Defect, sizes: Floats, smooth: Floats) -> float:
    """The smooth part that a decoder's noise would leave, going by the rough part."""
    rough = np.sqrt((sizes**2 - smooth**2).clip(_TINY**2))
    own = math.sqrt(max(found.size**2 - found.smooth**2, 0))
    return _NOISE_MARGIN * float(max(own * (smooth / rough).mean(), smooth.max()))
