"""Draws docs/estimate.png: each run's estimated error against its true one."""

import sys
import warnings
from pathlib import Path

import crom_fast as cf
import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import solvers  # noqa: E402

# The training parameters, and the arguments of runs with other loads, starts and lengths.
STUDIES = {
    solvers.driven_rod: ((0.05, 0.15, 0.5, 1.5), [(0.3, -2), (0.3, 1, 10), (0.3, 1, 100)]),
    solvers.string: ((0.6, 0.9, 1.2, 1.5), [(1, 0.45), (1, 0.75), (1, 0.4, 3)]),
    solvers.reactor: ((2, 4, 6, 8), []),
    solvers.ring: ((0.6, 0.8, 1, 1.2), [(1, 260), (1, 200, 0.04), (1, 200, 0.05, 400, 0.1)]),
}


def models(runs):
    yield "reduce", cf.reduce(runs)
    yield "reduce, neural", cf.reduce(runs, max_seconds=15, decoder="neural")
    starved = cf.train(runs, 4, decoder="linear")
    starved.samples = cf.select_samples(starved, runs)
    yield "train, r = 4", starved


def outcomes(solver, train, unlike):
    rng = np.random.default_rng(0)
    inside = rng.uniform(train[0], train[-1], 4)
    outside = train[0] * np.array([0.3, 0.7]), train[-1] * np.array([1.15, 1.35])
    tests = [solver(p) for p in np.concatenate([inside, *outside])] + [solver(*a) for a in unlike]
    for kind, model in models([solver(p) for p in train]):
        for run in tests:
            try:
                trajectory, error = solvers.reduced_run(model, run)
            except cf.DivergenceError:
                continue
            print(solver.__name__, kind, error, trajectory.error_estimate, trajectory.trusted)
            yield kind, error, trajectory.error_estimate or np.nan, trajectory.trusted


def main():
    warnings.simplefilter("ignore")
    rows = [row for solver, study in STUDIES.items() for row in outcomes(solver, *study)]
    kinds, errors, estimates, trusted = map(np.array, zip(*rows, strict=True))
    close = np.abs(np.log(estimates / errors)) < np.log(3)
    figure = Figure((5.5, 5), layout="constrained")
    axes, ends = figure.subplots(), np.array([2e-4, 3])
    axes.fill_between(ends, ends / 3, ends * 3, color="0.92", label="within a factor of 3")
    for number, kind in enumerate(dict.fromkeys(kinds)):
        mine = kinds == kind
        faces = [f"C{number}" if each else "none" for each in trusted[mine]]
        axes.scatter(errors[mine], estimates[mine], 22, faces, edgecolors=f"C{number}", label=kind)
    title = f"{close.sum()} of {len(rows)} runs within a factor of 3; filled ones are trusted"
    axes.set(xscale="log", yscale="log", xlabel="true error", ylabel="estimate", xlim=ends)
    axes.set_title(title, fontsize=10)
    axes.legend()
    figure.savefig(ROOT / "docs" / "estimate.png", dpi=100)
    print(title)
    print("trusted above 5%:", (trusted & (errors > 0.05)).sum(), "of", (errors > 0.05).sum())
    print("doubted below 0.5%:", (~trusted & (errors < 0.005)).sum(), "of", (errors < 0.005).sum())


if __name__ == "__main__":
    main()
