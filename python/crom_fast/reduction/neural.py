"""The search for a neural field: a short training, and a longer one if that is not enough."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..base import Indices
from ..data import Model, Truth
from ..online import is_projected
from ..training import train
from .attempt import Attempt, Sampling, best_sampling, goal
from .study import Fold, Study

# Of the time: the short training, and what sampling and the last checks are given.
_SHORT, _SAMPLING, _CLOSING = 0.13, 0.08, 0.12
_SHORTEST_SECONDS = 0.5


def search(study: Study) -> Attempt:
    fold, seconds = study.folds[study.middle], max(_SHORT * study.left, _SHORTEST_SECONDS)
    best = _tried(study, fold, seconds)
    overhead = 2 * best.seconds + _CLOSING * study.seconds
    longer = 0.45 * (study.left - overhead)
    if best.error > goal(study) and longer > 1.5 * seconds:
        best = min(best, _tried(study, fold, longer), key=lambda attempt: attempt.error)
        seconds = math.inf

    def build() -> Model:
        spare = study.left - best.seconds - _CLOSING * study.seconds
        return _trained(study, study.everything, max(min(spare, 2 * seconds), _SHORTEST_SECONDS))

    return replace(best, build=build)


def _trained(study: Study, kept: Indices, seconds: float) -> Model:
    study.say(f"training a neural field on {len(kept)} runs for {seconds:.0f} s")
    moves = int(any(len(run.times) > 1 for run in study.runs))
    fit = partial(
        train,
        study.some(kept),
        max_seconds=seconds,
        seed=study.seed,
        device=study.device,
        progress=False,
    )
    known = study.runs[0].problem and study.runs[0].problem.traits.latents
    all_named = len(study.runs) == len(study.given)
    if study.predictor and all_named and not (known and study.simulates):
        varying = int((np.ptp(study.predictor.interpolant.known, axis=0) > 0).sum())
        return fit(latent_dim=max(moves + varying, 1), latents="parameters", distributed=False)
    return fit(latent_dim=moves + _run_dimensions(study), distributed=False)


def _run_dimensions(study: Study) -> int:
    """How many numbers tell the runs apart. Runs along a curve have two neighbours at most."""
    gaps = np.array([np.linalg.norm(study.signatures - own, axis=1) for own in study.signatures])
    between = np.maximum(gaps[:, None], gaps[None]) < gaps[..., None]
    neighbours = (~between.any(axis=2)).sum(axis=1) - 1
    return int(np.clip(neighbours.max() - 1, 1, 3))


def _tried(study: Study, fold: Fold, seconds: float) -> Attempt:
    model, truths = _trained(study, fold.kept, seconds), [study.truths[i] for i in fold.left_out]
    fit, options = max(_fit(model, truth) for truth in truths), _samplings(study, model)
    plain = Attempt(fit, fit, [fold], [model], options[0], lambda: model)
    if study.simulates:
        return best_sampling(study, plain, options, _SAMPLING * study.seconds)
    if model.predictor is None:
        return plain
    paths = [model.predict(truth.run.parameters or {}, truth.times).latents for truth in truths]
    found = (t.error(model.field, q) for t, q in zip(truths, paths, strict=True))
    return replace(plain, error=max(found))


def _fit(model: Model, truth: Truth) -> float:
    some = truth.run.domain.probes(1024)
    frames = (truth.run.frames.at(frame, some) for frame in truth.frames)
    path = model.track(truth.run.points[some], frames, 0.05)
    return truth.error(model.field, path)


def _samplings(study: Study, model: Model) -> list[Sampling]:
    if not study.simulates or is_projected(model, study.runs[0].problem):
        return [Sampling("qdeim", count) for count in (96, 256)]
    options = [Sampling("cubature", 64), Sampling("cubature", 200)]
    if len(study.pod.points) <= 1000:
        return [*options[:1], Sampling("all", len(study.pod.points))]
    return options if study.has_matrices else [*options, Sampling("adjoint", 64)]
