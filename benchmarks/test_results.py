"""Models of result files alone, against operator inference by opinf, and POD with a Gaussian
process. Each rival gets its best settings on the test cases themselves."""

import itertools

import closed
import crom_fast as cf
import numpy as np
import opinf
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from solvers import variation_error

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.section("From result files")]
T = closed.TIMES[:-1]
SIGNALS = [0.5 + 0.45 * np.sin(8 * T**2), 1.0 * (T % 0.4 < 0.1), 1.0 * (T < 1.4)]


def three_models(runs, tolerance=0.01):
    snapshots = [cf.Snapshots(**run) for run in runs]
    return [cf.reduce(snapshots, tolerance, seed=seed) for seed in range(3)]


def delayed(rows, delays):
    """With the values of earlier steps below, which are zero before the start."""
    return np.vstack(
        [np.pad(rows, ((0, 0), (k, 0)))[:, : rows.shape[1]] for k in range(delays + 1)]
    )


def opinf_errors(runs, truths, signals):
    """The worst error, for each rank, structure, delay and ridge. Signals are (inputs, steps)."""
    frames = [run["values"][..., 0].T for run in runs]
    inputs = [np.pad([*run["inputs"].values()], ((0, 0), (0, 1))) for run in runs]
    start = frames[0][:, :1]
    basis = opinf.basis.PODBasis(num_vectors=24).fit(np.hstack(frames) - start).entries
    structures = ("cAB", 0), ("cAHB", 0), ("cAB", 1)
    for rank, (terms, delay), ridge in itertools.product((4, 8, 12, 16), structures, range(-8, 4)):
        states = [delayed(basis[:, :rank].T @ (own - start), delay) for own in frames]
        model = opinf.models.DiscreteModel(terms, solver=opinf.lstsq.L2Solver(10.0**ridge))
        model.fit(*model.stack_trajectories(states, [delayed(own, delay) for own in inputs]))
        paths = (
            model.predict(states[0][:, 0], own.shape[1] + 1, delayed(own, delay)) for own in signals
        )
        found = [(start + basis[:, :rank] @ path[:rank]).T[..., None] for path in paths]
        yield np.nan_to_num(np.max(list(map(variation_error, found, truths))), nan=np.inf)


@pytest.mark.parametrize("solve", [closed.radiating_fin, closed.shaken_beam])
def test_new_signals(race, solve):
    runs = [solve(closed.signal(seed)) for seed in range(4)]
    (name,), truths = runs[0]["inputs"], [solve(signal)["values"] for signal in SIGNALS]

    def worst_error(model):
        found = [model.predict(inputs={name: signal}).decode_all() for signal in SIGNALS]
        return max(map(variation_error, found, truths))

    model = max(three_models(runs, 0.005), key=worst_error)
    error, rival = worst_error(model), min(opinf_errors(runs, truths, np.array(SIGNALS)[:, None]))
    work = solve.__name__.replace("_", " ")
    race.note(f"{work}, new signals", f"{error:.3%}", f"opinf: {rival:.3%}")
    ours = lambda: model.predict(inputs={name: SIGNALS[0]}).trusted  # noqa: E731
    race.run(ours, {"its solver": lambda: solve(SIGNALS[0])}).speedup(f"{work}, `predict`")


def process_errors(known, runs, asked, truths):
    """The mean error, with the field on a linear and on a logarithmic scale."""
    known, asked = np.log(known), np.log(asked)
    rises = np.array([run["values"].ravel() - 20 for run in runs]).clip(1e-3)
    for forth, back in ((np.positive, np.positive), (np.log, np.exp)):
        mean = forth(rises).mean(axis=0)
        modes = np.linalg.svd(forth(rises) - mean, full_matrices=False)[2][:12]
        kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(known.shape[1]), nu=2.5)
        weights = [
            GaussianProcessRegressor(kernel, normalize_y=True).fit(known, own).predict(asked)
            for own in modes @ (forth(rises) - mean).T
        ]
        found = 20 + back(mean + np.transpose(weights) @ modes)[:, None, :, None]
        yield np.mean(list(map(variation_error, found, truths)))


def test_many_parameters(race):
    known, asked = closed.designs(30, *closed.STRIP, 0), closed.designs(30, *closed.STRIP, 1)
    runs, tests = ([closed.cooled_strip(*own) for own in cases] for cases in (known, asked))
    truths, errors = [test["values"] for test in tests], []
    for model in three_models(runs):
        found = [model.predict(test["parameters"]).decode_all() for test in tests]
        errors.append(np.mean(list(map(variation_error, found, truths))))
    rival = min(process_errors(known, runs, asked, truths))
    race.note(
        "cooled strip, four parameters, mean",
        f"{max(errors):.2%}",
        f"POD with kriging: {rival:.2%}",
    )


@pytest.mark.parametrize(
    ("solve", "ranges"),
    [
        (closed.holed_sheet, ((0.12, 0.7), (0.25, 1.2))),
        (closed.tapered_bracket, ((1.0, 0.1), (2.0, 0.5))),
    ],
)
def test_new_shapes(race, solve, ranges):
    runs, tests = (
        [solve(*own) for own in closed.designs(count, *ranges, count)] for count in (16, 8)
    )
    errors = []
    for model, test in itertools.product(three_models(runs), tests):
        found = model.predict(test["parameters"]).decode(points=test["points"])
        errors.append(variation_error(found[None], test["values"]))
    race.note(solve.__name__.replace("_", " ") + ", new shapes", f"{max(errors):.2%}")
