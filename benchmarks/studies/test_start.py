"""What a start costs a model that stands alone, and whether `reduce` keeps to its time."""

import time
import warnings

import crom_fast as cf
import families
import numpy as np
import pytest
from crom_fast.experiments.timing import best_times
from oracles import twisted_bar

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::crom_fast.DriftWarning")
STEPS = 400


def plate(growth):
    grid = cf.Grid((round(64 * growth**0.5),) * 2, 0, 1)
    spots = np.prod(np.sin(np.pi * grid.points), axis=1) * np.cos(40 * grid.points.prod(axis=1))
    dt = 0.2 * grid.spacing[0] ** 2
    runs = [cf.problems.Diffusion(grid, k, spots, dt).solve(60) for k in (0.5, 1.0)]
    return runs, 8, {"diffusivity": 0.7}


def bar(growth):
    shape = (18, 6, 6) if growth == 1 else (39, 13, 13)
    runs = [twisted_bar(mu, shape=shape, dt=1e-3).solve(120) for mu in (8e3, 12e3, 16e3)]
    return runs, 24, {"mu": 1e4}


def street(growth):
    cells = (48, 24) if growth == 1 else (152, 76)
    runs = [families.fluid(0.001, u, cells, (u, 0.1 * u)).solve(120) for u in (0.4, 0.5, 0.6)]
    return runs, 48, {"inflow": 0.45}


@pytest.mark.parametrize("make", [plate, bar, street])
def test_a_start_at_ten_times_the_points(race, make, tmp_path):
    def jobs(growth):
        runs, rank, parameters = make(growth)
        model = cf.train(runs, rank, decoder="linear")
        model.samples = cf.select_samples(model, runs, method="cubature")
        model.save(tmp_path / "model")
        loaded = cf.load(tmp_path / "model")
        simulator = cf.Simulator(loaded, parameters=parameters, dt=runs[0].problem.dt / 4)

        def run():
            simulator.reset()
            simulator.run(STEPS)

        return lambda: cf.Simulator(loaded, parameters=parameters), run

    (small, _), (large, run) = jobs(1), jobs(10)
    (few, many), (steps,) = best_times([small, large]), best_times([run])
    in_steps, name = many / (steps / STEPS), make.__name__
    found = f"{1e6 * many:.0f} µs, {in_steps:.1f} steps"
    race.note(f"{name}: a start", found, "", "50 µs or 10 steps", many < 50e-6 or in_steps < 10)
    race.note(f"{name}: its growth", f"{many / few:.2f}×", "", "flat", bool(many / few < 1.1))


def tiny_runs():
    x, times = np.linspace(0, np.pi, 40), np.linspace(0, 1, 20)[:, None]
    for a, b in np.random.default_rng(0).uniform(0.5, 1.5, (1000, 2)):
        values = np.exp(-a * times) * np.sin(x) + b * np.exp(-4 * times) * np.sin(2 * x)
        yield cf.Snapshots(x, values, times[:, 0], parameters={"a": a, "b": b})


def large_bars():
    return (twisted_bar(mu, shape=(50, 14, 14)).solve(120) for mu in (6e3, 9e3, 14e3, 2e4))


def large_streets():
    inflows = (0.4, 0.45, 0.5, 0.6)
    return (families.fluid(1e-4, u, (192, 96), (u, 0.1 * u)).solve(300) for u in inflows)


@pytest.mark.parametrize(
    ("make", "decoder", "seconds"),
    [
        (tiny_runs, "auto", 5),
        (large_bars, "auto", 25),
        (large_bars, "neural", 25),
        (large_bars, "separable", 25),
        (large_streets, "auto", 25),
    ],
)
def test_reduce_keeps_to_its_seconds(race, make, decoder, seconds):
    """The tolerance is out of reach, so that the search uses all of its time."""
    runs, began = list(make()), time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        cf.reduce(runs, 1e-7, seconds, decoder)
    spent, limit = time.perf_counter() - began, 1.2 * seconds
    race.note(f"{make.__name__}, {decoder}", f"{spent:.1f} s", "", f"{limit:g} s", spent < limit)
