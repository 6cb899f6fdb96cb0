"""Errors, baselines and speed-ups on a case's test runs.

All errors are relative L2 norms: `final_error` at the last step, and `error` over all steps.

- `nearest_run`: of the training run that ends closest to the truth.
- `pod`: of the best projection onto the training frames' mean and r POD modes.
- `interpolation`: by splines if the runs fill a grid, and else by radial basis functions.
- `linear`: of a linear decoder's run. Its r rises from 4 to at most 64, until its error is below
  both 0.5% and half the model's, or stops falling.
- `speedup`: full-order over reduced wall time on one thread, for the steps alone, at `reduced_dt`.
- `speedup_with_decoding`: the same from the simulator's start to every frame, at the case's dt.
"""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base import DivergenceError, Floats, runtime
from ..data import Model, Snapshots, Trajectory
from ..online import Simulator
from ..problems import Problem
from .baselines.interpolation import Interpolation, best_interpolation
from .baselines.linear import best_linear
from .baselines.pod import plain_pod, projected
from .cases import Definition
from .timing import Job, best_times, full_order_job, reduced_job, start_to_frames_job

_POD_MODES = 16

Row = dict[str, Any]
"""One line of a comparison or a sweep, by the names of its JSON file."""


def relative_error(values: Floats, truth: Floats) -> float:
    missed = np.linalg.norm(np.asarray(values, np.float64) - truth)
    return float(missed / (np.linalg.norm(np.asarray(truth, np.float64)) or 1))


def problem_of(run: Snapshots) -> Problem:
    assert isinstance(run.problem, Problem)
    return run.problem


def simulator_for(case: Definition, model: Model, run: Snapshots, stride: int = 1) -> Simulator:
    """The simulator for a run's problem. It never sees the run's frames."""
    problem = problem_of(run)
    return case.setup.simulator(model, problem, stride * problem.dt, case.device)


def final_frame(case: Definition, model: Model, run: Snapshots) -> Floats:
    return simulator_for(case, model, run).run(len(run.times) - 1).decode(points=run.points)


def closest_error(values: Floats, truths: Floats) -> float:
    return min(relative_error(values, truth) for truth in truths)


def longest_stride(case: Definition, model: Model, dt: float) -> int:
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
    baselines: dict[str, float | None]
    """Their final errors. None where one diverges, or does not apply."""


class Seconds(NamedTuple):
    """Wall times on one thread. All but `decoding_a_frame` are sums over the test runs."""

    full: float
    reduced: float
    reduced_at_dt: float
    start_to_frames: float
    linear: float | None
    linear_start_to_frames: float | None
    decoding_a_frame: float


class Baselines:
    """What a user would do instead. Their settings are chosen on the validation runs."""

    def __init__(
        self, case: Definition, model: Model, training: list[Snapshots], validation: list[Snapshots]
    ) -> None:
        self._case, self._rank = case, model.latent_dim
        self._lasts = [run.frames.frame(-1) for run in training]
        finals = [case.setup.final_frames(run) for run in validation]
        cases = list(zip(case.validation_parameters, validation, finals, strict=True))

        def validated(error: Callable[..., float | None], choice: object) -> float:
            errors = (error(choice, *each) for each in cases)
            return float(np.mean([math.inf if value is None else value for value in errors]))

        self.pod = plain_pod(training, max(self._rank, _POD_MODES))
        trained = np.array([self._vector(value) for value in case.training_parameters])
        self.interpolation = best_interpolation(
            trained, self._lasts, partial(validated, self._interpolated)
        )
        own_error = validated(self._simulated, model)
        self.linear = best_linear(training, partial(validated, self._simulated), own_error)

    def errors(
        self, parameters: Mapping[str, float], truth: Snapshots, finals: Floats
    ) -> dict[str, float | None]:
        last = truth.frames.frame(-1)
        return {
            "nearest_run": min(closest_error(frame, finals) for frame in self._lasts),
            "pod": relative_error(projected(self.pod, last, self._rank), last),
            "interpolation": self._interpolated(self.interpolation, parameters, truth, finals),
            "linear": self._simulated(self.linear, parameters, truth, finals),
        }

    def _vector(self, parameters: Mapping[str, float]) -> Floats:
        return np.array(list(self._case.setup.checked(parameters, "the parameters").values()))

    def _interpolated(
        self, choice: Interpolation, parameters: Mapping[str, float], _: Snapshots, finals: Floats
    ) -> float | None:
        error = closest_error(choice(self._vector(parameters)), finals)
        return error if math.isfinite(error) else None

    def _simulated(self, model: Model, _: object, truth: Snapshots, finals: Floats) -> float | None:
        try:
            with warnings.catch_warnings(action="ignore"):  # it would seem to be about a test run
                trajectory = Simulator(model, problem_of(truth)).run(self._case.steps)
            return closest_error(trajectory.decode(), finals)
        except DivergenceError:
            return None


