"""Errors, baselines and speed-ups on a case's test runs. docs/cases.md defines them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ..baselines.pod import Pod
from ..errors import DivergenceError
from ..model import Model
from ..runtime import get_num_threads, set_num_threads
from ..simulator import Simulator
from ..snapshots import Snapshots
from ..trajectory import Trajectory
from .case import Case

_POD_MODES = 16
_TIMING_SECONDS = 0.3


def relative_error(values: Floats, truth: Floats) -> float:
    missed = np.linalg.norm(np.asarray(values, np.float64) - truth)
    return float(missed / (np.linalg.norm(np.asarray(truth, np.float64)) or 1))


def simulator_for(model: Model, run: Snapshots, stride: int = 1) -> Simulator:
    """It is given the run's problem, and never its frames."""
    assert run.problem is not None
    return Simulator(model, run.problem, dt=stride * run.problem.dt)


def final_frame(model: Model, run: Snapshots) -> Floats:
    return simulator_for(model, run).run(len(run.times) - 1).decode()


@dataclass(frozen=True)
class TestRun:
    parameters: dict[str, float]
    truth: Snapshots
    trajectory: Trajectory
    errors: Floats
    """At each reduced step, relative to the larger of that frame and the last."""
    error: float
    final_error: float
    final_error_at_dt: float
    nearest_run: float
    pod: float


class Seconds(NamedTuple):
    """For all test runs."""

    full: float
    reduced: float
    reduced_at_dt: float
    decoding_a_frame: float


@dataclass(frozen=True)
class Results:
    case: Case
    model: Model
    training_runs: Sequence[Snapshots]
    tests: list[TestRun]
    pod: Pod
    stride: int
    one_thread: Seconds
    all_threads: Seconds

    def mean(self, measure: str) -> float:
        return float(np.mean([getattr(test, measure) for test in self.tests]))

    @property
    def worst(self) -> TestRun:
        return max(self.tests, key=lambda test: test.final_error)


def measure(case: Case, model: Model, training: list[Snapshots], tests: list[Snapshots]) -> Results:
    dt = float(tests[0].times[1])
    stride = round(((model.samples and model.samples.longest_dt) or dt) / dt)
    pod = Pod(training, max(model.latent_dim, _POD_MODES))
    judged = []
    for number, (parameters, truth) in enumerate(zip(case.test_parameters, tests, strict=True)):
        try:
            judged.append(_judge(model, parameters, truth, stride, training, pod))
        except DivergenceError as error:
            raise DivergenceError(f"in runs.test[{number}], {error}", error.trajectory) from error
    with _threads(1):
        one_thread = _seconds(model, tests, stride)
    return Results(
        case, model, training, judged, pod, stride, one_thread, _seconds(model, tests, stride)
    )


def _judge(
    model: Model,
    parameters: dict[str, float],
    truth: Snapshots,
    stride: int,
    training: list[Snapshots],
    pod: Pod,
) -> TestRun:
    frames, last = truth.values[::stride], truth.values[-1]
    trajectory = simulator_for(model, truth, stride).run(len(frames) - 1)
    missed = np.array(
        [np.square(trajectory.decode(t) - f, dtype=float).sum() for t, f in enumerate(frames)]
    )
    sizes = np.array([np.square(frame, dtype=float).sum() for frame in frames])
    final_error = relative_error(trajectory.decode(), last)
    return TestRun(
        parameters,
        truth,
        trajectory,
        errors=np.sqrt(missed / np.maximum(sizes, sizes[-1] or 1)),
        error=float(np.sqrt(missed.sum() / (sizes.sum() or 1))),
        final_error=final_error,
        final_error_at_dt=final_error
        if stride == 1
        else relative_error(final_frame(model, truth), last),
        nearest_run=min(relative_error(run.values[-1], last) for run in training),
        pod=relative_error(pod.project(last, model.latent_dim), last),
    )


@contextmanager
def _threads(count: int) -> Iterator[None]:
    before = get_num_threads()
    set_num_threads(count)
    try:
        yield
    finally:
        set_num_threads(before)


def _seconds(model: Model, tests: list[Snapshots], stride: int) -> Seconds:
    each = [_best_times(timed_jobs(model, truth, stride)) for truth in tests]
    full, reduced, at_dt, decoding = np.sum(each, axis=0).tolist()
    return Seconds(full, reduced, at_dt, decoding / len(tests))


def timed_jobs(model: Model, truth: Snapshots, stride: int) -> list[Callable[[], object]]:
    """The four jobs of `Seconds`. Neither solver's set-up is part of its job."""
    problem, steps = truth.problem, len(truth.times) - 1
    assert problem is not None
    frames = truth.values.copy()

    def reduced(simulator: Simulator, count: int) -> Callable[[], object]:
        def job() -> None:
            simulator.reset()
            simulator._warned = True  # the run that was judged has said it
            simulator.run(count)

        return job

    equation = problem._full_order()
    return [
        lambda: problem._advance(equation, frames, truth.substeps),
        reduced(simulator_for(model, truth, stride), steps // stride),
        reduced(simulator_for(model, truth), steps),
        lambda: model.field(problem.points, model.latents[0][-1]),
    ]


def _best_times(jobs: list[Callable[[], object]]) -> list[float]:
    """The best of interleaved rounds: two at least, and more if they are short."""
    rounds: list[list[float]] = []
    while len(rounds) < 2 or np.sum(rounds) < _TIMING_SECONDS:
        rounds.append([])
        for job in jobs:
            began = time.perf_counter()
            job()
            rounds[-1].append(time.perf_counter() - began)
    return list(np.min(rounds, axis=0))
