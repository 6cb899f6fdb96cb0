"""The search for a model of a solid under loads: its modes, tetrahedra and steps."""

import math
from dataclasses import replace

from ..data import Model
from .attempt import Attempt, Sampling, best_sampling, errors_of
from .linear import plain_attempt, rank_fits
from .study import Study

# Of the tolerance. A load that dents the body where no run did also bends it in other ways.
_LARGEST_FIT = 0.3
# With so many vertex updates in a full-order step, a reduced one costs a hundredth of it.
_WORK_PER_SQUARED_RANK, _AMPLE_RANK = 28, 96
# Each refinement about doubles a frame's cost. It must meet the tolerance, or leave this share.
_WORTHWHILE = 0.72


def search(study: Study, seconds: float) -> Attempt:
    deadline, best = study.spent + seconds, None
    for rank, fit in _ranks(study).items():
        plain, options = plain_attempt(study, rank, fit)
        before = best
        for sampling in options:
            if best and math.isfinite(best.error) and study.spent + best.seconds > deadline:
                return best
            latest = _in_halves(study, best_sampling(study, plain, [sampling], seconds))
            if best is None or latest.error < max(_WORTHWHILE * best.error, study.tolerance):
                best = latest
            if best.error <= study.tolerance:
                return best
        if best and best is before and math.isfinite(best.error):
            break
    assert best is not None
    return best


def _ranks(study: Study) -> dict[int, float]:
    """With their fits. A few runs show few of the loads that can come, so modes that cost little
    are all taken."""
    fits, fitting = rank_fits(study, _LARGEST_FIT)
    work = min(len(run.points) * run.substeps for run in study.runs)
    cheap = [r for r in fits if r <= _AMPLE_RANK and _WORK_PER_SQUARED_RANK * r * r <= work]
    tried = [rank for rank in fitting if rank >= max(cheap, default=0)] or fitting[-1:]
    return {rank: fits[rank] for rank in tried}


def _in_halves(study: Study, whole: Attempt) -> Attempt:
    """With each implicit step in two, if the step's length is why the tolerance is missed."""
    if whole.sampling.method != "rule" or whole.error <= study.tolerance:
        return whole
    sampling = replace(whole.sampling, substeps=2)
    models = [_stepped(model, sampling) for model in whole.models]
    before, after = (errors_of(study, whole.folds, own) for own in (whole.models, models))
    halved = replace(whole, error=max(after), models=models, sampling=sampling)
    return (
        halved
        if sum(after) < _WORTHWHILE * sum(before) or halved.error <= study.tolerance
        else whole
    )


def _stepped(model: Model, sampling: Sampling) -> Model:
    assert model.samples is not None
    samples = sampling.stepped(model.samples)
    return Model(model.field, model.latents, samples, model.fit, model.settings)
