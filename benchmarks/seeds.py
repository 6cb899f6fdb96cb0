"""The mean final error of three seeds, for each folder that `crom-fast run` wrote."""

import sys
import warnings
from pathlib import Path

import crom_fast as cf
import numpy as np
from crom_fast.experiments.measures import closest_error, longest_stride, simulator_for
from crom_fast.experiments.pipeline import Pipeline


def mean_final_error(pipeline: Pipeline, seed: int) -> float:
    case, errors = pipeline.case, []
    seeded = case.changed({"training.seed": seed, "sampling.seed": seed})
    model = (pipeline.variant(seeded) if seed else pipeline).sampled_model()
    for run in pipeline.runs("test"):
        stride = longest_stride(case, model, float(run.times[1]))
        frame = simulator_for(case, model, run, stride).run(case.steps // stride).decode()
        errors.append(closest_error(frame, case.setup.final_frames(run)))
    return float(np.mean(errors))


def main() -> None:
    warnings.simplefilter("ignore", cf.DriftWarning)
    for folder in map(Path, sys.argv[1:]):
        pipeline = Pipeline(cf.load_case(folder / "case.toml"), folder, lambda _: None)
        pipeline.solve()
        errors = [mean_final_error(pipeline, seed) for seed in range(3)]
        print(folder.name, *(f"{error:.3%}" for error in errors), flush=True)


if __name__ == "__main__":
    main()
