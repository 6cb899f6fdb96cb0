"""The package's own linear decoder, at the r that it needs."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...data import Model, Snapshots, Trajectory
from ...decoders import LinearField
from ...hyperreduction import select_samples
from ...online import Simulator
from ...problems import Problem
from ...training import train

_RANKS = (4, 8, 16, 24, 32, 48, 64)
# r is high enough once the validation error is below both this and half of the model's.
_GOOD_ENOUGH = 0.005
# A higher r must lower the error to this share, and samples may raise it by the inverse.
_WORTHWHILE = 0.8
# With fewer, the samples and their neighbours would be most of the points.
_FEWEST_POINTS_PER_MODE = 16


class LinearRun(NamedTuple):
    model: Model
    substeps: int
    """Within each dt, since stiff modes may need those of the full-order solver."""

    def simulator(self, problem: Problem) -> Simulator:
        return Simulator(self.model, problem, dt=problem.dt / self.substeps)

    def run(self, problem: Problem, steps: int) -> Trajectory:
        with warnings.catch_warnings(action="ignore"):  # it would seem the main model's
            return self.simulator(problem).run(steps * self.substeps)


def best_linear(
    runs: Sequence[Snapshots], error_of: Callable[[LinearRun], float], model_error: float
) -> LinearRun:
    """r, the step and the samples are chosen by `error_of`, which is on the validation runs."""
    size = len(runs[0].points) * runs[0].components
    widest = train(runs, min(_RANKS[-1], size), decoder="linear")
    filled = int(np.concatenate(widest.latents).any(axis=0).sum())
    least, best = math.inf, None
    for rank in sorted({min(rank, filled) for rank in _RANKS}):
        model = _truncated(widest, rank)
        for substeps in sorted({1, max(run.substeps for run in runs)}):
            error = error_of(choice := LinearRun(model, substeps))
            if best is None or error < _WORTHWHILE * least:
                least, best = error, choice
        if least < min(_GOOD_ENOUGH, model_error / 2):
            break
    assert best is not None
    return _sampled(best, runs, error_of, least / _WORTHWHILE)


def _sampled(
    whole: LinearRun,
    runs: Sequence[Snapshots],
    error_of: Callable[[LinearRun], float],
    limit: float,
) -> LinearRun:
    """With cubature's samples if they keep the error within the limit, and else with all points."""
    if _FEWEST_POINTS_PER_MODE * whole.model.latent_dim > len(runs[0].points):
        return whole
    with warnings.catch_warnings(action="ignore"):
        samples = select_samples(whole.model, runs, method="cubature")
    choice = whole._replace(model=Model(whole.model.field, whole.model.latents, samples))
    return choice if error_of(choice) <= limit else whole


def _truncated(model: Model, rank: int) -> Model:
    field = model.field
    assert isinstance(field, LinearField)
    leading = LinearField(field.points, field.mean, field.basis[..., :rank])
    return Model(leading, [path[:, :rank] for path in model.latents])
