"""Samples and weights that minimise the error of whole reduced runs on the training problems.

Cubature makes each step resemble the full projection. This goes further: Levenberg-Marquardt on
the trial runs' own errors, taking in the candidates that promise most as weights fall to zero.
"""

from typing import NamedTuple

import numpy as np

from ..base import TINY, Floats, Indices, threaded
from ..data import Samples
from ..online import ReducedSolver
from ..projection import nonnegative_fit
from . import cubature
from .sensitivity import gram, gram_rows, influence, inverse, misfit, residual_terms, whitened
from .training_set import TrainingSet
from .trial import Trial

# Candidates that may join the samples in one step.
_NEWCOMERS = 3
# Keeps the samples' Gram matrix near the whole domain's, which the trials alone would not.
_GRAM_WEIGHT = 2e-3
# The frames of each trial in which the two Gram matrices are compared.
_GRAM_FRAMES = 4
# The most steps of Levenberg-Marquardt, and the dampings that one step tries.
_ROUNDS, _TRIES = 14, 7
# A longer step joins the tuning if cubature's samples lose no more than this with it.
_STRIDE_FACTOR, _STRIDE_SLACK = 2.0, 0.02
# The first guess tries these weights for the rows of the Gram matrix.
_GRAM_WEIGHTS = (0.01, 0.03, 0.1, 0.3, 1.0)
_FIRST_DAMPING = 0.03


class _Table(NamedTuple):
    """The candidates' terms along one trial's true path."""

    residual_terms: Floats
    gram_rows: Floats
    """Columns whose weighted sum is `gram_target` when the samples' H is the whole domain's."""
    gram_target: Floats
    first_guess: Floats
    """The misfit's derivative by the weights, if samples passed changes on as all do."""


def _along(trial: Trial, solver: ReducedSolver, path: Floats) -> tuple[Floats, Floats]:
    """The Jacobians and the residual's terms at each step of a path."""
    velocities = trial.velocities(path)
    jacobians, projected = trial.replay(solver, path[:-1], velocities[:-1], np.arange(trial.steps))
    return jacobians, residual_terms(jacobians, projected, velocities[1:])


def _tabulate(trial: Trial, candidates: Samples) -> _Table:
    solver, weights = trial.solver(candidates.points), candidates.weights / candidates.weights.sum()
    jacobians, terms = _along(trial, solver, trial.path)
    grams = gram(jacobians, weights)
    frames = np.linspace(0, len(jacobians) - 1, _GRAM_FRAMES + 1).astype(int)[1:][: len(jacobians)]
    rows = gram_rows(whitened(jacobians[frames], weights))
    rows /= np.sqrt(len(rows))
    carried = influence(trial, solver, weights, trial.path)
    return _Table(terms, rows, rows @ weights, _by_weights(carried, inverse(grams), terms))


def _by_weights(carried: Floats, inverse_grams: Floats, terms: Floats) -> Floats:
    by_term = np.einsum("etr,trs->ets", carried, inverse_grams).reshape(len(carried), -1)
    return np.asarray(by_term.astype(terms.dtype) @ terms.reshape(by_term.shape[1], -1), np.float64)


def _gains(columns: Floats, chosen: Floats, residual: Floats, ridge: Floats) -> Floats:
    """How far each of the columns, joining the chosen ones, could lower |residual|²."""
    basis = np.linalg.qr(chosen)[0]
    residual = residual - basis @ (basis.T @ residual)
    rows = len(columns)  # `chosen` has more, where the columns are zero
    lengths = np.einsum("ij,ij->j", columns, columns)
    novelty = np.maximum(lengths - np.square(basis[:rows].T @ columns).sum(axis=0), 1e-9 * lengths)
    return np.asarray(np.maximum(residual[:rows] @ columns, 0) ** 2 / (novelty + ridge + TINY))


class _State(NamedTuple):
    weights: Floats
    """One for each candidate; most are zero."""
    solvers: list[ReducedSolver]
    paths: list[Floats]
    residual: Floats

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual)


