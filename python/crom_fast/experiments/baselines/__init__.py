"""What a user could do instead, and the methods that the paper compares itself with."""

import importlib
import time
from collections.abc import Sequence

from ...base import InputError, checks
from ...data import Model, Snapshots
from ...problems import GridProblem
from .limits import Limits

# Each is a module of this package with a function fit(runs, r, limits), which gives a model.
BASELINES = {
    "pod": "POD",
    "fulton": "Fulton et al.",
    "shen": "Shen et al.",
    "convolutional": "Lee and Carlberg",
}


def applies(name: str, runs: Sequence[Snapshots]) -> bool:
    """Convolutions need neighbours in order, which only a one-dimensional grid gives them."""
    problem = runs[0].problem
    on_a_line = isinstance(problem, GridProblem) and len(problem.grid.shape) == 1
    return name != "convolutional" or on_a_line


def train_baseline(
    name: str,
    runs: Sequence[Snapshots],
    latent_dim: int,
    max_seconds: float = float("inf"),
    iterations: float = float("inf"),
    seed: int = 0,
) -> Model:
    """The time includes all that the method does before its training proper."""
    checks.choice("the baseline", name, BASELINES)
    if not applies(name, runs):
        raise InputError("the convolutional autoencoder needs a one-dimensional grid.")
    module = importlib.import_module(f".{name}", __name__)
    model: Model = module.fit(
        runs, latent_dim, Limits(time.perf_counter(), max_seconds, iterations, seed)
    )
    return model
