"""The paper's greedy search (Chen et al., ICLR 2023), started from Q-DEIM's first few samples.

Each round tries the ten points with the largest final residual over the training runs, and keeps
the one that lowers the residuals' mean plus maximum most.
"""

from typing import NamedTuple

import numpy as np

from ..base import Floats, threaded
from ..data import Samples
from . import qdeim
from .training_set import TrainingSet
from .trial import Trial

# Tried in each round, as in the paper.
_CANDIDATES = 10
# In multiply-adds: a step's call into Python, and the building of one trial's solver.
_CALL_WORK, _SETUP_WORK = 1e6, 3e7


class _Choice(NamedTuple):
    points: Floats
    residuals: Floats
    """At the probes of every run, one run after another."""
    error: float

    @property
    def score(self) -> float:
        return float(self.residuals.mean() + self.residuals.max())


def select(training: TrainingSet, count: int, tolerance: float = 0) -> Samples:
    probes = np.concatenate([trial.reference.points for trial in training.trials])
    places, owners = np.unique(probes, axis=0, return_inverse=True)
    owners, rng = owners.ravel(), training.rng()
    choice = _try(training.trials, qdeim.select(training, min(training.fewest + 1, count)).points)
    while len(choice.points) < min(count, len(places)) and choice.error > tolerance:
        residuals = np.bincount(owners, choice.residuals) / np.bincount(owners)
        # Where runs diverge, all residuals tie, and chance decides.
        order = np.lexsort([rng.random(len(places)), -residuals])
        worst = places[order[: _CANDIDATES + len(choice.points)]]
        fresh = [p for p in worst if not (choice.points == p).all(axis=1).any()]
        grown = [np.vstack([choice.points, place]) for place in fresh[:_CANDIDATES]]
        choice = min(threaded(lambda p: _try(training.trials, p), grown), key=lambda c: c.score)
    return Samples(choice.points)


def _try(trials: list[Trial], points: Floats) -> _Choice:
    residuals = [trial.final_misses(Samples(points)) for trial in trials]
    error = float(np.mean([np.linalg.norm(misses) for misses in residuals]))
    return _Choice(points, np.concatenate(residuals), error)


def work(training: TrainingSet, count: int) -> float:
    """The multiply-adds of a whole search, roughly."""
    field = training.model.field
    per_point = field.multiply_adds * (training.costs.mean() + 4)
    per_step = count / 2 * per_point + _CALL_WORK * training.equation.calls_python
    return float(
        count * _CANDIDATES * sum(t.steps * per_step + _SETUP_WORK for t in training.trials)
    )
