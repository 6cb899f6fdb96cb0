"""Cheap runs of a solid between the given ones, by its equation on their POD modes.

A material sets the speed of waves, and no mixture of a few runs shifts a wave. So a manifold that
is fitted to those runs alone passes the others by.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from ..base import STEP_SLACK, DivergenceError, Floats, evenly_drawn, same
from ..data import Model, Snapshots, resampled
from ..decoders import LinearField
from ..forms import Tetrahedra, form_for
from ..online import Simulator
from ..projection import element_samples, origin_of
from .data import TrainingData
from .pod import Pod

# Of the POD on which the runs are rehearsed.
REHEARSED_MODES = 48
# So many runs are rehearsed, with a rule that is fitted in so many states.
_COUNT, _STATES = 64, 72
# The size of that rule.
_TETS_PER_MODE, _FEWEST_TETS = 4, 32
# Replays may miss the runs by this share of how far those lie apart.
_LARGEST_MISS = 0.25


def can_rehearse(runs: Sequence[Snapshots]) -> bool:
    """Whether they are runs of one unloaded solid from rest, at the same times, that differ in
    scalars such as its moduli."""
    family, times = origin_of(runs).family, runs[0].times
    body = family.form and family.form.term
    if not isinstance(body, Tetrahedra) or body.applied or len(times) < 2 or times[0]:
        return False
    varies = family.ranges and "dt" not in family.ranges
    return bool(varies) and all(same(run.times, times) for run in runs)


def rehearsals(data: TrainingData, pod: Pod, seed: int) -> list[Floats]:
    """Paths in the POD's coordinates, at the runs' times. Empty if it replays them badly."""
    forms = [form_for(run.problem) for run in data.runs if run.problem]
    bodies = [form.term for form in forms if isinstance(form.term, Tetrahedra)]
    times, used = data.runs[0].times, pod.coordinates.any(axis=0)
    field = LinearField(pod.points, pod.mean, pod.modes[..., used])
    paths = np.array(data.split(pod.coordinates[:, used]))
    seen = np.flatnonzero(~data.held_out)
    drawn = seen[evenly_drawn(len(seen), _STATES)]
    states = [pod.coordinates[drawn[data.owners[drawn] == n]][:, used] for n in range(len(bodies))]
    tets = max(_TETS_PER_MODE * field.latent_dim, _FEWEST_TETS)
    model = Model(field, list(paths), element_samples(field, bodies, states, times[-1], tets, seed))
    model.origin = origin_of(data.runs)
    known = np.array([[form.parameters[name] for name in model.parameters] for form in forms])
    try:
        replays = np.array([_path(model, values, times) for values in known])
        if np.linalg.norm(replays - paths) > _LARGEST_MISS * np.linalg.norm(paths - paths.mean(0)):
            return []
        return [_path(model, values, times) for values in _between(known, seed)]
    except DivergenceError:
        return []


def _between(known: Floats, seed: int) -> Floats:
    """Random mixtures of three known rows each, so that none lies outside their range."""
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.ones(3), _COUNT)
    corners = known[[np.resize(rng.permutation(len(known)), 3) for _ in range(_COUNT)]]
    return np.asarray(np.einsum("nc,nck->nk", shares, corners))


def _path(model: Model, values: Floats, times: Floats) -> Floats:
    simulator = Simulator(model, parameters=dict(zip(model.parameters, values, strict=True)))
    with warnings.catch_warnings(action="ignore"):
        run = simulator.run(int(np.ceil(times[-1] / simulator.dt - STEP_SLACK)))
    return resampled(run.times, run.latents, times)
