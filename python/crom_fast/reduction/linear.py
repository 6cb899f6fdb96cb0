"""The ranks and samples that are worth trying for a linear decoder."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..base import Policy
from ..data import Model, Predictor
from ..decoders import LinearField
from ..hyperreduction import rules
from ..training import predictor_for
from .candidate import Candidate, Sampling
from .cross_validation import CrossValidation
from .folds import Fold
from .options import Option, best_option

# Those that are tried, each about a third above the last.
_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128)
# A higher r must lower the error to this share, within so many tries.
_WORTHWHILE, _PATIENCE = 0.85, 3
# Under loads, each refinement about doubles a frame's cost.
_WORTHWHILE_UNDER_LOADS = 0.72
# The share of the tolerance that the fit may take. The rest is for the samples and the steps; and
# for a load that dents the body where no run did, and so also bends it in other ways.
_LARGEST_FIT, _LARGEST_FIT_UNDER_LOADS = 0.75, 0.3
# Where no rank fits that well, those within this factor of the best fit are tried.
_NEAR_THE_BEST = 1.15
# With so many vertex updates in a full-order step, a reduced one costs a hundredth of it.
_WORK_PER_SQUARED_RANK, _AMPLE_RANK = 28, 96
# Samples for each mode, by DEIM and by cubature. Beyond half of the points, all are taken.
_DEIM_ROWS, _SPARE_DEIM_ROWS, _CUBATURE_POINTS = (4, 8, 16), 8, (8, 24)
# A flow's regression takes a full-order step for each state that it learns from.
_FLOW_EFFORT = 2
# A neural field seldom does much better than this in a minute or two.
_NEURAL_REACH = 0.01
# The least and the most of the budget that a first candidate is allowed.
_LEAST_SHARE, _MOST_SHARE = 0.12, 0.6
# For the baseline, until one does not diverge.
_MODEST_RANKS = (24, 8, 2)
# Of the tolerance. A prediction costs next to nothing more with more modes, so it leaves that to
# the runs. A decoder that only fits them may take half.
_PREDICTING_FIT, _BARE_FIT = 0.05, 0.5


def best_linear(cv: CrossValidation, seconds: float, gives_way: bool) -> Candidate:
    """The best linear decoder and samples.

    If it `gives_way`, a search that cannot succeed leaves its time to the neural field.

    The first candidate may take twice the `seconds`, as far as the budget allows.
    """
    if not cv.simulates:
        return _unsimulated(cv)
    ranks = sorted({min(rank, cv.top_rank) for rank in _RANKS})
    affordable = min(
        max(2 * seconds, _LEAST_SHARE * cv.budget.seconds), _MOST_SHARE * cv.budget.left
    )
    ranks = [rank for rank in ranks if _nominal_seconds(cv, rank) <= affordable] or ranks[:1]
    fits = {rank: cv.projection_error(rank) for rank in ranks}
    share = _LARGEST_FIT_UNDER_LOADS if cv.is_loaded else _LARGEST_FIT
    enough = max(share * cv.tolerance, _NEAR_THE_BEST * min(fits.values()))
    tried = [rank for rank in ranks if fits[rank] <= enough]
    policy = Policy(cv.goal, _WORTHWHILE, _PATIENCE, cv.tolerance)
    if cv.is_loaded:
        tried = [rank for rank in tried if rank >= _cheap_rank(cv, ranks)] or tried[-1:]
        policy = Policy(cv.tolerance, _WORTHWHILE_UNDER_LOADS, 1)
    elif gives_way and min(fits.values()) > max(cv.tolerance, _NEURAL_REACH):
        tried, seconds = [min(rank, ranks[-1]) for rank in _MODEST_RANKS], 0
    return best_option(cv, _options(cv, {rank: fits[rank] for rank in tried}), policy, seconds)


def _nominal_seconds(cv: CrossValidation, rank: int) -> float:
    size = cv.pod.mean.size * rank
    return (len(cv.folds) + 1) * _samplings(cv, rank)[0].nominal_seconds(size)


def _cheap_rank(cv: CrossValidation, ranks: list[int]) -> int:
    """A few runs show few of the loads that can come, so modes that cost little are all taken."""
    work = min(len(run.points) * run.substeps for run in cv.runs)
    cheap = (r for r in ranks if r <= _AMPLE_RANK and _WORK_PER_SQUARED_RANK * r * r <= work)
    return max(cheap, default=0)


def _options(cv: CrossValidation, fits: dict[int, float]) -> Iterator[Option]:
    """The outermost runs are the hardest, and cannot be left out. So they are replayed."""
    folds = [*cv.folds, Fold(cv.everything, cv.ends)]
    for rank, fit in fits.items():
        models = [cv.linear(fold.kept, rank) for fold in folds]
        samplings = _samplings(cv, rank)
        build = partial(cv.assessed, models[-1])
        yield Candidate(math.inf, fit, folds, models, samplings[0], build), samplings


def _samplings(cv: CrossValidation, rank: int) -> list[Sampling]:
    count = len(cv.pod.points)
    if cv.has_operators:
        return [Sampling("qdeim", rows * rank + _SPARE_DEIM_ROWS) for rows in _DEIM_ROWS]
    if cv.has_rule:
        effort = 1 if rules.bodies_of(cv.runs) else _FLOW_EFFORT
        halves = (1, 2) if cv.is_loaded else (1,)
        return [
            Sampling("rule", n, parts, effort)
            for n in rules.counts(cv.runs, rank)
            for parts in halves
        ]
    few = [points * rank for points in _CUBATURE_POINTS if 2 * points * rank < count]
    return [*(Sampling("cubature", points) for points in few), Sampling("all", count)]


def _unsimulated(cv: CrossValidation) -> Candidate:
    """The candidate for runs with no equation, which are interpolated, or else only fitted."""
    rank = _fitting_rank(cv, _PREDICTING_FIT if cv.predictor else _BARE_FIT)
    fit = cv.projection_error(rank)
    error = max([cv.projection_error(rank, True), *cv.interpolation_errors(cv.folds)])
    sampling = Sampling("qdeim", _DEIM_ROWS[0] * rank)

    def build() -> Model:
        return cv.assessed(cv.linear(cv.everything, rank))

    return Candidate(error if cv.predictor else fit, fit, cv.folds, [], sampling, build)


def _fitting_rank(cv: CrossValidation, share: float) -> int:
    close = (r for r in _RANKS if cv.projection_error(r, seen=True) <= share * cv.tolerance)
    return min(next(close, _RANKS[-1]), cv.top_rank)


def predicting_model(cv: CrossValidation) -> Model:
    return cv.linear(cv.everything, _fitting_rank(cv, _PREDICTING_FIT))


def predictor(cv: CrossValidation) -> Predictor | None:
    """A predictor with a decoder of more modes than a cheap step can have."""
    model = predicting_model(cv)
    assert isinstance(model.field, LinearField)
    found = predictor_for(Model(model.field, model.latents[: len(cv.given)]), cv.given)
    return found and replace(found, field=model.field)
