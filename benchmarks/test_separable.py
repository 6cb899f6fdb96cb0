"""The separable field on torsion, and on coarser bars, on the worst of three seeds."""

import time
from functools import partial
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.measures import longest_stride, simulator_for, step_jobs
from crom_fast.experiments.pipeline import Pipeline
from crom_fast.experiments.timing import best_times, start_to_frames_job
from oracles import final_error

pytestmark = pytest.mark.section("The twisted bar of `make demo`")

COARSER = ([55, 20, 20], [41, 15, 15], [27, 12, 9])


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_torsion_on_a_separable_field(race):
    cf.set_num_threads(2)
    case = cf.load_case("torsion")
    pipeline = Pipeline(case, Path("out/torsion"), print)
    pipeline.solve(roles=("train", "test"))
    training, runs, errors, slowest = pipeline.runs("train"), pipeline.runs("test"), {}, 0
    dt, tables = runs[0].problem.dt, case.tables()
    for seed in range(3):
        began = time.perf_counter()
        model = cf.train(training, **tables["training"] | {"decoder": "separable", "seed": seed})
        model.samples = cf.select_samples(model, training, **tables["sampling"] | {"seed": seed})
        slowest, stride = max(slowest, time.perf_counter() - began), longest_stride(case, model, dt)
        errors[np.mean([final_error(model, run, dt=stride * dt) for run in runs])] = model, stride
    (model, stride), worst = errors[max(errors)], float(max(errors))
    cf.set_num_threads(1)
    full, reduced = step_jobs(case, model, runs[0], stride)
    whole = start_to_frames_job(partial(simulator_for, case, model, runs[0]), runs[0])
    race.run(reduced, {"full order": full}, rounds=5).speedup("its steps", 1000)
    decoded = np.divide(*best_times([full, whole]))
    race.note("with every frame decoded", f"{decoded:.1f}×", ratio=decoded)
    race.note(
        "its mean final error",
        f"{worst:.2%}",
        f"built in {slowest:.0f} s",
        "0.4%; 150 s",
        worst <= 0.004 and slowest <= 150,
    )
    race.peak_memory()
    coarse_errors = []
    for vertices in COARSER:
        coarse = case.changed({"setup.vertices": vertices})
        solved = [coarse.problem(**own).solve(case.steps) for own in case.test_parameters]
        coarse_errors += [
            np.mean([final_error(own, run) for run in solved]) for own, _ in errors.values()
        ]
    error = max(coarse_errors)
    race.note("on three coarser meshes", f"{error:.2%}", "", "8%", error <= 0.08)
