"""Decoders of rising cost, each with samples of rising cost, within a budget."""

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter

from ..base import Policy, search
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


def best_option(
    cv: CrossValidation,
    options: Iterable[Option],
    policy: Policy,
    seconds: float = math.inf,
    sampling_seconds: float = math.inf,
) -> Candidate:
    """The best decoder and samples that `seconds` allow, with `sampling_seconds` for each decoder.

    The search goes on beyond them only for as long as every candidate is hopeless.
    """
    deadline, tried, error = cv.budget.spent + seconds, list[Candidate](), attrgetter("error")
    # A policy with no tolerance weighs each sampling by its cost alone, however poor the fit.
    stops_at_the_fit = math.isfinite(policy.tolerance)

    def is_late(end: float, nominal: float = 0) -> bool:
        return cv.budget.spent + max(_GROWTH * tried[-1].seconds, nominal) > end

    def sampled(latest: Candidate, samplings: list[Sampling]) -> Iterator[Candidate]:
        end = min(deadline, cv.budget.spent + sampling_seconds)
        enough = max(policy.goal, stops_at_the_fit * _NEAR_THE_FIT * latest.fit)
        for sampling in samplings:
            nominal = sum(sampling.nominal_seconds(model.field.size) for model in latest.models)
            if sampling is not samplings[0] and is_late(end, nominal * (sampling.substeps == 1)):
                return
            bar = max(min([_HOPELESS, *map(error, tried)]), enough)
            tried.append(latest := latest.sampled(cv, sampling, bar) if cv.simulates else latest)
            yield latest
            if latest.error <= enough or latest.is_exact(cv):
                return

    def decoders() -> Iterator[Candidate]:
        for option in options:
            yield search(sampled(*option), error, policy._replace(patience=math.inf))
            if is_late(deadline) and min(map(error, tried)) < _HOPELESS:
                return

    return search(decoders(), error, policy)
