"""The paper's small cases: from what size on a neural field steps faster than full order."""

from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.pipeline import Pipeline
from crom_fast.experiments.timing import best_times, full_order_job, reduced_job
from oracles import final_error

pytestmark = pytest.mark.section("The paper's neural fields")

STEPS = 20
# The settings that make a case k times as fine along each axis, and keep it stable.
FINER = {
    "heat": lambda k: {"setup.points": 500 * k + 1, "setup.dt": 2e-6 / k**2},
    "advection": lambda k: {"setup.points": 100 * k, "setup.dt": 0.07 / k},
    "burgers": lambda k: {"setup.points": 256 * k, "setup.dt": 0.07 / k},
    "impact-neural": lambda k: {"setup.vertices": [30 * k + 1, 7 * k + 1, 7 * k + 1]},
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*FINER, "image-neural"])
def test_crossover(race, name):
    cf.set_num_threads(2)
    case = cf.load_case(name)
    pipeline = Pipeline(case, Path("out", name), print)
    pipeline.solve()
    model, runs = pipeline.sampled_model(), pipeline.runs("test")
    error = np.mean([final_error(model, run) for run in runs])
    race.note(f"`{name}`, one seed", f"{error:.2%}", "at the last step")
    cf.set_num_threads(1)
    for k in 2 ** np.arange(13):
        if name in FINER:
            problem = case.changed(FINER[name](int(k))).problem(**case.test_parameters[0])
        else:
            grid = runs[0].problem.grid
            grid = cf.Grid(tuple(int(k) * n for n in grid.shape), grid.lower, grid.upper)
            first = model.field(grid.points, model.latents[0][0])
            problem = cf.problems.Diffusion(grid, 0.2, first, runs[0].problem.dt / k**2)
        simulator = cf.Simulator(model, problem)
        jobs = [full_order_job(problem.solve(STEPS)), reduced_job(simulator, STEPS)]
        if np.divide(*best_times(jobs)) > 1:
            break
    race.run(jobs[1], {"full order": jobs[0]}, 5).speedup(
        f"faster from {len(problem.points):,} points on", 1
    )
