"""Spot, scaled to a diagonal of 1 m, and the cactus: carried, thrown and played with."""

import time

import crom_fast as cf
import numpy as np
import pytest
import trimesh
from bodies import body, carried, deformation_error, deformations, feet, momenta, thrown
from browser import chromium, opened, playing
from crom_fast.experiments.timing import full_order_job, reduced_job
from crom_fast.play.cactus import cactus
from crom_fast.problems import Handle

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.section("Bodies")]
FRAMES, FLIGHT = 90, 30


def scaled(mesh):
    middle = (mesh.points.min(axis=0) + mesh.points.max(axis=0)) / 2
    return cf.TetMesh((mesh.points - middle) / np.linalg.norm(mesh.extent), mesh.tets)


@pytest.fixture(scope="module")
def fine_spot(reference_data):
    return scaled(cf.TetMesh.read(reference_data / "meshes" / "spot.mesh"))


@pytest.fixture(scope="module")
def spot(fine_spot):
    return scaled(cf.TetMesh.from_surface(fine_spot.points, fine_spot.surface, resolution=15))


def models(solid, seeds=3):
    """And the median of the seconds that they take."""
    cf.set_num_threads(2)
    found, seconds = [], []
    for seed in range(seeds):
        began = time.perf_counter()
        found.append(cf.reduce(solid, seed=seed))
        seconds.append(time.perf_counter() - began)
    cf.set_num_threads(1)
    return found, np.median(seconds)


def running(model, solid):
    return reduced_job(cf.Simulator(model, solid), FRAMES)


def judge(race, name, found, solids, bound, steps=FRAMES):
    """Returns the worst model."""
    outcomes = []
    for solid in solids:
        truth = solid.solve(steps).values
        for model in found:
            run = cf.Simulator(model, solid).run(steps)
            outcomes.append((deformation_error(solid, run.decode_all(), truth), run, model))
    error, run, model = max(outcomes, key=lambda own: own[0])
    race.note(
        name, f"{error:.1%}", f"estimate: {run.error_estimate:.1%}", f"{bound:.0%}", error <= bound
    )
    return model


def speedup(race, name, model, solid, goal):
    full = full_order_job(solid.solve(FRAMES))
    race.run(running(model, solid), {"full order": full}, 3).speedup(name, goal)


def test_spot_is_carried(race, spot, fine_spot):
    found, seconds = models(carried(spot, 0.25))
    race.note(
        f"building Spot, {len(spot.tets):,} tetrahedra", f"{seconds:.1f} s", "", "5 s", seconds <= 5
    )
    seconds = models(carried(fine_spot, 0.25), 1)[1]
    race.note(f"with {len(fine_spot.tets):,}", f"{seconds:.1f} s", "", "15 s", seconds <= 15)
    judge(race, "carried gently", found, [carried(spot, 0.25)], 0.03)
    model = judge(race, "carried violently", found, [carried(spot, 1)], 0.1)
    speedup(race, "its steps", model, carried(spot, 1), 30)


def test_spot_is_thrown(race, spot):
    rng = np.random.default_rng(11)
    starts = [(rng.normal(size=3), 3 * rng.normal(size=3)) for _ in range(6)]
    throws = [thrown(spot, *start) for start in starts]
    found, _ = models(throws[0])
    flights = [body(spot, 5e4, velocity=v, spin=w, damping=0.3) for v, w in starts]
    judge(race, "six throws, half a second's flight", found, flights, 0.02, FLIGHT)
    free = body(spot, 5e4, gravity=(0, 0, 0), velocity=starts[0][0], spin=starts[0][1])
    both = momenta(free, cf.Simulator(found[0], free).run(180).decode_all())
    drift = max(np.linalg.norm(m - m[0], axis=1).max() / np.linalg.norm(m[0]) for m in both)
    race.note("both momenta over 3 s", f"{drift:.2%}", "", "1%", drift <= 0.01)
    outcomes = []
    for solid in throws:
        true = np.linalg.norm(deformations(solid, solid.solve(FRAMES).values))
        for model in found:
            frames = cf.Simulator(model, solid).run(FRAMES).decode_all()
            miss = abs(np.linalg.norm(deformations(solid, frames)) / true - 1)
            outcomes.append((miss, -0.55 - (spot.points + frames)[..., 1].min(), solid, model))
    misses, depths, *_ = zip(*outcomes, strict=True)
    miss, _, solid, model = max(outcomes, key=lambda own: own[0])
    race.note(
        "bouncing: RMS deformation",
        f"{miss:.0%}",
        f"median: {np.median(misses):.0%}",
        "15%",
        miss <= 0.15,
    )
    race.note("penetration", f"{max(depths):.2%}", "", "1%", max(depths) <= 0.01)
    speedup(race, "its steps, bouncing", model, solid, 20)


def test_the_cactus(race):
    mesh = scaled(cf.TetMesh.from_surface(*cactus()))
    solid = carried(mesh, 0.25, mu=3e5)
    model = judge(race, "the cactus, carried gently", models(solid)[0], [solid], 0.03)
    speedup(race, "the cactus's steps", model, solid, 30)


def test_a_step_against_a_larger_mesh_and_new_loads(race):
    solids = [
        body(mesh := cf.TetMesh.box(shape, upper=(0.4, 0.8, 0.3)), 1e5, feet(mesh), damping=1)
        for shape in ((9, 17, 7), (18, 36, 14))
    ]
    small, large = (models(solid, 1)[0][0] for solid in solids)
    simulator, loads = cf.Simulator(small, solids[0]), [Handle((0, 0.8, 0), 0.1, (0, 0.8, 0), 1)]
    others = {
        "large": running(large, solids[1]),
        "loads": lambda: setattr(simulator, "loads", loads),
    }
    race.run(running(small, solids[0]), others, 9)
    growth, setting = race.others["large"] / race.ours, FRAMES * race.others["loads"] / race.ours
    race.note("a step on ten times the tetrahedra", f"{growth:.2f} steps", "", "2", growth <= 2)
    race.note("setting `loads`", f"{setting:.2f} steps", "", "1", setting <= 1)


@pytest.mark.parametrize("name", ["the cactus", "Spot"])
def test_play(race, tmp_path, request, name):
    """With the browser on the same cores, where it draws in software."""
    shape = []
    if name == "Spot":
        mesh = request.getfixturevalue("fine_spot")
        trimesh.Trimesh(mesh.points, mesh.surface).export(*(shape := [tmp_path / "spot.obj"]))
    with chromium() as context:
        began = time.perf_counter()
        with playing(tmp_path, *shape, "--port", 0) as (address, _):
            page = opened(context, address)
            page.wait_for_selector("#hint:not(:empty)")
            shown = time.perf_counter() - began
            page.wait_for_selector("#trust.yes")
            ready = time.perf_counter() - began
    race.note(
        f"`play` on {name}: shown; playable",
        f"{shown:.1f}; {ready:.1f} s",
        "",
        "3; 10 s",
        shown <= 3 and ready <= 10,
    )
