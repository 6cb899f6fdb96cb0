"""The package's own linear decoder, at the r that it needs."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ...data import Model, Snapshots
from ...decoders import LinearField
from ...hyperreduction import rules, select_samples
from ...problems import Solid
from ...training import train

_RANKS = (4, 8, 16, 24, 32, 48, 64)
# The search ends once the validation error is below both this and half of the model's.
_GOOD_ENOUGH = 0.005
# A costlier choice must lower the error to this share, and a cheaper may raise it by the inverse.
_WORTHWHILE = 0.8
# With fewer, the samples and their neighbours would be most of the points.
_FEWEST_POINTS_PER_MODE = 16
# The adjoint search takes minutes beyond this r.
_HIGHEST_TUNED = 16


def best_linear(
    runs: Sequence[Snapshots], error_of: Callable[[Model], float], model_error: float
) -> Model:
    """r and the samples are chosen by `error_of`, which is on the validation runs."""
    goal = min(_GOOD_ENOUGH, model_error / 2)
    whole, error = _best_rank(runs, error_of, goal)
    if _FEWEST_POINTS_PER_MODE * whole.latent_dim > len(runs[0].points):
        return whole
    choices = [(error if whole.samples else error / _WORTHWHILE, whole)]
    tuned = error > goal and whole.latent_dim <= _HIGHEST_TUNED
    for method in ("cubature", "adjoint") if tuned else ("cubature",):
        with warnings.catch_warnings(action="ignore"):
            sampled = Model(whole.field, whole.latents, select_samples(whole, runs, method=method))
        choices.append((error_of(sampled), sampled))
    return min(choices, key=lambda choice: choice[0])[1]


def _best_rank(
    runs: Sequence[Snapshots], error_of: Callable[[Model], float], goal: float
) -> tuple[Model, float]:
    """The model of the least rank that meets `goal`, on all points or by a rule, and its error.

    The search stops after two fruitless ranks, unless all so far have failed.
    """
    widest = train(
        runs, min(_RANKS[-1], len(runs[0].points) * runs[0].components), decoder="linear"
    )
    filled = int(np.concatenate(widest.latents).any(axis=0).sum())
    # A solid's rule is sooner fitted than run on all points, and follows contact far better.
    by_rule = isinstance(runs[0].problem, Solid) and rules.applies_to(widest.field, runs)
    best, least, fruitless = widest, math.inf, 0
    for rank in sorted({min(rank, filled) for rank in _RANKS}):
        model = _truncated(widest, rank)
        if by_rule:
            tets = rules.counts(runs, rank)[0]
            model.samples = rules.select(model, runs, model.latents, tets, 0)
        error = error_of(model)
        fruitless += 1
        if error < _WORTHWHILE * least:
            best, least, fruitless = model, error, 0
        if least < goal or (fruitless == 2 and least < 0.1):
            break
    return best, least


def _truncated(model: Model, rank: int) -> Model:
    field = model.field
    assert isinstance(field, LinearField)
    leading = LinearField(field.points, field.mean, field.basis[..., :rank])
    return Model(leading, [path[:, :rank] for path in model.latents])
