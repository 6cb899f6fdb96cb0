"""A case run over several values of its settings. It is judged on the validation runs alone."""

import itertools
import tomllib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import DivergenceError, InputError, checks, runtime
from ..data import Model, Snapshots
from ..geometry import Interpolator
from ..online import Simulator
from ..problems import Problem, Solid
from ..reduction import completed
from .cases import Definition
from .gradients import gradient_errors
from .measures import Row, closest_error, longest_stride, relative_error, simulator_for
from .pipeline import WITHOUT_TESTS, Pipeline
from .timing import best_times, full_order_job, reduced_job


class Point(NamedTuple):
    changes: dict[str, Any]
    seed: int
    case: Definition


def parsed_settings(arguments: Sequence[str]) -> dict[str, list[Any]]:
    """The settings in arguments such as "training.width=16,32". Values are TOML or plain words."""
    settings = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        if not (key and text) or key in settings:
            raise InputError(
                f"cannot sweep over {argument!r}. Name each setting once, with its values, as in "
                "--set training.width=16,32,64."
            )
        try:
            settings[key] = tomllib.loads(f"values = [{text}]")["values"]
        except tomllib.TOMLDecodeError:
            settings[key] = [word.strip() for word in text.split(",")]
    return settings


def points_of(case: Definition, settings: Mapping[str, Sequence[Any]], seeds: int) -> list[Point]:
    """Every combination. All are checked before any is run."""
    points, base = [], case.settings
    for key, listed in checks.instance("settings", settings, dict).items():
        if isinstance(listed, str) or not isinstance(listed, Sequence) or not listed:
            raise InputError(f"{key} needs a list of values to sweep over, but has {listed!r}.")
    for values in itertools.product(*settings.values()):
        changes = dict(zip(settings, values, strict=True))
        for seed in range(checks.integer("the number of seeds", seeds, 1)):
            seeded = {
                "training.seed": base.training.seed + seed,
                "sampling.seed": base.sampling.seed + seed,
            }
            points.append(Point(changes, seed, case.changed(seeded | changes)))
    return points


def retrained(
    pipeline: Pipeline, points: Sequence[Point], executor: Executor | None
) -> Iterator[Row]:
    """A row for each point, which solves, trains and samples anew as far as its settings differ."""
    pipeline.solve(executor, WITHOUT_TESTS)
    if executor is None:
        yield from (_measured(pipeline, point) for point in points)
        return
    # Points that differ only in their sampling share a training, so they share a job too.
    groups: dict[Path, list[int]] = {}
    for number, point in enumerate(points):
        groups.setdefault(pipeline.variant(point.case).workspace.folder, []).append(number)
    members, folder = list(groups.values()), pipeline.workspace.folder.absolute()
    jobs = [(pipeline.case, folder, [points[number] for number in group]) for group in members]
    waiting: dict[int, Row] = {}
    given = 0
    # Jobs on threads would otherwise leave the number of threads as they set it.
    with runtime.threads(runtime.get_num_threads()):
        for job, rows in completed(executor, _measured_on_a_worker, jobs):
            waiting.update(zip(members[job], rows, strict=True))
            while given in waiting:
                yield waiting.pop(given)
                given += 1


def _measured_on_a_worker(case: Definition, folder: Path, points: list[Point]) -> list[Row]:
    """The points' rows. The case's runs come from the folder, or are solved if it is not shared."""
    pipeline = Pipeline(case, folder, lambda _: None)
    pipeline.solve(roles=WITHOUT_TESTS)
    return [_measured(pipeline, point) for point in points]


def _measured(pipeline: Pipeline, point: Point) -> Row:
    variant = pipeline.variant(point.case)
    with warnings.catch_warnings(action="ignore"):  # some points are meant to be bad
        model = variant.sampled_model()
        row = {"settings": point.changes, "seed": point.seed, "fit": model.fit}
        row |= {"samples": len(model.samples or ())} | _simulated(variant, model)
    if isinstance(variant.problems["train"][0], Solid):
        row["gradient_error"] = gradient_errors(model, variant.runs("train"))
    return row


