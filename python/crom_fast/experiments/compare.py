"""The neural field beside other decoders, with the same training time, sampler and stepper."""

import math
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..base import DivergenceError, InputError, checks, evenly_drawn, runtime
from ..data import Model, Snapshots
from ..hyperreduction import select_samples
from ..training import train
from .baselines import BASELINES, applies, train_baseline
from .baselines.discrete import DiscreteField
from .cases.schema import Training
from .measures import Row, closest_error, simulator_for
from .pipeline import Pipeline
from .timing import best_times, reduced_job

OURS, SEPARABLE = "neural-field", "separable-field"
METHODS = {OURS: "neural field", SEPARABLE: "separable field", **BASELINES}
_LONGEST_DEFAULT, _ALL_TRAININGS = 60.0, 450.0
_JUDGED_FRAMES, _JUDGED_POINTS = 12, 8192


def default_ranks(r: int) -> list[int]:
    return [r - 1, r, 2 * r] if r > 1 else [1, 2, 4]


def compare(
    pipeline: Pipeline, ranks: Sequence[int], methods: Sequence[str], seconds: float | None
) -> Iterator[Row]:
    """One row for each method that applies, at each r."""
    training = pipeline.settings.training
    if seconds is not None:
        seconds = checks.number("the training time", seconds, above=0)
    ranks = [checks.integer("each r", r, 1) for r in ranks] or default_ranks(training.latent_dim)
    names = [checks.choice("each method", name, METHODS) for name in methods]
    pipeline.solve()
    runs = pipeline.runs("train")
    if max(ranks) >= min(sum(len(run.times) for run in runs), runs[0].values[0].size):
        raise InputError(f"r = {max(ranks)} is not below both the frames' number and their size.")
    needless = () if training.on("cpu").decoder == "separable" else (SEPARABLE,)
    names = names or [name for name in METHODS if applies(name, runs) and name not in needless]
    if seconds is None and training.iterations is None:
        trainings = len(ranks) * sum(name != "pod" for name in names) or 1
        seconds = min(
            training.max_seconds or math.inf, _LONGEST_DEFAULT, _ALL_TRAININGS / trainings
        )
    if seconds is not None:
        training = training.model_copy(update={"max_seconds": seconds, "iterations": None})
    for r in ranks:
        for name in names:
            began = time.perf_counter()
            model = _trained(name, runs, training.model_copy(update={"latent_dim": r}))
            took = time.perf_counter() - began
            yield {
                "method": name,
                "latent_dim": r,
                "training_mse": _reconstruction(model, runs, model.latents),
                "test_mse": _reconstruction(model, pipeline.runs("test")),
                **_simulation(pipeline, model),
                "bytes": 4 * model.field.size,
                "training_seconds": took,
            }


def _trained(name: str, runs: list[Snapshots], settings: Training) -> Model:
    if name in (OURS, SEPARABLE):
        options = settings.model_dump(exclude_none=True, exclude={"decoder", "tolerance"})
        return train(runs, decoder="neural" if name == OURS else "separable", **options)
    limits = settings.max_seconds or math.inf, settings.iterations or math.inf
    return train_baseline(name, runs, settings.latent_dim, *limits, settings.seed)


def _reconstruction(model: Model, runs: list[Snapshots], paths: Sequence[Any] = ()) -> float:
    """The mean squared error of the closest q, over the frames' own mean square."""
    missed = size = 0.0
    some = evenly_drawn(len(runs[0].points), _JUDGED_POINTS)
    points, everything = runs[0].points[some], np.concatenate(model.latents)
    few = evenly_drawn(len(points), 256)
    known = model.field.decode(points[few], everything)
    for number, run in enumerate(runs):
        for frame in np.linspace(0, len(run.times) - 1, _JUDGED_FRAMES).round().astype(int):
            truth = run.values[frame, some].astype(float)
            start = everything[np.square(known - truth[few]).sum(axis=(1, 2)).argmin()]
            q = model.field.project(points, truth, paths[number][frame] if paths else start)
            missed += np.square(model.field(points, q) - truth).sum()
            size += np.square(truth).sum()
    return missed / (size or 1)


def _simulation(pipeline: Pipeline, model: Model) -> Row:
    """Figures that are None if a run diverges, or if the field cannot run this problem."""
    case, runs, tests = pipeline.case, pipeline.runs("train"), pipeline.runs("test")
    options = pipeline.settings.sampling.model_dump(exclude_none=True, exclude={"max_stride"})
    if isinstance(model.field, DiscreteField):  # it has neither derivatives nor a second mesh
        options.pop("gradients", None)
        case = case.changed({"setup.adaptive": False} if "adaptive" in case.settings.setup else {})
    try:
        with warnings.catch_warnings(action="ignore"):  # the table shows how each one fares
            model.samples = select_samples(model, runs, **options)
            simulators = [simulator_for(case, model, truth) for truth in tests]
            finals = [
                simulator.run(case.steps).decode(points=runs[0].points) for simulator in simulators
            ]
    except (DivergenceError, InputError) as error:
        return {
            "final_error": None,
            "step_seconds": None,
            "unable": isinstance(error, InputError),
            "failure": str(error),
        }
    errors = [
        closest_error(final, case.setup.final_frames(truth))
        for final, truth in zip(finals, tests, strict=True)
    ]
    with runtime.threads(1):
        (seconds,) = best_times([reduced_job(simulators[0], case.steps)])
    return {"final_error": float(np.mean(errors)), "step_seconds": seconds / case.steps}
