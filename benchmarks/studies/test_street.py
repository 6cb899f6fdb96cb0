"""Vortex streets by one call of `reduce` on six runs, on the worst of three seeds."""

import pickle

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.timing import full_order_job, reduced_job
from oracles import final_error
from processes import python

CASE = cf.load_case("karman")
BUILD = """
import pickle, sys, time
import crom_fast as cf
runs = [problem.solve(300) for problem in pickle.load(open(sys.argv[1], "rb"))]
began = time.perf_counter()
model = cf.reduce(runs, tolerance=0.02, max_seconds=200, seed=int(sys.argv[3]))
print(time.perf_counter() - began)
model.save(sys.argv[2])
from processes import peak_bytes
print(peak_bytes())
"""


def behind_a_plate(inflow, viscosity):
    """A thick plate off the channel's axis, in place of the case's cylinder."""
    grid, blocked = cf.Grid((201, 101), 0, (2 * np.pi, np.pi)), np.zeros((200, 100))
    blocked[30:36, 48:64] = 1
    start = cf.problems.Fluid(grid, viscosity, (inflow, 0), 0.1, inflow, blocked)
    return cf.problems.Fluid(grid, viscosity, start.solve(900).values[-1], 0.1, inflow, blocked)


def build(folder, seed):
    """In a process of its own, whose peak memory is the build's."""
    seconds, peak = map(float, python(BUILD, folder / "problems", folder / "model", seed))
    return cf.load(folder / "model"), seconds, peak / 1e9


@pytest.mark.parametrize("obstacle", ["cylinder", "plate"])
def test_street(race, tmp_path, obstacle):
    make = CASE.problem if obstacle == "cylinder" else behind_a_plate
    problems = [make(**own) for own in CASE.training_parameters]
    (tmp_path / "problems").write_bytes(pickle.dumps(problems))
    models, seconds, peaks = zip(*(build(tmp_path, seed) for seed in range(3)), strict=True)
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