def _simulated(pipeline: Pipeline, model: Model) -> Row:
    case, truths = pipeline.case, pipeline.runs("validation")
    stride = longest_stride(case, model, float(truths[0].times[1]))
    simulators = [simulator_for(case, model, run, stride) for run in truths]
    steps = case.steps // stride
    try:
        finals = [simulator.run(steps).decode(points=truths[0].points) for simulator in simulators]
    except DivergenceError:
        return {"final_error": None, "seconds": None, "speedup": None}
    errors = map(closest_error, finals, map(case.setup.final_frames, truths))
    with runtime.threads(1):
        full, reduced = best_times([full_order_job(truths[0]), reduced_job(simulators[0], steps)])
    return {"final_error": np.mean(list(errors)), "seconds": reduced, "speedup": full / reduced}


def online(pipeline: Pipeline, points: Sequence[Point], executor: Executor | None) -> Iterator[Row]:
    """The case's own model and the full-order solver on each point's problems, for the case's own
    simulated time, and both against the case's own validation runs."""
    for key in points[0].changes:
        if not key.startswith("setup."):
            raise InputError(f"--online keeps the model, so only setup.* can change, not {key}.")
    duration = pipeline.case.steps * pipeline.problems["validation"][0].dt
    problems = [[p.case.problem(**each) for each in p.case.validation_parameters] for p in points]
    steps = [_steps_within(duration, changed[0].dt) for changed in problems]
    pipeline.solve(executor, WITHOUT_TESTS)
    model, truths = pipeline.sampled_model(), pipeline.runs("validation")
    for point, changed, count in zip(points, problems, steps, strict=True):
        with warnings.catch_warnings(action="ignore"), runtime.threads(1):
            reduced, full = (
                _reduced(model, changed, count, truths),
                _full_order(changed, count, truths),
            )
        yield {
            "settings": point.changes,
            "points": len(changed[0].points),
            **reduced,
            "full_order": full,
        }


def _steps_within(duration: float, dt: float) -> int:
    steps = max(round(duration / dt), 1)
    if abs(steps * dt - duration) > 1e-4 * duration:
        raise InputError(
            f"dt = {dt:g} does not divide the case's simulated time of {duration:.6g}. "
            f"Use {duration / steps:.6g}."
        )
    return steps


def _reduced(model: Model, problems: list[Problem], steps: int, truths: list[Snapshots]) -> Row:
    try:
        simulators = [Simulator(model, problem) for problem in problems]
        errors = [
            relative_error(simulator.run(steps).decode(points=truth.points), truth.values[-1])
            for simulator, truth in zip(simulators, truths, strict=True)
        ]
    except DivergenceError:
        return {"final_error": None, "seconds": None}
    (seconds,) = best_times([reduced_job(simulators[0], steps)])
    return {"final_error": np.mean(errors), "seconds": seconds}


def _full_order(problems: list[Problem], steps: int, truths: list[Snapshots]) -> Row:
    row: Row = dict.fromkeys(("final_error", "seconds", "substeps", "without_substeps"))

    def error(finals: list[Any]) -> float:
        shown = (
            Interpolator(p.points).matrices(truths[0].points, [()])[0] @ f
            for p, f in zip(problems, finals, strict=True)
        )
        return float(np.mean(list(map(relative_error, shown, (run.values[-1] for run in truths)))))

    with suppress(DivergenceError, InputError):  # the step is beyond the stability limit
        runs = [problem.solve(steps) for problem in problems]
        row["final_error"] = error([run.values[-1] for run in runs])
        row["substeps"] = max(run.substeps for run in runs)
        (row["seconds"],) = best_times([full_order_job(runs[0])])
        for problem, run in zip(problems, runs, strict=True):
            if run.substeps > 1:
                problem.full_order()(run.values, 1)
        row["without_substeps"] = error([run.values[-1] for run in runs])
    return row
