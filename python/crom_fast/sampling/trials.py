"""Reduced runs of the training problems, which show what a choice of samples is worth."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from .._checks import Floats, Indices
from .._stepping import Sampled, advance, build_solver, chosen_scheme, initial_latent
from ..errors import InputError
from ..runtime import get_num_threads
from ..samples import Samples
from .reference import Reference

_CHECKPOINTS = 10
# A body that swings back through its rest shape would make one frame outweigh all others.
_SMALLEST_SWING = 0.4
# The error that a diverged trial counts as.
DIVERGED = 10.0

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def threaded(work: Callable[[_In], _Out], items: Iterable[_In]) -> list[_Out]:
    """For work that spends its time in the kernels, which release the GIL."""
    with ThreadPoolExecutor(get_num_threads()) as pool:
        return list(pool.map(work, items))


def pushes_of(jacobians: Floats, rates: Floats) -> Floats:
    return np.asarray(np.einsum("tsdr,tsd->tsr", jacobians, rates))


class Checkpoint(NamedTuple):
    """Near `best`, the relative error that a better q could remove is |metric (q - best)|."""

    step: int
    best: Floats
    metric: Floats


class Outcome(NamedTuple):
    path: Floats
    health: Floats


class Trial:
    """Reduced runs of a reference's problem, taking `stride` of its steps at once."""

    def __init__(
        self, reference: Reference, stride: int, projection: str | None, gradients: str | None
    ) -> None:
        assert reference.run.problem is not None
        self.reference, self.model, self.problem = reference, reference.model, reference.run.problem
        self.scheme = chosen_scheme(
            self.problem, None, stride * self.problem.dt, projection, gradients
        )
        self._frame_steps = reference.frame_steps / stride
        self.steps = int(self._frame_steps[-1])
        steps = np.arange(self.steps + 1)
        self.path: Floats = np.column_stack(
            [np.interp(steps, self._frame_steps, z) for z in reference.path.T]
        )

    @cached_property
    def start(self) -> Floats:
        return initial_latent(self.model, self.problem)[0]

    @cached_property
    def checkpoints(self) -> list[Checkpoint]:
        reached = np.flatnonzero(self._frame_steps % 1 == 0)
        chosen = np.ceil(np.linspace(0, len(reached) - 1, _CHECKPOINTS + 1)[1:]).astype(int)
        return [self._checkpoint(frame) for frame in reached[np.unique(chosen)]]

    def _checkpoint(self, frame: int) -> Checkpoint:
        reference, field = self.reference, self.model.field
        best = field.project(reference.points, reference.truth(frame), reference.path[frame])
        jacobian = np.asarray(field.evaluate(reference.points, best, dq=True).dq, np.float64)
        norm = reference.norm(frame)
        if self.problem._rings_for(self.steps * self.scheme.dt):
            norm = max(norm, _SMALLEST_SWING * reference.size)
        metric = np.linalg.qr(jacobian.reshape(-1, len(best))).R / norm
        return Checkpoint(int(self._frame_steps[frame]), best, metric)

    def solver(self, places: Floats) -> Sampled:
        return build_solver(self.model, self.problem, places, self.scheme)

    def simulate(self, sampled: Sampled, weights: Floats) -> Outcome | None:
        """None if the run diverges."""
        sampled.set_weights(weights)
        sampled.solver.restart(self.start, 0.0)
        try:
            result = advance([sampled.solver], self.steps, self.model.field)
        except InputError:
            # A user's rate may overflow in a run that strays, but has no excuse at the start.
            if sampled.solver.time == 0:
                raise
            return None
        if result.completed[0] < self.steps:
            return None
        return Outcome(np.concatenate([self.start[None], result.latents[0]]), result.health[0])

    def run(self, samples: Samples) -> Outcome | None:
        return self.simulate(self.solver(samples.points), samples.weights)

    def final_misses(self, samples: Samples) -> Floats | None:
        outcome = self.run(samples)
        return None if outcome is None else self.reference.misses(-1, outcome.path[-1])

    def final_error(self, samples: Samples) -> float:
        misses = self.final_misses(samples)
        return DIVERGED if misses is None else min(float(np.linalg.norm(misses)), DIVERGED)

    def replay(
        self, sampled: Sampled, path: Floats, velocities: Floats, steps: Indices
    ) -> tuple[Floats, Floats]:
        """The Jacobians (T, S, d, r) and the pushes Jᵀ rate (T, S, r) in the given states."""
        jacobians, rates, loads = sampled.solver.replay(path, velocities, steps * self.scheme.dt)
        pushes = pushes_of(jacobians, rates) + (0 if loads is None else loads)
        return jacobians[:, sampled.rows], pushes[:, sampled.rows]

    def velocities(self, path: Floats) -> Floats:
        """The latent velocity with which each frame is reached; zero for the first."""
        return np.asarray(np.diff(path, axis=0, prepend=path[:1]) / self.scheme.dt)
