"""Solids under pokes that they have not seen, and `crom-fast play`."""

import os
import time
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from browser import playing
from crom_fast.play import Session, Shape, cached_toy
from crom_fast.problems import Force, Grip, Solid
from crom_fast.problems.explore import Pulse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UP = np.array([0.0, 1, 0])


def spot():
    path = Path(os.environ.get("CROM_FAST_REFERENCE_DATA", ""), "meshes", "spot.mesh")
    if not path.exists():
        pytest.skip("needs CROM_FAST_REFERENCE_DATA")
    mesh = cf.TetMesh.read(path)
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


def test_spot(race):
    cf.set_num_threads(2)
    body, rng = spot(), np.random.default_rng(1)
    runs = [poked(body, rng).solve(120) for _ in range(18)]
    judge(race, "Spot", runs[:12], runs[12:], 0.02)


def test_the_cactus_by_explore(race, tmp_path, monkeypatch):
    cf.set_num_threads(2)
    began = time.perf_counter()
    with playing(tmp_path, "--port", 0):
        first = time.perf_counter() - began
    began = time.perf_counter()
    with playing(tmp_path, "--port", 0):
        again = time.perf_counter() - began
    race.note("play starts in", f"{first:.0f} s", "4,672 triangles", "180 s", first <= 180)
    race.note("and then in", f"{again:.1f} s", "", "5 s", again <= 5)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    toy = cached_toy(Shape.read(None), UP, 0 - UP, False, print)
    frame = 1e3 * np.median(dragged_frames(Session(toy)))
    race.note("a frame while dragged", f"{frame:.2f} ms", "median", "4 ms", frame < 4)
    left = max(swing_after_a_jerky_pull(Session(toy), reach) for reach in (0.25, 0.45, 0.8))
    race.note("its swing 3 s after a jerky pull", f"{left:.0%}", "of the pull", "35%", left < 0.35)
    judge(race, "the cactus", cf.explore(toy.body()), cf.explore(toy.body(), 4, seed=1), 0.04)


def dragged_frames(session):
    top, seconds = session.positions[session.positions[:, 1].argmax()], []
    session.grab(0, top)
    for frame in range(240):
        session.drag(0, top + np.array([0.4 * np.sin(frame / 20), 0, 0]))
        session.advance()
        seconds.append(session.seconds)
    return seconds


def swing_after_a_jerky_pull(session, reach):
    """The pointer moves 15 times a second."""
    rest, swings = session.positions, []
    top = rest[rest[:, 1].argmax()]
    session.grab(0, top)
    for frame in range(48):
        session.drag(0, top + np.array([reach * min(frame // 4 / 9, 1), 0, 0]))
        session.advance()
    session.let_go(0)
    for _ in range(480):
        session.advance()
        swings.append(np.abs(session.positions - rest).max())
    return max(swings[180:]) / reach
