"""Errors, baselines and speed-ups on a case's test runs. docs/cases.md defines them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ..baselines.pod import Pod
from ..errors import DivergenceError
from ..model import Model
from ..runtime import threads
from ..simulator import Simulator
from ..snapshots import Snapshots
from ..trajectory import Trajectory
from .case import Case

_POD_MODES = 16
_TIMING_SECONDS, _LONG_ROUND = 0.3, 10.0

Job = Callable[[], object]


def relative_error(values: Floats, truth: Floats) -> float:
    missed = np.linalg.norm(np.asarray(values, np.float64) - truth)
    return float(missed / (np.linalg.norm(np.asarray(truth, np.float64)) or 1))


def simulator_for(case: Case, model: Model, run: Snapshots, stride: int = 1) -> Simulator:
    """It is given the run's problem, and never its frames."""
    assert run.problem is not None
    return case._setup.simulator(model, run.problem, stride * run.problem.dt, case._device)


def final_frame(case: Case, model: Model, run: Snapshots) -> Floats:
    return simulator_for(case, model, run).run(len(run.times) - 1).decode(points=run.points)


def closest_error(values: Floats, truths: Floats) -> float:
    return min(relative_error(values, truth) for truth in truths)


def longest_stride(case: Case, model: Model, dt: float) -> int:
    """The longest step that the samples allow, if it also ends the test runs exactly."""
    stride = round(((model.samples and model.samples.longest_dt) or dt) / dt)
    return math.gcd(stride, case.steps)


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
    unshifted_error: float
    """Against the last true frame, where the final error allows a shift in phase."""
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
    stride = longest_stride(case, model, float(tests[0].times[1]))
    pod = Pod(training, max(model.latent_dim, _POD_MODES))
    judged = []
    for number, (parameters, truth) in enumerate(zip(case.test_parameters, tests, strict=True)):
        try:
            judged.append(_judge(case, model, parameters, truth, stride, training, pod))
        except DivergenceError as error:
            raise DivergenceError(f"in runs.test[{number}], {error}", error.trajectory) from error
    with threads(1):
        one_thread = _seconds(case, model, tests, stride)
    return Results(
        case, model, training, judged, pod, stride, one_thread, _seconds(case, model, tests, stride)
    )


def _judge(
    case: Case,
    model: Model,
    parameters: dict[str, float],
    truth: Snapshots,
    stride: int,
    training: list[Snapshots],
    pod: Pod,
) -> TestRun:
    frames, last = truth.values[::stride], truth.values[-1]
    finals = case._setup.final_frames(truth)
    trajectory = simulator_for(case, model, truth, stride).run(len(frames) - 1)
    assert truth.problem is not None
    trajectory = replace(trajectory, problem=truth.problem)  # it may have ended on another mesh
    missed = np.array(
        [np.square(trajectory.decode(t) - f, dtype=float).sum() for t, f in enumerate(frames)]
    )
    sizes = np.array([np.square(frame, dtype=float).sum() for frame in frames])
    final_error = closest_error(trajectory.decode(), finals)
    return TestRun(
        parameters,
        truth,
        trajectory,
        errors=np.sqrt(missed / np.maximum(sizes, sizes[-1] or 1)),
        error=float(np.sqrt(missed.sum() / (sizes.sum() or 1))),
        final_error=final_error,
        final_error_at_dt=final_error
        if stride == 1
        else closest_error(final_frame(case, model, truth), finals),
        unshifted_error=relative_error(trajectory.decode(), last),
        nearest_run=min(closest_error(run.values[-1], finals) for run in training),
        pod=relative_error(pod.project(last, model.latent_dim), last),
    )


def _seconds(case: Case, model: Model, tests: list[Snapshots], stride: int) -> Seconds:
    each = []
    for truth in tests:
        jobs = timed_jobs(case, model, truth, stride)
        times = best_times(list(dict.fromkeys(jobs)))
        each.append(times if stride > 1 else [*times[:2], *times[1:]])
    full, reduced, at_dt, decoding = np.sum(each, axis=0).tolist()
    return Seconds(full, reduced, at_dt, decoding / len(tests))


def timed_jobs(case: Case, model: Model, truth: Snapshots, stride: int) -> list[Job]:
    """The four jobs of `Seconds`. Neither solver's set-up is part of its job."""
    steps = len(truth.times) - 1
    reduced = {
        k: reduced_job(simulator_for(case, model, truth, k), steps // k) for k in {stride, 1}
    }
    return [
        full_order_job(truth, case._device),
        reduced[stride],
        reduced[1],
        lambda: model._field_on(case._device)(truth.points, model.latents[0][-1]),
    ]


def full_order_job(run: Snapshots, device: str = "cpu") -> Job:
    problem, frames = run.problem, run.values.copy()
    assert problem is not None
    equation = problem._full_order()
    return lambda: problem._advance(equation, frames, run.substeps, device)


def reduced_job(simulator: Simulator, steps: int) -> Job:
    def job() -> None:
        simulator.reset()
        simulator._warned = True  # the run that was judged has said it
        simulator.run(steps)

    return job


def best_times(jobs: list[Job]) -> list[float]:
    """The best of interleaved rounds: more if they are short, and one if it is very long."""
    rounds: list[list[float]] = []
    while np.sum(rounds) < (_TIMING_SECONDS if len(rounds) > 1 else _LONG_ROUND):
        rounds.append([])
        for job in jobs:
            began = time.perf_counter()
            job()
            rounds[-1].append(time.perf_counter() - began)
    return list(np.min(rounds, axis=0))
