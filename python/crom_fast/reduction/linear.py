"""The search for a linear decoder's r and samples."""

import math
from dataclasses import replace
from functools import partial

from ..data import Model, Predictor
from ..decoders import Decoder, LinearField
from ..hyperreduction import rules
from ..training import predictor_for
from .attempt import Attempt, Sampling, best_sampling, goal
from .study import Fold, Study

_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128)
# A higher r must lower the error to this share.
_WORTHWHILE, _MOST_FRUITLESS = 0.85, 3
_POINTS_PER_MODE = 16
# Of the tolerance. The rest is for the samples and the steps.
_LARGEST_FIT = 0.75
# A neural field seldom does much better than this in a minute or two.
_NEURAL_REACH = 0.01
# For the baseline, until one does not diverge.
_MODEST_RANKS = (24, 8, 2)
# A prediction costs next to nothing more with more modes, so it leaves the tolerance to the runs.
_FIT_SHARE = 0.05


def search(study: Study, seconds: float, gives_way: bool) -> Attempt:
    """If it `gives_way`, a search that cannot succeed leaves its time to the neural field."""
    if not study.simulates:
        return _unsimulated(study)
    deadline = study.spent + seconds
    fits, tried = rank_fits(study, _LARGEST_FIT)
    if gives_way and min(fits.values()) > max(study.tolerance, _NEURAL_REACH):
        tried, deadline = [min(rank, max(fits)) for rank in _MODEST_RANKS], study.spent
    best: Attempt | None = None
    least: Attempt | None = None
    fruitless, last_seconds = 0, 0.0
    for rank in tried:
        if least and math.isfinite(least.error) and study.spent + 2 * last_seconds > deadline:
            break
        plain, options = plain_attempt(study, rank, fits[rank])
        latest = best_sampling(study, plain, options, deadline - study.spent)
        least = least if least and least.error <= latest.error else latest
        fruitless, last_seconds = fruitless + 1, latest.seconds
        if best is None or latest.error < max(_WORTHWHILE * best.error, goal(study)):
            best, fruitless = latest, 0
        if best.error <= goal(study) or fruitless == _MOST_FRUITLESS:
            break
    found = best if best and best.error <= study.tolerance else least
    assert found is not None
    return found


def rank_fits(study: Study, largest: float) -> tuple[dict[int, float], list[int]]:
    """Each rank's fit, and the ranks within this share of the tolerance or near the best fit."""
    ranks = sorted({min(rank, study.top_rank) for rank in _RANKS})
    fits = {rank: study.projection_error(rank) for rank in ranks}
    enough = max(largest * study.tolerance, 1.15 * min(fits.values()))
    return fits, [rank for rank in ranks if fits[rank] <= enough]


def plain_attempt(study: Study, rank: int, fit: float) -> tuple[Attempt, list[Sampling]]:
    """The outermost runs are the hardest, and cannot be left out. So they are replayed."""
    folds = [*study.folds, Fold(study.everything, study.ends)]
    models = [study.linear(fold.kept, rank) for fold in folds]
    options = _samplings(study, models[-1].field, rank)
    return Attempt(math.inf, fit, folds, models, options[0], lambda: models[-1]), options


def _samplings(study: Study, field: Decoder, rank: int) -> list[Sampling]:
    count = len(study.pod.points)
    if study.has_matrices:
        return [Sampling("qdeim", each * rank + 8) for each in (4, 8, 16)]
    if rules.applies_to(field, study.runs):
        return [Sampling("rule", each) for each in rules.counts(study.runs, rank)]
    few = [each * rank for each in (8, 24) if each * rank * _POINTS_PER_MODE < 8 * count]
    return [*(Sampling("cubature", each) for each in few), Sampling("all", count)]


def _unsimulated(study: Study) -> Attempt:
    """With no equation, the runs are interpolated over their parameters, or else only fitted."""
    rank = _fitting_rank(study, _FIT_SHARE if study.predictor else 0.5)
    fit = study.projection_error(rank)
    error = max([study.projection_error(rank, True), *study.interpolation_errors(study.folds)])
    build = partial(study.linear, study.everything, rank)
    sampling = Sampling("qdeim", 4 * rank)
    return Attempt(error if study.predictor else fit, fit, study.folds, [], sampling, build)


def _fitting_rank(study: Study, share: float) -> int:
    close = (r for r in _RANKS if study.projection_error(r, seen=True) <= share * study.tolerance)
    return min(next(close, _RANKS[-1]), study.top_rank)


def predictor(study: Study) -> Predictor | None:
    model = study.linear(study.everything, _fitting_rank(study, _FIT_SHARE))
    assert isinstance(model.field, LinearField)
    given = Model(model.field, model.latents[: len(study.given)])
    found = model.predictor or predictor_for(given, study.given)
    return found and replace(found, field=model.field)
