"""Empirical cubature (Hernández et al., CMAME 313, 2017): few points whose weighted sums match
those of the whole domain, for the integrals that a projection takes."""

import numpy as np

from ..base import TINY, Floats, evenly_drawn
from ..data import Samples
from ..projection import sparse_weights
from .sensitivity import gram_rows, residual_terms, whitening
from .training_set import TrainingSet

# How much a wrong Gram matrix counts beside a wrong right-hand side.
_GRAM_WEIGHT = 0.3
# A pass over the whole domain takes as many frames as so many multiply-adds allow.
_PASS_BUDGET, _FEWEST_FRAMES, _POINTS_AT_ONCE = 6e10, 12, 4096


def select(training: TrainingSet, count: int) -> Samples:
    """Cubature on the whole domain. One pass gives the true integrals and a pool of points."""
    domain, size = training.finest.domain, len(training.candidates)
    if size == len(domain.points):
        return from_candidates(training, count)
    integrands, rng = _Integrands(training, _affordable_frames(training)), training.rng()
    shares, everything = domain.weights / domain.weights.sum(), np.arange(len(domain.points))
    integrals = np.zeros(len(integrands.at_candidates))
    pool, columns, keys = everything[:0], integrands.at_candidates[:, :0], np.zeros(0)
    for rows in np.array_split(everything, 1 + len(everything) // _POINTS_AT_ONCE):
        block = integrands.at(domain.points[rows])
        integrals += block @ shares[rows]
        # A race of exponential clocks draws the points in proportion to their part.
        parts = shares[rows] * np.linalg.norm(block, axis=0)
        keys = np.append(keys, parts / rng.exponential(size=len(rows)))
        kept = np.argsort(-keys, kind="stable")[:size]
        pool = np.append(pool, rows)[kept]
        columns = np.hstack([columns, block])[:, kept]
        keys = keys[kept]
    found = pursued(columns, integrals, count)
    return weighted(Samples(domain.points[pool]), found, count)


def from_candidates(training: TrainingSet, count: int) -> Samples:
    """Cubature on the candidates alone. It is less exact, but its cost is that of no mesh."""
    return weighted(training.candidates, weights(training, count), count)


def weights(training: TrainingSet, count: int) -> Floats:
    """A weight for each candidate, of which at most `count` are positive."""
    integrands = _Integrands(training, training.studied_frames)
    matrix = integrands.at_candidates
    return pursued(matrix, matrix @ integrands.shares, count)


def pursued(matrix: Floats, target: Floats, count: int, costs: Floats | float = 1) -> Floats:
    """A weight for each column, of which at most `count` are positive."""
    chosen, positive = sparse_weights(np.asarray(matrix, float).T, target, count, costs)
    return np.bincount(chosen, positive, matrix.shape[1]).astype(float)


def _affordable_frames(training: TrainingSet) -> list[tuple[int, int]]:
    field, frames = training.model.field, training.studied_frames
    each = len(training.finest.points) * field.multiply_adds * (field.latent_dim + 1)
    count = max(int(_PASS_BUDGET / each), _FEWEST_FRAMES)
    return [frames[number] for number in evenly_drawn(len(frames), count)]


class _Integrands:
    """A row for each integral, and a column for each point. The candidates set their scales."""

    def __init__(self, training: TrainingSet, frames: list[tuple[int, int]]) -> None:
        self._training, self._frames = training, frames
        self.shares = training.candidates.weights / training.candidates.weights.sum()
        jacobians, terms = self._rates(training.candidates.points)
        self._change = whitening(jacobians, self.shares)
        self._means = [self.shares @ (term @ self._change) for term in terms]
        blocks = self._blocks(jacobians, terms)
        sizes = [len(terms) ** -0.5] * len(terms) + [_GRAM_WEIGHT]
        norms = (np.sqrt((np.square(rows) @ self.shares).sum()) + TINY for rows in blocks)
        self._scales = [size / norm for size, norm in zip(sizes, norms, strict=True)]
        self.at_candidates = self._scaled(blocks)

    def at(self, points: Floats) -> Floats:
        return self._scaled(self._blocks(*self._rates(points)))

    def _rates(self, points: Floats) -> tuple[Floats, Floats]:
        training = self._training
        rates = _pde_rates if training.trials else _likely_rates
        jacobians, terms = rates(training, points, self._frames)
        return jacobians[: 1 if training.model.field.is_linear else None], terms

    def _blocks(self, jacobians: Floats, terms: Floats) -> list[Floats]:
        bases = jacobians @ self._change[:, None]
        missed = [
            residual_terms(bases, term @ self._change, mean).reshape(-1, bases.shape[1])
            for term, mean in zip(terms, self._means, strict=True)
        ]
        return [*missed, gram_rows(bases)]

    def _scaled(self, blocks: list[Floats]) -> Floats:
        return np.vstack([rows * scale for rows, scale in zip(blocks, self._scales, strict=True)])


def weighted(candidates: Samples, weights: Floats, count: int) -> Samples:
    """The candidates with a positive weight, or any `count` if the field gave no guidance."""
    support = np.flatnonzero(weights)
    if not len(support):
        return Samples(candidates.points[np.linspace(0, len(candidates) - 1, count).astype(int)])
    return Samples(candidates.points[support], weights[support] / weights.sum())


def _pde_rates(
    training: TrainingSet, points: Floats, frames: list[tuple[int, int]]
) -> tuple[Floats, Floats]:
    """The Jacobians (T, S, d, r) and the projected rates (1, T, S, r) in these frames."""
    parts = []
    for number, trial in enumerate(training.trials):
        if numbers := [frame for owner, frame in frames if owner == number]:
            steps, velocities = trial.frame_steps[numbers].astype(int), trial.velocities(trial.path)
            parts.append(
                trial.replay(trial.solver(points), trial.path[steps], velocities[steps], steps)
            )
    jacobians, projected = (np.concatenate(part) for part in zip(*parts, strict=True))
    return jacobians, projected[None]


def _likely_rates(
    training: TrainingSet, points: Floats, frames: list[tuple[int, int]]
) -> tuple[Floats, Floats]:
    """A stand-in for `_pde_rates` where there is no PDE: u, its Laplacian and its gradient."""
    decoder = training.model.field.restrict(points, ("dx", "laplacian"))
    fields = [
        decoder.evaluate(q, dq=True) for q in (training.references[n].path[k] for n, k in frames)
    ]
    jacobians = np.array([u.dq for u in fields])
    terms = [np.dstack([u.value, np.asarray(u.laplacian), np.asarray(u.dx)]) for u in fields]
    return jacobians, np.einsum("tsdr,tsdk->ktsr", jacobians, terms)
