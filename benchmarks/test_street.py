"""Vortex streets by one call of `reduce` on six runs, on the worst of three seeds."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.measures import relative_error
from crom_fast.experiments.timing import full_order_job, reduced_job

CASE = cf.load_case("karman")


def behind_a_plate(inflow, viscosity):
    """A thick plate off the channel's axis, in place of the case's cylinder."""
    grid, blocked = cf.Grid((201, 101), 0, (2 * np.pi, np.pi)), np.zeros((200, 100))
    blocked[30:36, 48:64] = 1
    start = cf.problems.Fluid(grid, viscosity, (inflow, 0), 0.1, inflow, blocked)
    return cf.problems.Fluid(grid, viscosity, start.solve(900).values[-1], 0.1, inflow, blocked)


def build(problems, seed):
    """In a process of its own, whose peak memory is the build's."""
    runs = [problem.solve(CASE.steps) for problem in problems]
    began = time.perf_counter()
    model = cf.reduce(runs, tolerance=0.02, max_seconds=200, seed=seed)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    return model, time.perf_counter() - began, peak


@pytest.mark.parametrize("obstacle", ["cylinder", "plate"])
def test_street(race, obstacle):
    make = CASE.problem if obstacle == "cylinder" else behind_a_plate
    problems = [make(**own) for own in CASE.training_parameters]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        models, seconds, peaks = zip(*pool.map(build, [problems] * 3, range(3)), strict=True)
    runs = [make(**own).solve(CASE.steps) for own in CASE.test_parameters]
    errors = [[final_error(model, run) for run in runs] for model in models]
    print(np.round(errors, 4), seconds, [model.latent_dim for model in models])
    worst, largest = np.max(errors), max(models, key=lambda model: model.latent_dim)
    cf.set_num_threads(1)
    reduced = reduced_job(cf.Simulator(largest, runs[0].problem), CASE.steps)
    rivals = {"full order": full_order_job(runs[0], "cpu")}
    race.run(reduced, rivals, rounds=5).speedup(f"a street behind a {obstacle}", 30)
    race.note("its worst final error", f"{worst:.2%}", "worst of 3 seeds", "2.5%", worst <= 0.025)
    race.note("its slowest build", f"{max(seconds):.0f} s", "", "200 s", max(seconds) <= 200)
    race.note("its peak memory", f"{max(peaks):.2f} GB", "", "3 GB", max(peaks) < 3)


def final_error(model, run):
    frame = cf.Simulator(model, run.problem).run(CASE.steps).decode()
    return relative_error(frame, run.values[-1])
