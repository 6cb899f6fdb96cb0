"""The plain network on torsion, against the full-order solver. It reuses stored models."""

from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.measures import step_jobs
from crom_fast.experiments.pipeline import Pipeline
from oracles import final_error


@pytest.fixture(scope="module")
def pipeline():
    cf.set_num_threads(2)
    pipeline = Pipeline(cf.load_case("torsion-neural"), Path("out/torsion-neural"), print)
    pipeline.solve()
    return pipeline


@pytest.fixture(scope="module")
def models(pipeline):
    seeded = (pipeline.case.changed({"training.seed": n, "sampling.seed": n}) for n in (1, 2))
    return [own.sampled_model() for own in (pipeline, *map(pipeline.variant, seeded))]


@pytest.mark.parametrize(
    ("longest", "threads", "target"), [(True, 1, 109), (True, 2, None), (False, 1, 25)]
)
def test_speedup(race, pipeline, models, longest, threads, target):
    cf.set_num_threads(2)
    runs, errors = pipeline.runs("test"), {}
    dt = runs[0].problem.dt
    for model in models:
        stride = round(model.samples.longest_dt / dt) if longest else 1
        errors[np.mean([final_error(model, run, dt=stride * dt) for run in runs])] = model, stride
    (model, stride), error = errors[max(errors)], float(max(errors))
    cf.set_num_threads(threads)
    full, reduced = step_jobs(cf.load_case("torsion-neural"), model, runs[0], stride)
    work = f"torsion, steps of {stride} dt, {threads} thread{'s' * (threads > 1)}"
    race.run(reduced, {"full order": full}, rounds=8).speedup(work, target)
    if threads == 1:
        race.note(
            "its mean final error", f"{error:.2%}", "worst of 3 seeds", "1.46%", error <= 0.0146
        )


def test_shares_of_a_step(race, pipeline, models):
    simulator = cf.Simulator(models[0], pipeline.runs("test")[0].problem)
    simulator.run(50)
    # Native calls, each less the cost of one call that only copies its result.
    solver, still = simulator._native, 0 * simulator.update()
    parts = {
        "evaluate": solver.evaluate,
        "update": solver.update,
        "project": lambda: solver.project(still),
    }
    times = race.run(lambda: solver.q, parts, rounds=40).others
    net = np.array(list(times.values())) - race.ours
    race.note(
        "a torsion step's parts",
        " ".join(f"{share:.0%}" for share in net / net.sum()),
        ", ".join(parts),
    )
