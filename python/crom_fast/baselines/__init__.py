"""The methods that the paper compares itself with. Each gives a model that a Simulator takes."""

from __future__ import annotations

import importlib
import time
from collections.abc import Sequence

from .. import _checks
from ..errors import InputError
from ..model import Model
from ..problems.on_grid import GridProblem
from ..snapshots import Snapshots
from .effort import Effort

# Each is a module of this package with a function fit(runs, r, effort).
RIVALS = {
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


def train_rival(
    name: str,
    runs: Sequence[Snapshots],
    latent_dim: int,
    max_seconds: float = float("inf"),
    iterations: float = float("inf"),
    seed: int = 0,
) -> Model:
    """The time includes all that the method does before its training proper."""
    _checks.choice("the rival", name, RIVALS)
    if not applies(name, runs):
        raise InputError("the convolutional autoencoder needs a one-dimensional grid.")
    module = importlib.import_module(f".{name}", __name__)
    model: Model = module.fit(
        runs, latent_dim, Effort(time.perf_counter(), max_seconds, iterations, seed)
    )
    return model
