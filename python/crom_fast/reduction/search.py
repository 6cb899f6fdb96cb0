"""The one search over settings: decoders of rising cost, each with samples of rising cost."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .candidate import Candidate, Sampling
from .cross_validation import CrossValidation

# Within this factor of the decoder's own fit, more samples have nothing to win.
_NEAR_THE_FIT = 1.3
# One run with this error, which is that of the mean field, rules a candidate out.
_HOPELESS = 1.0
# The next candidate is taken to cost so many times the last.
_GROWTH = 2

Option = tuple[Candidate, list[Sampling]]
"""Decoders that have no samples yet, and the samplings to try on them."""


class Policy(NamedTuple):
    goal: float
    """The error that ends the search."""
    worthwhile: float
    """A costlier candidate must meet the goal, or lower the error to this share."""
    patience: float
    """So many decoders in a row that are not worthwhile end it too."""
    settles: bool = False
    """Whether that bar holds even if the tolerance is missed. If not, the least error then wins."""
    sampling_seconds: float = math.inf
    """For the samplings of any one decoder."""


def search(
    study: CrossValidation, options: Iterable[Option], policy: Policy, seconds: float
) -> Candidate:
    """The cheapest candidate that meets the goal, or else the best that `seconds` allow.

    It goes on beyond them only for as long as every candidate is hopeless.
    """
    deadline, fruitless = study.budget.spent + seconds, 0
    best: Candidate | None = None
    tried: list[Candidate] = []

    def is_late(end: float, nominal: float = 0) -> bool:
        return study.budget.spent + max(_GROWTH * tried[-1].seconds, nominal) > end

    for latest, samplings in options:
        fruitless, end = fruitless + 1, min(deadline, study.budget.spent + policy.sampling_seconds)
        enough = max(policy.goal, 0 if policy.settles else _NEAR_THE_FIT * latest.fit)
        for sampling in samplings:
            nominal = sum(sampling.nominal_seconds(model.field.size) for model in latest.models)
            if sampling is not samplings[0] and is_late(end, nominal * (sampling.substeps == 1)):
                break
            bar = max(min([_HOPELESS, *(candidate.error for candidate in tried)]), enough)
            latest = latest.sampled(study, sampling, bar) if study.simulates else latest
            tried.append(latest)
            if best is None or latest.error < max(policy.worthwhile * best.error, policy.goal):
                best, fruitless = latest, 0
            if latest.error <= enough or latest.is_exact(study):
                break
        assert best is not None
        gives_up = fruitless >= policy.patience or (is_late(deadline) and best.error < _HOPELESS)
        if best.error <= policy.goal or gives_up:
            break
    assert best is not None
    if policy.settles or best.error <= study.tolerance:
        return best
    return min(tried, key=lambda candidate: candidate.error)