@dataclass(frozen=True)
class Results:
    case: Definition
    model: Model
    training_runs: Sequence[Snapshots]
    tests: list[TestRun]
    baselines: Baselines
    stride: int
    seconds: Seconds
    speedup_on_all_threads: float

    @property
    def final_error(self) -> float:
        return float(np.mean([test.final_error for test in self.tests]))

    @property
    def worst(self) -> TestRun:
        return max(self.tests, key=lambda test: test.final_error)


def measure(case: Definition, model: Model, runs: Mapping[str, list[Snapshots]]) -> Results:
    tests, judged = runs["test"], []
    stride = longest_stride(case, model, float(tests[0].times[1]))
    baselines = Baselines(case, model, runs["train"], runs["validation"])
    for number, (parameters, truth) in enumerate(zip(case.test_parameters, tests, strict=True)):
        try:
            judged.append(_judge(case, model, parameters, truth, stride, baselines))
        except DivergenceError as error:
            raise DivergenceError(f"in runs.test[{number}], {error}", error.trajectory) from error
    linear = baselines.linear if all(t.baselines["linear"] is not None for t in judged) else None
    with runtime.threads(1):
        seconds = _seconds(case, model, tests, stride, linear)
    full, reduced = seconds[:2]
    if runtime.get_num_threads() > 1:
        full, reduced = np.sum(
            [best_times(step_jobs(case, model, t, stride)) for t in tests], axis=0
        )
    return Results(case, model, runs["train"], judged, baselines, stride, seconds, full / reduced)


def _judge(
    case: Definition,
    model: Model,
    parameters: dict[str, float],
    truth: Snapshots,
    stride: int,
    baselines: Baselines,
) -> TestRun:
    frames, last = truth.values[::stride], truth.values[-1]
    finals = case.setup.final_frames(truth)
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
        baselines=baselines.errors(parameters, truth, finals),
    )


def step_jobs(case: Definition, model: Model, truth: Snapshots, stride: int) -> list[Job]:
    """The steps of the full-order and of the reduced solver."""
    simulator = simulator_for(case, model, truth, stride)
    return [full_order_job(truth, case.device), reduced_job(simulator, case.steps // stride)]


def _seconds(
    case: Definition, model: Model, tests: list[Snapshots], stride: int, linear: Model | None
) -> Seconds:
    totals: Counter[str] = Counter()
    for truth in tests:
        jobs = dict(zip(("full", "reduced"), step_jobs(case, model, truth, stride), strict=True))
        start = partial(simulator_for, case, model, truth)
        if stride > 1:
            jobs["reduced_at_dt"] = reduced_job(start(), case.steps)
        jobs["start_to_frames"] = start_to_frames_job(start, truth)
        if linear:
            start = partial(Simulator, linear, problem_of(truth))
            jobs["linear"] = reduced_job(start(), case.steps)
            jobs["linear_start_to_frames"] = start_to_frames_job(start, truth)
        totals.update(dict(zip(jobs, best_times(list(jobs.values())), strict=True)))
    field = model.field.to(case.device)
    (frame,) = best_times([lambda: field(tests[0].points, model.latents[0][-1])])
    known: dict[str, Any] = {"reduced_at_dt": totals["reduced"], "decoding_a_frame": frame}
    known |= {"linear": None, "linear_start_to_frames": None}
    return Seconds(**known | totals)
