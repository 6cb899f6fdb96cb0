"""A running simulator changes its mesh."""

import crom_fast as cf
import h5py
import numpy as np
import pytest
from crom_fast.problems import Plane, Platform, Sphere
from oracles import assert_close, final_error, relative, twisted_bar

# The displacement is q itself, so the body is rigid.
RIGID = cf.NeuralField([np.eye(6)[3:]], [np.zeros(3)])
FLOOR = Plane((0, -1, 0), (0, 1, 0))


def block(vertices, obstacles=(FLOOR,)):
    mesh = cf.TetMesh.box((vertices,) * 3, (-1, 0, -1), (1, 1, 1))
    return cf.problems.Solid(mesh, cf.Corotated(1e4, 1e4), 1000, 0.01, 0, (0, -10, 0), obstacles)


def adaptive(obstacles=(FLOOR,)):
    simulator = cf.Simulator(RIGID, block(2, obstacles), q0=np.zeros(3))
    simulator.switch(block(7, obstacles), on_contact=True)
    return simulator


def test_a_switch_keeps_the_motion():
    simulator = cf.Simulator(RIGID, block(2), q0=np.zeros(3))
    simulator.run(10)
    simulator.switch(block(5), samples=[0, 31, 77])
    assert (len(simulator.points), len(simulator.problem.points)) == (3, 125)
    assert simulator.latent_velocity == pytest.approx([0, -1, 0], abs=1e-5)
    trajectory = simulator.run(10)
    assert trajectory.times[[0, -1]] == pytest.approx([0.1, 0.2])
    assert trajectory.latents[-1] == pytest.approx([0, -5 * 0.2 * 0.21, 0], abs=1e-5)
    simulator.reset()
    assert len(simulator.points) == 8


@pytest.mark.parametrize(  # no vertex of the coarse mesh would ever touch the last two
    "obstacle", [FLOOR, Platform((0, -1, 0), (0.4, 0.4)), Sphere((0, -1.5, 0), 0.5)]
)
def test_the_switch_comes_just_before_contact(obstacle):
    simulator = adaptive([obstacle])
    while len(simulator.points) == 8:
        height = simulator.q[1]
        simulator.step()
    assert -1 < height < -0.85
    fine = cf.Simulator(RIGID, block(7, [obstacle]), q0=np.zeros(3)).run(70)
    assert fine.latents[-1, 1] > -5 * 0.7 * 0.71 + 0.005
    simulator.reset()
    assert_close(simulator.run(70).latents, fine.latents, 1e-4)


def test_steps_runs_and_the_three_parts_agree():
    whole, stepped, parted = adaptive().run(60), adaptive(), adaptive()
    for _ in range(60):
        stepped.step()
        parted.project(parted.update())
    assert len(whole.problem.points) == 343
    assert len(whole.indicator) == len(whole.times) == 61
    assert np.array_equal(stepped.q, whole.latents[-1])
    assert np.array_equal(parted.q, whole.latents[-1])


def test_a_trained_model_carries_on_on_another_mesh(bar_model):
    truth = twisted_bar().solve(60)
    simulator = cf.Simulator(bar_model, truth.problem)
    simulator.run(30)
    simulator.switch(twisted_bar(shape=(18, 7, 7)), "all")
    error = relative(simulator.run(30).decode(points=truth.points), truth.values[-1])
    assert error < final_error(bar_model, truth) + 0.02


def test_a_trajectory_exports_on_a_display_mesh(tmp_path):
    display, trajectory = cf.TetMesh.box((3, 4, 5)), adaptive().run(4)
    trajectory.export(tmp_path / "fall.xdmf", display)
    with h5py.File(tmp_path / "fall.xdmf.h5") as file:
        assert np.array_equal(file["cells"], display.tets)
        assert_close(file["frames/4"][()], np.tile(trajectory.latents[-1], (60, 1)), 1e-6)


def test_a_bad_switch_changes_nothing():
    simulator = cf.Simulator(RIGID, block(2, []), q0=np.zeros(3))
    with pytest.raises(cf.CromError, match="has none"):
        simulator.switch(block(3), on_contact=True)
    with pytest.raises(cf.CromError, match="out of range"):
        simulator.switch(block(3), [99])
    assert len(simulator.run(2).problem.points) == 8
