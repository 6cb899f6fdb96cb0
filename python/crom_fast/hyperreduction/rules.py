"""Rules for equations that are projected onto a decoder's modes, which need no sample points."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, digest
from ..data import Model, Samples, Snapshots
from ..decoders import Decoder, ModalField
from ..problems import Fluid, Solid
from ..projection import (
    element_samples,
    face_samples,
    is_plain_flow,
    is_plain_solid,
    setting,
)

# There are as many states as so many evaluations of a point allow.
_EVALUATIONS, _STATE_RANGE = 4e6, (72, 192)
# On a smaller grid, a step on all faces is exact and nearly as fast.
_FEWEST_FACES = 2000
_FACES_PER_MODE, _FACE_RANGE = 8, (256, 600)
_TETS_PER_MODE, _LOADED_TETS_PER_MODE, _FEWEST_TETS = (4, 12), (4, 9), 32


def applies_to(field: Decoder, runs: Sequence[Snapshots]) -> bool:
    solids = all(is_plain_solid(run.problem) for run in runs)
    return isinstance(field, ModalField) and (solids or (field.is_linear and are_alike_flows(runs)))


def are_alike_flows(runs: Sequence[Snapshots]) -> bool:
    settings = {is_plain_flow(run.problem) and digest(setting(run.problem)) for run in runs}
    return len(settings) == 1 and all(settings) and len(runs[0].points) >= _FEWEST_FACES


def counts(runs: Sequence[Snapshots], modes: int) -> list[int]:
    """Those worth trying, the usual one first."""
    if isinstance(runs[0].problem, Fluid):
        return [int(np.clip(_FACES_PER_MODE * modes, *_FACE_RANGE))]
    tried = _LOADED_TETS_PER_MODE if getattr(runs[0].problem, "loads", ()) else _TETS_PER_MODE
    return [max(each * modes, _FEWEST_TETS) for each in tried]


def select(
    model: Model, runs: Sequence[Snapshots], paths: Sequence[Floats], count: int, seed: int
) -> Samples:
    """`paths` are the runs' latents."""
    field = model.field
    assert isinstance(field, ModalField)
    if isinstance(runs[0].problem, Fluid):
        return face_samples(field, runs, paths, count, seed)
    affordable = _EVALUATIONS / max(len(run.points) for run in runs)
    each = -(-int(np.clip(affordable, *_STATE_RANGE)) // len(runs))
    states = []
    for number, path in enumerate(paths):
        shares = (np.arange(each) + (number + 0.5) / len(runs)) / each
        states.append(path[np.unique((shares * len(path)).astype(int))])
    bodies = [run.problem for run in runs if isinstance(run.problem, Solid)]
    duration = max(float(run.elapsed[-1]) for run in runs)
    return element_samples(field, bodies, states, duration, count, seed)
