"""Chooses a chart by short trainings, judged on runs that they did not see."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from ..base import Floats, Indices
from ..data import Model, Truth
from .charts import elapsed, run_deviations
from .data import TrainingData
from .loop import Budget
from .recipes import Plan, build_trainer

# A pilot training gets this share of the whole, up to the limits below.
_SHARE_OF_BUDGET = 0.07
_LONGEST = Budget(seconds=8, iterations=4000)
# With fewer runs, the pilots are compared on those that they were trained on.
_FEWEST_RUNS_TO_LEAVE_OUT = 5
# Of a run, for that comparison.
_TRACKED_FRAMES = 25
# Principal components carry over to states that no run passed through, so time must win clearly.
_HANDICAPS = {"principal": 1.0, "time": 1.2}


def choose_chart(
    plan: Plan,
    data: TrainingData,
    features: Floats,
    charts: Callable[[str], Floats],
    budget: Budget,
    device: torch.device,
) -> str:
    known = {run.problem and run.problem.traits.latents for run in data.runs}
    if len(known) == 1 and (name := known.pop()) and charts(name).any(axis=0).all():
        return name
    left_out = _validation_runs(data, features)
    others = np.setdiff1d(np.arange(len(data.runs)), left_out)
    trained = others if len(others) else left_out
    pilot_data = TrainingData([data.runs[i] for i in trained])
    scores = {}
    for name in _HANDICAPS:
        paths = [data.split(charts(name))[i] for i in trained]
        pilot = replace(plan, recipe="fast", latents="fixed", chart=name, width=min(plan.width, 48))
        trainer = build_trainer(pilot, pilot_data, np.concatenate(paths), device)
        for _ in trainer.blocks(_pilot_budget(budget)):
            pass
        model = Model(
            trainer.network.to_field(pilot_data, pilot_data.scale, pilot_data.mean), paths
        )
        errors = [Truth(data.runs[i], _TRACKED_FRAMES).tracking_error(model) for i in left_out]
        scores[name] = _HANDICAPS[name] * np.mean(errors)
    return min(scores, key=lambda name: scores[name])


def _pilot_budget(whole: Budget) -> Budget:
    share = whole.share(_SHARE_OF_BUDGET)
    # A limit that was infinite stays so, or a training by iterations would depend on the clock.
    seconds = share.seconds if np.isinf(share.seconds) else min(share.seconds, _LONGEST.seconds)
    return Budget(seconds, min(share.iterations, _LONGEST.iterations))


def _validation_runs(data: TrainingData, features: Floats) -> Indices:
    """Runs that lie among the others, or all runs if too few could be spared."""
    count = len(data.runs)
    if count < _FEWEST_RUNS_TO_LEAVE_OUT:
        return np.arange(count)
    deviations = run_deviations(data, features, elapsed(data))[1]
    central_first = np.argsort(np.square(deviations).sum(axis=(1, 2)))
    return central_first[[0, count // 2] if count >= 10 else [0]]
