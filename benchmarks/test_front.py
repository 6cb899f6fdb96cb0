"""A travelling shock: the neural field against the linear decoder, at equal speed and at any."""

import math
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.measures import longest_stride, relative_error, step_jobs
from crom_fast.experiments.pipeline import Pipeline
from crom_fast.experiments.timing import best_times
from oracles import final_error

CASE = cf.load_case("front")


def judged(model, stride, runs):
    """The mean final error, and the seconds of a run on one thread."""
    try:
        error = np.mean([final_error(model, run, dt=stride * run.problem.dt) for run in runs])
    except cf.DivergenceError:
        return math.inf, math.inf
    cf.set_num_threads(1)
    (seconds,) = best_times(step_jobs(CASE, model, runs[0], stride)[1:])
    cf.set_num_threads(2)
    return float(error), seconds


def linear_runs(training, runs):
    """The rival is given its best settings on the test runs themselves."""
    for rank in (8, 16, 32, 64, 128):
        model = cf.train(training, rank, decoder="linear")
        for method, each in (("qdeim", 4), ("cubature", 8), ("random", 64)):
            model.samples = cf.select_samples(model, training, each * rank, method)
            yield from (judged(model, stride, runs) for stride in (1, 2, 4))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_front(race):
    cf.set_num_threads(2)
    pipeline = Pipeline(CASE, Path("out/front"), print)
    pipeline.solve(roles=("train", "test"))
    training, runs, tables, found = pipeline.runs("train"), pipeline.runs("test"), CASE.tables(), []
    for seed in range(3):
        model = cf.train(training, **tables["training"] | {"seed": seed})
        model.samples = cf.select_samples(model, training, **tables["sampling"] | {"seed": seed})
        stride = longest_stride(CASE, model, runs[0].problem.dt)
        found.append((*judged(model, stride, runs), stride, model))
    worst = max(error for error, *_ in found)
    _, seconds, stride, model = max(found, key=lambda own: own[1])
    rivals = list(linear_runs(training, runs))
    print([own[:3] for own in found], sorted(rivals)[:8])
    as_fast = min(error for error, took in rivals if took <= 1.5 * seconds)
    widest = cf.train(training, 256, decoder="linear")
    points, lasts = runs[0].points, [run.values[-1] for run in runs]
    closest = [relative_error(widest.field(points, widest.encode(points, u)), u) for u in lasts]
    cf.set_num_threads(1)
    full, reduced = step_jobs(CASE, model, runs[0], stride)
    race.run(reduced, {"full order": full}, rounds=5).speedup("a front, slowest of 3 seeds", 1)
    race.note("its mean final error", f"{worst:.2%}", "worst of 3 seeds")
    race.note("linear, about as fast", f"{as_fast:.2%}", "", "twice that", as_fast >= 2 * worst)
    race.note("linear, at any speed", f"{min(rivals)[0]:.2%}")
    race.note("the closest mixture of 256 modes", f"{np.mean(closest):.2%}")
    race.peak_memory()
