"""Rules for equations that are projected onto a decoder's modes, which need no sample points."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats
from ..data import Model, Samples, Snapshots
from ..decoders import ModalField
from ..problems import Solid
from ..projection import element_samples

# There are as many states as so many evaluations of a point allow.
_EVALUATIONS, _STATE_RANGE = 4e6, (72, 192)


def applies_to(runs: Sequence[Snapshots]) -> bool:
    return all(isinstance(run.problem, Solid) for run in runs)


def select(
    model: Model, runs: Sequence[Snapshots], paths: Sequence[Floats], count: int, seed: int
) -> Samples:
    """`paths` are the runs' latents."""
    field = model.field
    assert isinstance(field, ModalField)
    affordable = _EVALUATIONS / max(len(run.points) for run in runs)
    each = -(-int(np.clip(affordable, *_STATE_RANGE)) // len(runs))
    states = []
    for number, path in enumerate(paths):
        shares = (np.arange(each) + (number + 0.5) / len(runs)) / each
        states.append(path[np.unique((shares * len(path)).astype(int))])
    bodies = [run.problem for run in runs if isinstance(run.problem, Solid)]
    duration = max(float(run.elapsed[-1]) for run in runs)
    return element_samples(field, bodies, states, duration, count, seed)
