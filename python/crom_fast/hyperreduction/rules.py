"""Rules for equations that are projected onto a decoder's modes, which need no sample points."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats
from ..data import Model, Samples, Snapshots, form_of
from ..decoders import Decoder, ModalField
from ..forms import Tetrahedra
from ..projection import element_samples, face_samples, shares_a_face_rule

# There are as many states as so many evaluations of a point allow.
_EVALUATIONS, _STATE_RANGE = 4e6, (72, 192)
# The size of a rule, by the number of modes.
_FACES_PER_MODE, _FACE_RANGE = 8, (256, 600)
_TETS_PER_MODE, _LOADED_TETS_PER_MODE, _FEWEST_TETS = (4, 12), (4, 9), 32


def bodies_of(runs: Sequence[Snapshots]) -> list[Tetrahedra]:
    """The runs' terms if all are tetrahedra, and else none."""
    terms = [form and form.term for form in map(form_of, runs)]
    bodies = [term for term in terms if isinstance(term, Tetrahedra)]
    return bodies if len(bodies) == len(runs) else []


def are_alike_flows(runs: Sequence[Snapshots]) -> bool:
    return shares_a_face_rule([form_of(run) for run in runs])


def applies_to(field: Decoder, runs: Sequence[Snapshots]) -> bool:
    has_rule = bodies_of(runs) or (field.is_linear and are_alike_flows(runs))
    return isinstance(field, ModalField) and bool(has_rule)


def counts(runs: Sequence[Snapshots], modes: int) -> list[int]:
    """The sizes of a rule that are worth trying, the usual one first."""
    if not (bodies := bodies_of(runs)):
        return [int(np.clip(_FACES_PER_MODE * modes, *_FACE_RANGE))]
    tried = _LOADED_TETS_PER_MODE if bodies[0].applied else _TETS_PER_MODE
    return [max(each * modes, _FEWEST_TETS) for each in tried]


def select(
    model: Model, runs: Sequence[Snapshots], paths: Sequence[Floats], count: int, seed: int
) -> Samples:
    """A rule of at most `count` tetrahedra or faces. `paths` are the runs' latents."""
    field = model.field
    assert isinstance(field, ModalField)
    if not (bodies := bodies_of(runs)):
        return face_samples(field, runs, paths, count, seed)
    affordable = _EVALUATIONS / max(len(run.points) for run in runs)
    each = -(-int(np.clip(affordable, *_STATE_RANGE)) // len(runs))
    states = []
    for number, path in enumerate(paths):
        shares = (np.arange(each) + (number + 0.5) / len(runs)) / each
        states.append(path[np.unique((shares * len(path)).astype(int))])
    duration = max(float(run.elapsed[-1]) for run in runs)
    return element_samples(field, bodies, states, duration, count, seed)
