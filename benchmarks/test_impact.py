"""The default impact model against the full-order solver, on the worst of three seeds."""

import crom_fast as cf
import numpy as np
from crom_fast.experiments.measures import step_jobs
from crom_fast.experiments.pipeline import Pipeline
from oracles import final_error
from processes import python

BUILD = """
import sys
from pathlib import Path
import crom_fast as cf
from crom_fast.experiments.pipeline import Pipeline
Pipeline(cf.load_case("impact"), Path(sys.argv[1]), lambda _: None).sampled_model()
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def test_impact(race, tmp_path):
    peak = 1024 * float(*python(BUILD, tmp_path)) / 1e9
    case = cf.load_case("impact")
    pipeline = Pipeline(case, tmp_path, print)
    pipeline.solve()
    runs, errors = pipeline.runs("test"), {}
    for seed in range(3):
        seeded = case.changed({"training.seed": seed, "sampling.seed": seed})
        model = pipeline.variant(seeded).sampled_model()
        errors[float(np.mean([final_error(model, run) for run in runs]))] = model
    worst = max(errors)
    cf.set_num_threads(1)
    full, reduced = step_jobs(case, errors[worst], runs[0], 1)
    race.run(reduced, {"full order": full}, rounds=20).speedup("impact", 5)
    race.note("its mean final error", f"{worst:.2%}", "worst of 3 seeds", "1%", worst <= 0.01)
    race.note("the peak memory of its build", f"{peak:.2f} GB", "", "3 GB", peak < 3)
