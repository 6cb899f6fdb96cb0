"""Torsion by one call of `reduce`, against the full-order solver, on the worst of three seeds."""

import time
from functools import partial
from pathlib import Path

import crom_fast as cf
import pytest
from crom_fast.data import Truth
from crom_fast.experiments.measures import longest_stride, simulator_for, step_jobs
from crom_fast.experiments.pipeline import Pipeline
from crom_fast.experiments.timing import best_times, start_to_frames_job


@pytest.mark.filterwarnings("ignore:The model misses")
def test_torsion_by_reduce(race):
    cf.set_num_threads(2)
    case = cf.load_case("torsion")
    pipeline = Pipeline(case, Path("out/torsion"), print)
    pipeline.solve(roles=("train", "test"))
    runs, errors, slowest = pipeline.runs("test"), {}, 0
    for seed in range(3):
        began = time.perf_counter()
        model = cf.reduce(pipeline.runs("train"), tolerance=0.003, max_seconds=30, seed=seed)
        slowest = max(slowest, time.perf_counter() - began)
        strides = {1, longest_stride(case, model, runs[0].problem.dt)}
        errors[max(error_over_all_steps(model, run, k) for run in runs for k in strides)] = model
    model, worst = errors[max(errors)], max(errors)
    cf.set_num_threads(1)
    full, reduced = step_jobs(case, model, runs[0], longest_stride(case, model, runs[0].problem.dt))
    whole = start_to_frames_job(partial(simulator_for, case, model, runs[0]), runs[0])
    race.run(reduced, {"full order": full}, rounds=5).speedup("torsion by reduce", 1000)
    slow, fast = best_times([full, whole])
    race.note("with every frame decoded", f"{slow / fast:.1f}×", "", "10×", slow >= 10 * fast)
    race.note("its worst error", f"{worst:.2%}", "worst of 3 seeds", "0.3%", worst <= 0.003)
    race.note("its slowest build", f"{slowest:.0f} s", "", "40 s", slowest <= 40)
    race.peak_memory()


def error_over_all_steps(model, run, stride):
    dt = stride * run.problem.dt
    latents = cf.Simulator(model, run.problem, dt=dt).run((len(run.times) - 1) // stride).latents
    return Truth(run).error_of_steps(model.field, dt, latents)
