"""The trainings and samples that are worth trying for a neural or a separable field."""

import math
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np

from ..base import Indices, Policy, evenly_drawn
from ..data import Model, form_of
from ..hyperreduction import rules
from ..projection import projects_operators
from ..training import iterations_per_second, train
from .candidate import Candidate, Sampling
from .cross_validation import CrossValidation
from .options import Option, best_option

# Of the time: the short training, and what one field's samples and the last checks are given.
_SHORT, _SAMPLING, _CLOSING = 0.13, 0.08, 0.12
# More samples or a longer training must lower the error to this share.
_WORTHWHILE = 0.9
# A longer training gets this share of what is left, if that makes it so many times longer.
_LONG, _WORTH_RETRAINING = 0.45, 1.5
# Of a first training, however little is left.
_SHORTEST_SECONDS = 0.5
# With less than this share of its length left, the validated field serves, though it missed a run.
_WORTH_KEEPING = 0.5
# Few and many samples: for DEIM or a rule, and for cubature. Up to so many points, many are all.
_ROWS, _CUBATURE_POINTS, _FEW_POINTS = (96, 256), (64, 200), 1000
# The runs' dimension is read from so many of them, and is at most so high.
_COMPARED_RUNS, _MOST_DIMENSIONS = 64, 3


def best_neural(cv: CrossValidation, decoder: str) -> Candidate:
    """A short training, and a longer one if that is not enough. All runs then get what is left."""
    budget = cv.budget
    import_module("torch")  # which takes seconds, once
    lengths, closing = [max(_SHORT * budget.left, _SHORTEST_SECONDS)], _CLOSING * budget.seconds

    # For each training, the seconds that it took beyond those that it was given.
    overruns: list[float] = []

    def option(seconds: float) -> Option:
        began, found = budget.spent, _option(cv, decoder, seconds)
        overruns.append(max(budget.spent - began - seconds, 0))
        return found

    def options() -> Iterator[Option]:
        first = option(lengths[0])
        trained = budget.spent
        yield first
        # What sampling and validating took is needed twice more.
        longer = _LONG * (budget.left - 2 * (budget.spent - trained + overruns[0]) - closing)
        if longer > _WORTH_RETRAINING * lengths[0]:
            lengths.append(longer)
            yield option(longer)

    policy = Policy(cv.goal, _WORTHWHILE, tolerance=cv.tolerance)
    best = best_option(cv, options(), policy, sampling_seconds=_SAMPLING * budget.seconds)

    def build() -> Model:
        spare = budget.left - best.seconds - overruns[-1] - closing
        seconds = spare if len(lengths) > 1 else min(spare, 2 * lengths[0])
        is_late = spare < _WORTH_KEEPING * lengths[-1]
        model = best.build() if is_late else _trained(cv, decoder, cv.everything, seconds)
        if model.predictor and model.predictor.process and not cv.simulates:
            unseen = math.sqrt(max(best.error**2 - model.predictor.fit**2, 0))
            model.predictor = replace(model.predictor, unseen=min(unseen, 1))
        return model

    return replace(best, build=build)


def _trained(cv: CrossValidation, decoder: str, kept: Indices, seconds: float) -> Model:
    cv.budget.say(f"training a {decoder} field on {len(kept)} runs")
    moves = int(any(len(run.times) > 1 for run in cv.runs))
    known = cv.runs[0].problem and cv.runs[0].problem.traits.latents
    all_named = len(cv.runs) == len(cv.given)
    latents, dimensions = None, _run_dimensions(cv)
    if cv.predictor and all_named and not (known and cv.simulates):
        varying = np.ptp(cv.predictor.interpolant.known, axis=0) > 0
        latents, dimensions = "parameters", int(varying.sum())
    return train(
        cv.some(kept),
        max(moves + dimensions, 1),
        seed=cv.seed,
        decoder=decoder,
        latents=latents,
        device=cv.device,
        progress=False,
        distributed=False,
        **cv.budget.training_limit(seconds, iterations_per_second(cv.data, decoder)),
    )


def _run_dimensions(cv: CrossValidation) -> int:
    """How many numbers tell the runs apart. Runs along a curve have two neighbours at most."""
    signatures = cv.signatures[evenly_drawn(len(cv.signatures), _COMPARED_RUNS)]
    gaps = np.array([np.linalg.norm(signatures - signature, axis=1) for signature in signatures])
    between = np.maximum(gaps[:, None], gaps[None]) < gaps[..., None]
    neighbours = (~between.any(axis=2)).sum(axis=1) - 1
    return int(np.clip(neighbours.max() - 1, 1, _MOST_DIMENSIONS))


def _option(cv: CrossValidation, decoder: str, seconds: float) -> Option:
    fold = cv.folds[cv.middle]
    model = _trained(cv, decoder, fold.kept, seconds)
    truths, samplings = [cv.truths[i] for i in fold.left_out], _samplings(cv, model)
    error = fit = max(truth.tracking_error(model) for truth in truths)
    if model.predictor and not cv.simulates:
        paths = [model.predict(truth.run.parameters or {}, truth.times).latents for truth in truths]
        error = max(truth.error(model.field, q) for truth, q in zip(truths, paths, strict=True))
    return Candidate(error, fit, [fold], [model], samplings[0], lambda: model), samplings


def _samplings(cv: CrossValidation, model: Model) -> list[Sampling]:
    if not cv.simulates or projects_operators(model, form_of(cv.runs[0])):
        return [Sampling("qdeim", count) for count in _ROWS]
    if rules.applies_to(model.field, cv.runs):
        return [Sampling("rule", count) for count in _ROWS]
    few, many = (Sampling("cubature", count) for count in _CUBATURE_POINTS)
    if len(cv.pod.points) <= _FEW_POINTS:
        return [few, Sampling("all", len(cv.pod.points))]
    return [few, many] if cv.has_operators else [few, many, Sampling("adjoint", few.count)]
