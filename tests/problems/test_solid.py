import pickle

import crom_fast as cf
import numpy as np
import oracles
import pytest
from crom_fast.problems import Grip, Solid
from oracles import assert_close, twisted_bar


@pytest.mark.parametrize("mu", [12000, 2e7])
def test_the_solver_follows_the_documented_update(device, mu):
    problem = twisted_bar(mu, shape=(9, 4, 4))
    run, mesh = problem.solve(10, device), problem.mesh
    assert (run.substeps > 1) == (mu > 1e6)
    positions, velocity, dt = (
        mesh.points.copy(),
        np.zeros_like(mesh.points),
        problem.dt / run.substeps,
    )
    for step in range(10 * run.substeps):
        velocity = oracles.next_velocity(problem, positions, velocity, step * dt, dt)
        positions += dt * velocity
    assert_close(run.values[-1], positions - mesh.points, 1e-4)


def test_free_fall():
    run = Solid(
        cf.TetMesh.box((3, 3, 3)), cf.Corotated(1e3, 0), dt=0.01, gravity=(0, -9.8, 0)
    ).solve(50)
    assert_close(run.values[-1], np.tile([0, -9.8 * 0.01**2 * 50 * 51 / 2, 0], (27, 1)), 1e-5)


def test_a_hanging_bar_settles_at_the_exact_stretch():
    mesh = cf.TetMesh.box((21, 3, 3), (0, 0, 0), (2, 0.2, 0.2))
    clamp = Grip((1e-6, 0, 0), (1, 0, 0))
    run = Solid(mesh, cf.Corotated(5e5, 0), 1000, 0.01, 40, (1, 0, 0), [clamp]).solve(100)
    assert run.values[-1, -9:, 0].mean() == pytest.approx(1000 * 2**2 / (2 * 1e6), rel=5e-3)


def test_substeps_are_the_fewest_stable_ones():
    mesh, material = cf.TetMesh.box((4, 3, 3)), cf.Corotated(1e6, 2e6)
    nudges = 1e-7 * np.eye(mesh.points.size).reshape(-1, *mesh.points.shape)
    stiffness = (
        np.array([oracles.elastic_forces(mesh, mesh.points + n, material).ravel() for n in nudges])
        / -1e-7
    )
    highest = np.sqrt(
        np.linalg.eigvals(stiffness / (1000 * mesh.vertex_volumes.repeat(3))).real.max()
    )
    for needed in (0.9, 1.1, 6.5):
        assert Solid(mesh, material, dt=needed * 2 / highest).substeps == np.ceil(needed)


def test_a_solved_problem_pickles():
    run = twisted_bar().solve(3)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(run)).problem.solve(3).values, run.values
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"density": -1}, "density must be positive"),
        ({"damping": -1}, "damping must be at least 0"),
        ({"gravity": 9.8}, r"gravity must have shape \(3,\)"),
        ({"boundaries": Grip((0, 0, 0), (1, 0, 0))}, "must be a list"),
        ({"dt": 1e9}, "stability limit"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(cf.CromError, match=message):
        Solid(cf.TetMesh.box((2, 2, 2)), cf.Corotated(1e4, 1e4), **options).solve(1)
