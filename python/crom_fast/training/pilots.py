"""Chooses a chart by short trainings, judged on runs that they did not see."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from ..base import Floats, Indices, evenly_drawn
from ..data import Model, Truth
from ..geometry import search_tree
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
# Runs go round if they make so many laps, and so many neighbours lie this close to a line.
_LAPS, _NEIGHBOURS, _THIN = 1.3, 12, 0.1
# Principal components carry over to states that no run passed through, so time must win clearly.
_HANDICAPS = {"principal": 1.0, "time": 1.2}
_PILOT_WIDTH = 48
# A chart is a curve if this share of so many of its places look thin.
_THIN_SHARE, _TRIED_PLACES = 0.9, 256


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
    if not any(run.problem for run in data.runs) and _goes_round(data, charts("principal")):
        return "time"
    left_out = _validation_runs(data, features)
    others = np.setdiff1d(np.arange(len(data.runs)), left_out)
    trained = others if len(others) else left_out
    pilot_data = TrainingData([data.runs[i] for i in trained])
    scores = {}
    for name in _HANDICAPS:
        paths = [data.split(charts(name))[i] for i in trained]
        pilot = replace(
            plan, recipe="fast", latents="fixed", chart=name, width=min(plan.width, _PILOT_WIDTH)
        )
        trainer = build_trainer(pilot, pilot_data, np.concatenate(paths), device)
        for _ in trainer.blocks(_pilot_budget(budget)):
            pass
        model = Model(
            trainer.network.to_field(pilot_data, pilot_data.scale, pilot_data.mean), paths
        )
        errors = [Truth(data.runs[i], _TRACKED_FRAMES).tracking_error(model) for i in left_out]
        scores[name] = _HANDICAPS[name] * np.mean(errors)
    return min(scores, key=lambda name: scores[name])


def _goes_round(data: TrainingData, chart: Floats) -> bool:
    """Whether all runs lap one closed curve. The chart's other directions are then never trained,
    and an explicit step, which leaves the curve along its tangent, drifts out into them."""
    chart = chart[:, chart.any(axis=0)]
    if chart.shape[1] < 2 or len(chart) < 4 * _NEIGHBOURS:
        return False
    way = min(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in data.split(chart))
    near = chart[
        search_tree(chart).query(chart[evenly_drawn(len(chart), _TRIED_PLACES)], _NEIGHBOURS)[1]
    ]
    spreads = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    is_thin = (spreads[:, 1] <= _THIN * spreads[:, 0]).mean() > _THIN_SHARE
    return bool(is_thin and way > _LAPS * np.pi * np.ptp(chart, axis=0).max())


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
