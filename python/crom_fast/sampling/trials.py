"""The training runs as a test bench for samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from .._checks import Floats, Indices
from .._stepping import Sampled, Scheme, advance, build_solver, default_scheme, initial_latent
from ..model import Model, evenly_drawn
from ..runtime import get_num_threads
from ..samples import Samples
from ..snapshots import Snapshots

_PROBES = 2048
_CHECKPOINTS = 10
# The error that a diverged trial counts as.
DIVERGED = 10.0

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def threaded(work: Callable[[_In], _Out], items: Iterable[_In]) -> list[_Out]:
    """For work that spends its time in the kernels, which release the GIL."""
    with ThreadPoolExecutor(get_num_threads()) as pool:
        return list(pool.map(work, items))


class Reference:
    """A run, and the latent path that follows it."""

    def __init__(self, model: Model, run: Snapshots, number: int) -> None:
        self.model, self.run = model, run
        probes = evenly_drawn(len(run.points), _PROBES)
        self.probes = probes
        self.points = run.points[probes]
        self.path = self._stored_path(number) if self._is_stored(number) else self._projected_path()

    def truth(self, frame: int) -> Floats:
        return np.asarray(self.run.values[frame, self.probes], np.float64)

    def _stored_path(self, number: int) -> Floats:
        return self.model.latents[number]

    def _is_stored(self, number: int) -> bool:
        """Whether this is the training run of that number."""
        paths, last = self.model.latents, len(self.run.times) - 1
        if number >= len(paths) or len(paths[number]) != last + 1:
            return False
        for frame in {0, last // 2, last}:
            truth, q = self.truth(frame), paths[number][frame]
            best = self.model.field.project(self.points, truth, q)
            stored, least = (np.linalg.norm(self.model.field(self.points, z) - truth) for z in (q, best))
            if stored > 2 * least + 1e-2 * self.size:
                return False
        return True

    def _projected_path(self) -> Floats:
        path = [self.model.encode(self.points, self.truth(0))]
        network, weights = self.model.field._network, np.ones(len(self.points))
        for frame in range(1, len(self.run.times)):
            path.append(network.project(self.points, self.truth(frame), weights, path[-1], 0.05))
        return np.array(path)

    @cached_property
    def size(self) -> float:
        """The norm of a typical frame."""
        frames = np.linspace(0, len(self.run.times) - 1, 5).astype(int)
        return float(np.mean([np.linalg.norm(self.truth(frame)) for frame in frames])) or 1.0

    def norm(self, frame: int) -> float:
        """What an error in this frame is relative to. A frame may be all zeros."""
        return max(float(np.linalg.norm(self.truth(frame))), 0.1 * self.size)

    def jacobians(self, places: Floats, frames: Indices) -> Floats:
        """(frames, places, d, r)"""
        field = self.model.field
        return np.array([field.evaluate(places, self.path[t], dq=True).dq for t in frames])

    @property
    def can_simulate(self) -> bool:
        problem, times = self.run.problem, self.run.times
        if problem is None or len(times) < 2:
            return False
        return np.allclose(times, problem.dt * np.arange(len(times)), rtol=1e-4, atol=0)


class Checkpoint(NamedTuple):
    """Near `best`, the relative error of q in a frame is hypot(floor, |metric (q - best)|)."""

    step: int
    best: Floats
    metric: Floats
    floor: float


class Trial:
    """Reduced runs of a reference's problem, taking `stride` of its steps at once."""

    def __init__(self, reference: Reference, stride: int = 1) -> None:
        assert reference.run.problem is not None
        self.reference, self.model, self.problem = reference, reference.model, reference.run.problem
        self.stride = stride
        self.path = reference.path[::stride]
        self.steps = len(self.path) - 1

    @property
    def scheme(self) -> Scheme:
        scheme = default_scheme(self.model, self.problem)
        return scheme._replace(dt=scheme.dt * self.stride)

    @cached_property
    def start(self) -> Floats:
        return initial_latent(self.model, self.problem)[0]

    @cached_property
    def checkpoints(self) -> list[Checkpoint]:
        steps = np.unique(np.ceil(np.linspace(0, self.steps, _CHECKPOINTS + 1)[1:]).astype(int))
        return [self._checkpoint(step) for step in steps]

    def _checkpoint(self, step: int) -> Checkpoint:
        reference, frame = self.reference, step * self.stride
        truth, field = reference.truth(frame), self.model.field
        best = field.project(reference.points, truth, self.path[step])
        there = field.evaluate(reference.points, best, dq=True)
        norm = reference.norm(frame)
        jacobian = np.asarray(there.dq, np.float64).reshape(-1, len(best))
        floor = float(np.linalg.norm(there.value - truth)) / norm
        return Checkpoint(step, best, np.linalg.qr(jacobian, mode="r") / norm, floor)

    def solver(self, places: Floats) -> Sampled:
        return build_solver(self.model, self.problem, places, self.scheme)

    def simulate(self, sampled: Sampled, weights: Floats) -> tuple[Floats, Floats] | None:
        """The latent path and each step's health, or None if the run diverges."""
        sampled.set_weights(weights)
        sampled.solver.restart(self.start, None, 0.0)
        result = advance([sampled.solver], self.steps, len(self.start))
        if result.completed[0] < self.steps:
            return None
        return np.concatenate([self.start[None], result.latents[0]]), result.health[0]

    def run(self, samples: Samples) -> tuple[Floats, Floats] | None:
        return self.simulate(self.solver(samples.points), samples.weights)

    def final_error(self, samples: Samples) -> float:
        result = self.run(samples)
        if result is None:
            return DIVERGED
        reference, frame = self.reference, self.steps * self.stride
        missed = self.model.field(reference.points, result[0][-1]) - reference.truth(frame)
        return min(float(np.linalg.norm(missed)) / reference.norm(frame), DIVERGED)

    def replay(self, sampled: Sampled, path: Floats, velocities: Floats, steps: Indices) -> tuple[Floats, Floats]:
        """The Jacobians (T, S, d, r) and the PDE's rates (T, S, d) in the given states."""
        jacobians, rates = sampled.solver.replay(path, velocities, steps * self.scheme.dt)
        return jacobians[:, sampled.rows], rates[:, sampled.rows]

    def velocities(self, path: Floats) -> Floats:
        """The latent velocity with which each frame is reached; zero for the first."""
        return np.diff(path, axis=0, prepend=path[:1]) / self.scheme.dt


def mean_error(trials: list[Trial], samples: Samples) -> float:
    return float(np.mean(threaded(lambda trial: trial.final_error(samples), trials)))
