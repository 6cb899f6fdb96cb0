"""Empirical cubature (Hernández et al., CMAME 313, 2017): few points whose weighted sums match
those of the whole domain, for the integrals that a projection takes."""

from __future__ import annotations

import numpy as np

from .._checks import Floats
from ..samples import Samples
from . import nonnegative
from .bench import Bench
from .sensitivity import gram_rows, pulls, whitening

# How much a wrong Gram matrix counts beside a wrong right-hand side.
_GRAM_WEIGHT = 0.3


def select(bench: Bench, count: int) -> Samples:
    return weighted(bench.pool, weights(bench, count), count)


def weights(bench: Bench, count: int) -> Floats:
    """One for each candidate, of which at most `count` are positive."""
    shares = bench.pool.weights / bench.pool.weights.sum()
    jacobians, terms = _pde_pushes(bench) if bench.trials else _likely_pushes(bench)
    change = whitening(jacobians, shares)
    bases = jacobians @ change[:, None]
    pushes = [term @ change for term in terms]
    missed = [pulls(bases, own, shares @ own).reshape(-1, len(shares)) for own in pushes]

    def scaled(rows: Floats, size: float) -> Floats:
        return np.asarray(rows * (size / (np.sqrt((np.square(rows) @ shares).sum()) + 1e-300)))

    blocks = [scaled(rows, len(missed) ** -0.5) for rows in missed]
    matrix = np.vstack([*blocks, scaled(gram_rows(bases), _GRAM_WEIGHT)])
    return nonnegative.pursue(matrix, matrix @ shares, count)


def weighted(pool: Samples, weights: Floats, count: int) -> Samples:
    """The candidates with a positive weight, or any `count` if the field gave no guidance."""
    support = np.flatnonzero(weights)
    if not len(support):
        return Samples(pool.points[np.linspace(0, len(pool) - 1, count).astype(int)])
    return Samples(pool.points[support], weights[support] / weights.sum())


def _pde_pushes(bench: Bench) -> tuple[Floats, Floats]:
    """The Jacobians (T, S, d, r) and the pushes (1, T, S, r) in the studied frames."""
    parts = []
    for number, trial in enumerate(bench.trials):
        frames = [frame for owner, frame in bench.studied_frames if owner == number]
        steps = trial.reference.frame_steps[frames]
        velocities = trial.velocities(trial.path)[steps]
        parts.append(
            trial.replay(trial.solver(bench.pool.points), trial.path[steps], velocities, steps)
        )
    jacobians, pushes = (np.concatenate(part) for part in zip(*parts, strict=True))
    return jacobians, pushes[None]


def _likely_pushes(bench: Bench) -> tuple[Floats, Floats]:
    """With no PDE at hand, the terms that PDEs are made of stand in for its rate."""
    jacobians, terms = [], []
    for number, frame in bench.studied_frames:
        q = bench.references[number].path[frame]
        u = bench.model.field.evaluate(bench.pool.points, q, dx=True, dq=True, laplacian=True)
        jacobians.append(u.dq)
        terms.append(np.dstack([u.value, np.asarray(u.laplacian), np.asarray(u.dx)]))
    return np.array(jacobians), np.einsum("tsdr,tsdk->ktsr", np.array(jacobians), terms)
