"""Cheap runs of a solid between the given ones, by its equation on their POD modes.

A material sets the speed of waves, and no mixture of a few runs shifts a wave. So a manifold that
is fitted to those runs alone passes the others by.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from ..base import DivergenceError, Floats, digest, evenly_drawn
from ..data import Model, Snapshots, resampled
from ..decoders import LinearField
from ..online import Simulator
from ..problems import Solid
from ..projection import element_samples, is_plain_solid
from .data import TrainingData
from .pod import Pod

REHEARSED_MODES = 48
_COUNT, _STATES, _TETS_PER_MODE = 64, 72, 4
# Replays may miss the runs by this share of how far those lie apart.
_LARGEST_MISS = 0.25


def can_rehearse(runs: Sequence[Snapshots]) -> bool:
    """Whether they are runs of one body from rest, at the same times, of different materials."""
    bodies = [run.problem for run in runs if is_plain_solid(run.problem)]
    if len(bodies) < len(runs) or len(runs[0].times) < 2 or runs[0].times[0]:
        return False
    if any(own.loads or not own.is_uniform for own in bodies):
        return False
    settings = {digest((run.times, *_setting(own))) for run, own in zip(runs, bodies, strict=True)}
    return len(settings) == 1 and len({_constants(body) for body in bodies}) > 1


def _setting(body: Solid) -> tuple[object, ...]:
    boundaries = [repr(each) for each in body.boundaries]
    law = type(body.material).__name__
    return law, body.mesh.points, body.mesh.tets, body.dt, body.gravity, boundaries


def _constants(body: Solid) -> tuple[float, ...]:
    return body.material.mu / body.density, body.material.lam / body.density, body.damping


def rehearsals(data: TrainingData, pod: Pod, seed: int) -> list[Floats]:
    """Paths in the POD's coordinates, at the runs' times. Empty if it replays them badly."""
    bodies = [run.problem for run in data.runs if isinstance(run.problem, Solid)]
    times, used = data.runs[0].times, pod.coordinates.any(axis=0)
    field = LinearField(pod.points, pod.mean, pod.modes[..., used])
    paths = np.array(data.split(pod.coordinates[:, used]))
    seen = np.flatnonzero(~data.held_out)
    drawn = seen[evenly_drawn(len(seen), _STATES)]
    states = [pod.coordinates[drawn[data.owners[drawn] == n]][:, used] for n in range(len(bodies))]
    tets = _TETS_PER_MODE * max(field.latent_dim, 8)
    model = Model(field, list(paths), element_samples(field, bodies, states, times[-1], tets, seed))
    try:
        replays = np.array([_path(model, body, times) for body in bodies])
        if np.linalg.norm(replays - paths) > _LARGEST_MISS * np.linalg.norm(paths - paths.mean(0)):
            return []
        return [_path(model, body, times) for body in _between(bodies, seed)]
    except DivergenceError:
        return []


def _between(bodies: list[Solid], seed: int) -> list[Solid]:
    """Each mixes the constants of three, so that none lies outside their range."""
    rng, known, like = np.random.default_rng(seed), np.array([*map(_constants, bodies)]), bodies[0]
    shares = rng.dirichlet(np.ones(3), _COUNT)
    corners = known[[np.resize(rng.permutation(len(known)), 3) for _ in range(_COUNT)]]
    law, rest = type(like.material), (like.gravity, like.boundaries)
    with warnings.catch_warnings(action="ignore"):  # the user's own bodies have warned
        return [
            Solid(like.mesh, law(mu, lam), 1, like.dt, damping, *rest)
            for mu, lam, damping in np.einsum("nc,nck->nk", shares, corners)
        ]


def _path(model: Model, body: Solid, times: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        run = Simulator(model, body).run(int(np.ceil(times[-1] / body.dt - 0.01)))
    return resampled(run.times, run.latents, times)
