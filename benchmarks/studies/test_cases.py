"""Default models against the full-order solver, on the worst of three seeds."""

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.measures import step_jobs
from crom_fast.experiments.pipeline import Pipeline
from oracles import final_error
from processes import python

BUILD = """
import sys
from pathlib import Path
import crom_fast as cf
from crom_fast.experiments.pipeline import Pipeline
Pipeline(cf.load_case(sys.argv[2]), Path(sys.argv[1]), lambda _: None).sampled_model()
from processes import peak_bytes
print(peak_bytes())
"""


@pytest.mark.parametrize(("name", "limit"), [("image", 0.025), ("impact", 0.01)])
def test_case(race, tmp_path, name, limit):
    peak = float(*python(BUILD, tmp_path, name)) / 1e9
    case = cf.load_case(name)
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
    race.run(reduced, {"full order": full}, rounds=60).speedup(name, 5)
    race.note(
        "its mean final error", f"{worst:.2%}", "worst of 3 seeds", f"{limit:.1%}", worst <= limit
    )
    race.note("the peak memory of its build", f"{peak:.2f} GB", "", "3 GB", peak < 3)
