"""A post under any load, against its full-order solver."""

import copy
from dataclasses import replace
from functools import cache

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Force, Grip, Handle, Plane, Solid

pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")

POST, TOP = cf.TetMesh.box((4, 8, 4), upper=(0.4, 1, 0.4)), np.array([0.2, 1, 0.2])
HIGH, FOOT = POST.points[POST.tets].mean(axis=1)[:, 1] > 0.5, Grip((0, 0.01, 0), (0, 1, 0))


def post(*loads, law=cf.Corotated, stiffer=1, boundaries=(FOOT,)):
    material = law(stiffer * np.where(HIGH, 1e5, 2e5), stiffer * 2e5)
    return Solid(
        POST, material, np.where(HIGH, 800, 1500), 1 / 60, 3, (0, -2, 0), boundaries, loads
    )


def poke(strength=1):
    return Force(TOP, 0.3, lambda t: strength * np.sin(4 * t) ** 2 * np.array([200, 0, -120]))


@cache
def model(law=cf.Corotated):
    runs = cf.explore(post(law=law), runs=5, steps=60)
    found = cf.train(runs, 32, decoder="linear")
    found.samples = cf.select_samples(found, runs, 128)
    return found


def error(trajectory, problem):
    truth = problem.solve(len(trajectory.times) - 1).values
    return np.linalg.norm(trajectory.decode_all() - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    "problem",
    [
        post(poke()),
        post(poke(), stiffer=2),
        post(poke(), law=cf.NeoHookean),
        post(Handle(TOP, 0.3, lambda t: TOP + np.array([0.2 * np.sin(3 * t) ** 2, 0, 0]), 3000)),
    ],
    ids=["poke", "stiffer", "neo-Hookean", "handle"],
)
def test_unseen_loads_take_one_step_a_frame(problem):
    simulator = cf.Simulator(model(type(problem.material)), problem)
    trajectory = simulator.run(60)
    assert simulator.substeps == 1 < problem.substeps
    assert (found := error(trajectory, problem)) < 0.04
    assert found / 4 < trajectory.error_estimate < 4 * found


def test_a_dent_that_the_modes_miss_is_not_trusted():
    pinch = [Force((x, 0.43, 0.13), 0.05, (side * 2000, 0, 0)) for x, side in ((0, 1), (0.133, -1))]
    trajectory = cf.Simulator(model(), post(*pinch)).run(60)
    assert error(trajectory, post(*pinch)) > 0.05
    assert not trajectory.trusted


def test_loads_that_are_set_between_steps_act_as_the_problems_own():
    whole, simulator = cf.Simulator(model(), post(poke())).run(30), cf.Simulator(model(), post())
    for _ in range(30):
        simulator.loads = [poke()]
        simulator.step()
        simulator = copy.deepcopy(simulator) if simulator.time < 0.05 else simulator
    np.testing.assert_allclose(simulator.q, whole.latents[-1], atol=1e-3)
    simulator.reset()
    assert simulator.loads == ()


def test_a_bad_load_changes_nothing():
    simulator = cf.Simulator(model(), post(own := poke()))
    with pytest.raises(cf.CromError, match="acts on nothing"):
        simulator.loads = [Force((9, 9, 9), 0.1, (1, 0, 0))]
    assert simulator.loads == (own,)
    simulator.loads = [Force(TOP, 0.3, lambda t: (1, 0, 0 if t < 0.1 else np.inf))]
    with pytest.raises(cf.CromError, match=r"force at t = 0\.1"):
        simulator.run(30)
    assert simulator.time == pytest.approx(0.1)


@pytest.mark.parametrize("law", [cf.Corotated, cf.NeoHookean])
@pytest.mark.parametrize("stiffness", [1e4, 1e8])
@pytest.mark.parametrize("way", [(20, 5, 0), (0, -20, 1)])
def test_a_handle_dragged_twenty_lengths_away_and_let_go(law, stiffness, way):
    simulator = cf.Simulator(model(law), post(law=law))
    rest = simulator.run(400).decode()
    simulator.loads = [Handle(TOP, 0.3, TOP + way, stiffness)]
    dragged = simulator.run(60)
    assert 1 < np.abs(dragged.decode_all()).max() < 60
    assert not dragged.trusted
    simulator.loads = []
    np.testing.assert_allclose(simulator.run(600).decode(), rest, atol=1e-3)


def test_a_moving_grip_and_an_obstacle_still_act():
    driven = Grip(FOOT.point, FOOT.normal, velocity=(0.05, 0, 0))
    runs = cf.explore(post(boundaries=[driven]), runs=4, steps=60)
    own = cf.train(runs, 32, decoder="linear")
    own.samples = cf.select_samples(own, runs, 128)
    problem = post(poke(), boundaries=[driven])
    assert error(cf.Simulator(own, problem).run(60), problem) < 0.03
    wall = post(poke(), boundaries=[FOOT, Plane((0.45, 0, 0), (-1, 0, 0), friction=0)])
    walled = cf.Simulator(model(), wall).run(60)
    assert error(walled, wall) < 0.1 < error(walled, post(poke()))


def test_reduce_halves_a_step_that_is_too_long_and_its_model_is_saved_whole(tmp_path):
    reduced = cf.reduce(cf.explore(post(), runs=8, steps=60), tolerance=0.04, max_seconds=1000)
    problem, samples = post(poke()), reduced.samples
    whole = cf.Samples(samples.points, rule=replace(samples.rule, substeps=1))
    halved = cf.Simulator(reduced, problem)
    assert (halved.substeps, reduced.validation.met) == (2, True)
    expected = cf.Simulator(reduced, problem, whole, dt=1 / 120).run(80).latents[::2]
    np.testing.assert_allclose(halved.run(40).latents, expected, atol=2e-3 * np.abs(expected).max())
    reduced.save(tmp_path / "post")
    first, second = (
        cf.Simulator(own, post(poke())).run(60) for own in (reduced, cf.load(tmp_path / "post"))
    )
    assert error(first, post(poke())) < 0.03
    np.testing.assert_allclose(second.latents, first.latents, atol=1e-5)


@pytest.mark.parametrize("size", [1e-3, 30])
@pytest.mark.parametrize("held", [True, False])
def test_explore_suits_its_pokes_to_the_body(size, held):
    mesh = cf.TetMesh(size * POST.points, POST.tets)
    grips = [Grip((0, 0.01 * size, 0), (0, 1, 0))] * held
    body = Solid(mesh, cf.Corotated(1e7, 1e7), dt=size / 600, boundaries=grips)
    runs, again = (cf.explore(body, runs=2, steps=40, seed=3) for _ in range(2))
    for run, same in zip(runs, again, strict=True):
        assert 0.03 < np.abs(run.values).max() / size < 0.7
        np.testing.assert_array_equal(run.values, same.values)
