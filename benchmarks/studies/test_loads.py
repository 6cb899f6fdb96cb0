"""Solids under pokes that they have not seen, on modes from runs."""

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Force, Grip, Solid
from crom_fast.problems.explore import Pulse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UP = np.array([0.0, 1, 0])


def spot(reference_data):
    mesh = cf.TetMesh.read(reference_data / "meshes" / "spot.mesh")
    feet = Grip(mesh.points.min(axis=0) + 0.12 * UP, UP)
    return Solid(mesh, cf.Corotated(1e5, 4e5), dt=1 / 60, damping=3, boundaries=[feet])


def poked(body, rng):
    outer = body.points[np.unique(body.mesh.surface)]
    pokes = []
    for centre in rng.choice(outer[outer[:, 1] > outer[:, 1].min() + 0.4], 3):
        direction = rng.standard_normal(3)
        peak = rng.uniform(700, 1800) * direction / np.linalg.norm(direction)
        pulse = Pulse(tuple(peak.tolist()), rng.uniform(0, 1.2), rng.uniform(0.25, 0.7))
        pokes.append(Force(centre, 0.3, pulse))
    return body.with_loads(pokes)


def judge(race, name, runs, tests, target):
    """By the test runs' mean error, on the worst of three seeds."""
    found = []
    for seed in range(3):
        model = cf.reduce(runs, tolerance=0.02, max_seconds=60, seed=seed)
        frames = (cf.Simulator(model, run.problem).run(120).decode_all() for run in tests)
        pairs = zip(frames, (run.values for run in tests), strict=True)
        found.append(
            ([np.linalg.norm(u - true) / np.linalg.norm(true) for u, true in pairs], model)
        )
    errors, model = max(found, key=lambda each: np.mean(each[0]))
    figure = f"{np.mean(errors):.2%} ({min(errors):.2%} to {max(errors):.2%})"
    race.note(name, figure, f"r = {model.latent_dim}", f"{target:.0%}", np.mean(errors) <= target)
    cf.set_num_threads(1)
    problem = tests[0].problem
    simulator = cf.Simulator(model, problem)
    rivals = {"full order": lambda: problem.solve(120)}
    race.run(lambda: (simulator.reset(), simulator.run(120)), rivals, rounds=2).speedup(name, 50)


def test_spot(race, reference_data):
    cf.set_num_threads(2)
    body, rng = spot(reference_data), np.random.default_rng(1)
    runs = [poked(body, rng).solve(120) for _ in range(18)]
    judge(race, "Spot", runs[:12], runs[12:], 0.02)
