"""Empirical cubature (Hernández et al., CMAME 313, 2017): few points whose weighted sums match
those of the whole domain, for the integrals that a projection takes."""

import numpy as np

from ..base import Floats
from ..data import Samples
from . import nonnegative
from .sensitivity import gram_rows, residual_terms, whitening
from .training_set import TrainingSet

# How much a wrong Gram matrix counts beside a wrong right-hand side.
_GRAM_WEIGHT = 0.3


def select(training: TrainingSet, count: int) -> Samples:
    return weighted(training.candidates, weights(training, count), count)


def weights(training: TrainingSet, count: int) -> Floats:
    """One for each candidate, of which at most `count` are positive."""
    shares = training.candidates.weights / training.candidates.weights.sum()
    jacobians, terms = _pde_rates(training) if training.trials else _likely_rates(training)
    jacobians = jacobians[: 1 if training.model.field.is_linear else None]
    change = whitening(jacobians, shares)
    bases = jacobians @ change[:, None]
    projected = [term @ change for term in terms]
    missed = [
        residual_terms(bases, own, shares @ own).reshape(-1, len(shares)) for own in projected
    ]

    def scaled(rows: Floats, size: float) -> Floats:
        return np.asarray(rows * (size / (np.sqrt((np.square(rows) @ shares).sum()) + 1e-300)))

    blocks = [scaled(rows, len(missed) ** -0.5) for rows in missed]
    matrix = np.vstack([*blocks, scaled(gram_rows(bases), _GRAM_WEIGHT)])
    return nonnegative.pursue(matrix, matrix @ shares, count)


def weighted(candidates: Samples, weights: Floats, count: int) -> Samples:
    """The candidates with a positive weight, or any `count` if the field gave no guidance."""
    support = np.flatnonzero(weights)
    if not len(support):
        return Samples(candidates.points[np.linspace(0, len(candidates) - 1, count).astype(int)])
    return Samples(candidates.points[support], weights[support] / weights.sum())


def _pde_rates(training: TrainingSet) -> tuple[Floats, Floats]:
    """The Jacobians (T, S, d, r) and the projected rates (1, T, S, r) in the studied frames."""
    parts = []
    for number, trial in enumerate(training.trials):
        frames = [frame for owner, frame in training.studied_frames if owner == number]
        steps = trial.frame_steps[frames].astype(int)
        solver, velocities = trial.solver(training.candidates.points), trial.velocities(trial.path)
        parts.append(trial.replay(solver, trial.path[steps], velocities[steps], steps))
    jacobians, projected = (np.concatenate(part) for part in zip(*parts, strict=True))
    return jacobians, projected[None]


def _likely_rates(training: TrainingSet) -> tuple[Floats, Floats]:
    """With no PDE at hand, the terms that PDEs are made of stand in for its rate."""
    decoder = training.model.field.restrict(training.candidates.points, ("dx", "laplacian"))
    fields = [decoder.evaluate(q, dq=True) for q in training.studied_latents]
    jacobians = np.array([u.dq for u in fields])
    terms = [np.dstack([u.value, np.asarray(u.laplacian), np.asarray(u.dx)]) for u in fields]
    return jacobians, np.einsum("tsdr,tsdk->ktsr", jacobians, terms)
