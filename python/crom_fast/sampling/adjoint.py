"""Samples and weights that minimise the error of whole reduced runs on the training problems.

Cubature makes each step resemble the full projection. This goes further: Levenberg-Marquardt on
the trial runs' own errors, taking in the candidates that promise most as weights fall to zero.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Floats, Indices
from .._stepping import Sampled
from ..samples import Samples
from . import nonnegative
from .sensitivity import gram, influence, inverse, misfit, pulls
from .trials import Trial, threaded

NEWCOMERS = 3
GRAM_WEIGHT = 2e-3
DEFECT = 0.0
_GRAM_FRAMES = 4
VERBOSE = False


class _Table(NamedTuple):
    """All candidates along one trial's true path."""

    pulls: Floats
    gram_rows: Floats
    """Columns whose weighted sum is `gram_target` when the samples' H is the whole domain's."""
    gram_target: Floats
    first_guess: Floats
    """The misfit's derivative by the weights, if the samples passed changes on like the pool."""


def _tabulate(trial: Trial, pool: Samples) -> _Table:
    sampled, weights = trial.solver(pool.points), pool.weights / pool.weights.sum()
    velocities = trial.velocities(trial.path)
    jacobians, rates = trial.replay(sampled, trial.path[:-1], velocities[:-1], np.arange(trial.steps))
    pull = pulls(jacobians, rates, velocities[1:])
    grams = gram(jacobians, weights)
    frames = np.linspace(0, trial.steps - 1, _GRAM_FRAMES + 1).astype(int)[1:]
    values, vectors = np.linalg.eigh(grams[frames])
    whitened = jacobians[frames] @ (vectors / np.sqrt(np.maximum(values, 1e-8 * values[:, -1:]))[:, None])[:, None]
    upper = np.triu_indices(grams.shape[1])
    rows = np.einsum("tsdi,tsdj->tijs", whitened, whitened)[:, upper[0], upper[1]].reshape(-1, len(pool))
    rows /= np.sqrt(len(rows))
    carried = influence(trial, sampled, weights, trial.path)
    return _Table(pull, rows, rows @ weights, _by_weights(carried, inverse(grams), pull))


def _by_weights(carried: Floats, inverse_grams: Floats, pull: Floats) -> Floats:
    by_pull = np.einsum("etr,trs->ets", carried, inverse_grams).reshape(len(carried), -1)
    return np.asarray(by_pull.astype(pull.dtype) @ pull.reshape(by_pull.shape[1], -1), np.float64)


class _State(NamedTuple):
    weights: Floats
    """One for each candidate; most are zero."""
    solvers: list[Sampled]
    paths: list[Floats]
    residual: Floats

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual)


class _Search:
    def __init__(self, trials: list[Trial], pool: Samples, costs: Floats) -> None:
        self.trials, self.pool, self.costs = trials, pool, costs
        self.tables = threaded(lambda trial: _tabulate(trial, pool), trials)
        self.gram_rows = np.vstack([table.gram_rows for table in self.tables])
        self.gram_target = np.concatenate([table.gram_target for table in self.tables])
        self.leverage = np.linalg.norm(self.gram_rows, axis=0)

    def first_state(self, count: int) -> _State | None:
        guess = np.vstack([table.first_guess for table in self.tables])
        states = []
        for weight in (0.01, 0.03, 0.1, 0.3, 1.0):
            matrix = np.vstack([guess, weight * self.gram_rows])
            target = np.concatenate([np.zeros(len(guess)), weight * self.gram_target])
            states.append(self.state(nonnegative.pursue(matrix, target, count, self.costs)))
        if VERBOSE: print([s and round((s.cost/len(self.trials))**.5*100,2) for s in states])
        return min(filter(None, states), key=lambda state: state.cost, default=None)

    def state(self, weights: Floats) -> _State | None:
        support = np.flatnonzero(weights)
        if not len(support):
            return None
        solvers = [trial.solver(self.pool.points[support]) for trial in self.trials]
        results = threaded(
            lambda i: self.trials[i].simulate(solvers[i], weights[support]), range(len(solvers))
        )
        paths = [result[0] for result in results if result is not None]
        if len(paths) < len(results):
            return None
        errors = [misfit(trial, path) for trial, path in zip(self.trials, paths, strict=True)]
        lopsidedness = GRAM_WEIGHT * (self.gram_rows @ weights - self.gram_target)
        return _State(weights, solvers, paths, np.concatenate([*errors, lopsidedness]))

    def derivative(self, state: _State) -> Floats:
        blocks = threaded(lambda i: self._trial_derivative(i, state), range(len(self.trials)))
        return np.vstack([*blocks, GRAM_WEIGHT * self.gram_rows])

    def _trial_derivative(self, number: int, state: _State) -> Floats:
        trial, sampled, path = self.trials[number], state.solvers[number], state.paths[number]
        support = np.flatnonzero(state.weights)
        weights, velocities = state.weights[support], trial.velocities(path)
        jacobians, rates = trial.replay(sampled, path[:-1], velocities[:-1], np.arange(trial.steps))
        # Other candidates keep their pulls from the true path, which is close.
        pull = self.tables[number].pulls.copy()
        pull[..., support] = pulls(jacobians, rates, velocities[1:])
        carried = influence(trial, sampled, weights, path)
        return _by_weights(carried, inverse(gram(jacobians, weights)), pull)

    def proposal(self, state: _State, derivative: Floats, damping: float, count: int) -> Floats:
        """The damped Gauss-Newton step among non-negative weights, of which few are positive."""
        restraint = damping * self.leverage
        support, weights = np.flatnonzero(state.weights), state.weights
        linear_target = derivative @ weights - state.residual

        def system(chosen: Indices) -> tuple[Floats, Floats]:
            matrix = np.vstack([derivative[:, chosen], np.diag(restraint[chosen])])
            return matrix, np.concatenate([linear_target, (restraint * weights)[chosen]])

        for _ in range(NEWCOMERS):
            worth = nonnegative.gains(derivative, *system(support), restraint**2) / self.costs
            worth[support] = -1
            if worth.max() > 0:
                support = np.append(support, worth.argmax())
        while True:
            matrix, target = system(support)
            solution = nonnegative.solve(matrix, target)
            support, matrix, solution = support[solution > 0], matrix[:, solution > 0], solution[solution > 0]
            if len(support) <= count:
                break
            loss = solution**2 / np.diag(np.linalg.pinv(matrix.T @ matrix, 1e-14, hermitian=True))
            support = np.delete(support, np.argmin(loss / self.costs[support]))
        result = np.zeros_like(weights)
        result[support] = solution
        return result


def select(trials: list[Trial], pool: Samples, count: int, rounds: int = 30, costs=None) -> Samples | None:
    search = _Search(trials, pool, np.ones(len(pool)) if costs is None else costs)
    state = search.first_state(count)
    if state is None:
        return None
    damping = 0.03
    for _ in range(rounds):
        derivative = search.derivative(state)
        for _ in range(6):
            better = search.state(search.proposal(state, derivative, damping, count))
            if better is not None and better.cost < state.cost:
                state, damping = better, damping / 2
                break
            damping *= 3
        else:
            break
        if VERBOSE: print('%.2f(%d,%.0e)'%((state.cost/len(trials))**.5*100,np.count_nonzero(state.weights),damping),end=' ')
    support = np.flatnonzero(state.weights)
    return Samples(pool.points[support], state.weights[support] / state.weights.sum())