class _Search:
    def __init__(self, training: TrainingSet, trials: list[Trial]) -> None:
        self.trials, self.candidates = trials, training.candidates
        # The root makes a cheap sample win a close call, but never outweigh a needed one.
        self.costs = np.sqrt(training.costs)
        self.tables = threaded(lambda trial: _tabulate(trial, self.candidates), trials)
        self.guess = np.vstack([table.first_guess for table in self.tables])
        self.gram_rows = np.vstack([table.gram_rows for table in self.tables])
        self.gram_target = np.concatenate([table.gram_target for table in self.tables])
        self.leverage = np.linalg.norm(self.gram_rows, axis=0)
        if training.equation.weak_form:  # a point that hardly moves may still bear much stress
            effects = np.linalg.norm(self.guess, axis=0)
            effects *= self.leverage.mean() / effects.mean()
            self.leverage = np.hypot(self.leverage, effects)

    def first_state(self, count: int, fallback: Floats) -> _State | None:
        states = [self.state(fallback)]
        for weight in _GRAM_WEIGHTS:
            matrix = np.vstack([self.guess, weight * self.gram_rows])
            target = np.concatenate([np.zeros(len(self.guess)), weight * self.gram_target])
            states.append(self.state(cubature.pursued(matrix, target, count, self.costs)))
        return min(filter(None, states), key=lambda state: state.cost, default=None)

    def state(self, weights: Floats) -> _State | None:
        support = np.flatnonzero(weights)
        if not len(support):
            return None
        points, positive = self.candidates.points[support], weights[support]
        solvers = [trial.solver(points, positive) for trial in self.trials]
        results = threaded(lambda i: self.trials[i].simulate(solvers[i]), range(len(solvers)))
        paths = [result.latents for result in results if result is not None]
        if len(paths) < len(results):
            return None
        errors = [misfit(trial, path) for trial, path in zip(self.trials, paths, strict=True)]
        gram_error = _GRAM_WEIGHT * (self.gram_rows @ weights - self.gram_target)
        return _State(weights, solvers, paths, np.concatenate([*errors, gram_error]))

    def derivative(self, state: _State) -> Floats:
        blocks = threaded(lambda i: self._trial_derivative(i, state), range(len(self.trials)))
        return np.vstack([*blocks, _GRAM_WEIGHT * self.gram_rows])

    def _trial_derivative(self, number: int, state: _State) -> Floats:
        trial, solver, path = self.trials[number], state.solvers[number], state.paths[number]
        support = np.flatnonzero(state.weights)
        weights = state.weights[support]
        jacobians, sampled_terms = _along(trial, solver, path)
        # Other candidates keep their residual_terms from the true path, which is close.
        terms = self.tables[number].residual_terms.copy()
        terms[..., support] = sampled_terms
        carried = influence(trial, solver, weights, path)
        return _by_weights(carried, inverse(gram(jacobians, weights)), terms)

    def proposal(self, state: _State, derivative: Floats, damping: float, count: int) -> Floats:
        """The damped Gauss-Newton step among non-negative weights, of which few are positive."""
        restraint = damping * self.leverage
        support, weights = np.flatnonzero(state.weights), state.weights
        linear_target = derivative @ weights - state.residual

        def system(chosen: Indices) -> tuple[Floats, Floats]:
            matrix = np.vstack([derivative[:, chosen], np.diag(restraint[chosen])])
            return matrix, np.concatenate([linear_target, (restraint * weights)[chosen]])

        for _ in range(_NEWCOMERS):
            worth = _gains(derivative, *system(support), restraint**2) / self.costs
            worth[support] = -1
            if worth.max() > 0:
                support = np.append(support, worth.argmax())
        while True:
            matrix, target = system(support)
            solution = nonnegative_fit(matrix, target)
            kept = solution > 0
            support, matrix, solution = support[kept], matrix[:, kept], solution[kept]
            if len(support) <= count:
                break
            loss = solution**2 / np.diag(np.linalg.pinv(matrix.T @ matrix, 1e-14, hermitian=True))
            support = np.delete(support, np.argmin(loss / self.costs[support]))
        result = np.zeros_like(weights)
        result[support] = solution
        return result

    def improved(self, state: _State, damping: float, count: int) -> tuple[_State, float] | None:
        with np.errstate(over="ignore", invalid="ignore"):
            derivative = self.derivative(state)
            if not np.isfinite(np.square(derivative).sum()):  # along an unstable run, it overflows
                return None
        for _ in range(_TRIES):
            better = self.state(self.proposal(state, derivative, damping, count))
            if better is not None and better.cost < state.cost:
                return better, damping / 2
            damping *= 3
        return None


def select(training: TrainingSet, count: int) -> Samples:
    start = cubature.weights(training, count)
    fallback = cubature.weighted(training.candidates, start, count)
    trials = training.trials
    if training.strides:
        limit = min(_STRIDE_FACTOR * training.error(fallback) + _STRIDE_SLACK, 0.5)
        trials = trials + training.longest_within(fallback, limit)
    search = _Search(training, trials)
    state, damping = search.first_state(count, start), _FIRST_DAMPING
    if state is None:
        return fallback
    for _ in range(_ROUNDS):
        if (step := search.improved(state, damping, count)) is None:
            break
        state, damping = step
    return cubature.weighted(training.candidates, state.weights, count)
