"""Problems whose arguments are changed after they were solved."""

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Advection, Burgers, Diffusion, Fluid, Grip, Particles, Solid

MESH = cf.TetMesh.box((5, 3, 3), (0, 0, 0), (2, 0.5, 0.5))
LINE = cf.Grid((21,), (0,), (1,))
PLANE = cf.Grid((6, 6), (0, 0), (1, 1))
HILL = 1 + np.sin(np.pi * LINE.points)
BODY = {"material": cf.Corotated(2e5, 3e5), "gravity": (0, -9.8, 0)}
BODY["boundaries"] = [Grip((0.01, 0, 0), (1, 0, 0))]


@pytest.mark.parametrize(
    ("kind", "arguments", "name", "value"),
    [
        (Solid, {"mesh": MESH, **BODY}, "density", 3000),
        (Solid, {"mesh": MESH, **BODY}, "material", cf.Corotated(2e8, 3e8)),
        (Solid, {"mesh": MESH, **BODY}, "boundaries", [Grip((1.1, 0, 0), (1, 0, 0))]),
        (
            Diffusion,
            {"grid": LINE, "diffusivity": 1, "initial": HILL, "dt": 1e-4},
            "diffusivity",
            3,
        ),
        (Diffusion, {"grid": LINE, "diffusivity": 1, "initial": HILL, "dt": 1e-4}, "initial", 2),
        (Advection, {"grid": LINE, "velocity": 1, "initial": HILL, "dt": 1e-3}, "velocity", -1),
        (Burgers, {"grid": LINE, "source": 1, "initial": HILL, "dt": 1e-3}, "source", 3),
        (
            Particles,
            {"cloud": cf.PointCloud(MESH.points, MESH.vertex_volumes), **BODY},
            "density",
            3e4,
        ),
        (
            Fluid,
            {"grid": PLANE, "viscosity": 0, "initial": np.sin, "dt": 0.01, "inflow": 1},
            "viscosity",
            0.1,
        ),
    ],
)
def test_a_changed_problem_is_solved_like_a_new_one(kind, arguments, name, value):
    problem = kind(**arguments)
    before = problem.solve(20).values
    setattr(problem, name, value)
    after = problem.solve(20).values
    assert not np.allclose(after, before)
    np.testing.assert_array_equal(after, kind(**arguments | {name: value}).solve(20).values)


def test_a_bad_change_is_refused_and_loses_nothing():
    solid = Solid(MESH, **BODY)
    with pytest.raises(cf.CromError, match="density"):
        solid.density = -1
    assert solid.density == 1000


def test_a_nearly_incompressible_solid_warns_of_locking():
    with pytest.warns(UserWarning, match="lock"):
        Solid(MESH, cf.Corotated(1e5, 5e7))


def test_a_run_keeps_its_problem_and_its_arrays_as_they_were():
    problem = Diffusion(LINE, 1, HILL, 1e-4)
    solved = problem.solve(3)
    points, values, times = LINE.points.copy(), solved.values.copy(), solved.times.copy()
    run = cf.Snapshots(points, values, times, problem)
    problem.diffusivity = 2
    for array in (points, values, times):
        array += 1
    np.testing.assert_array_equal(run.problem.solve(3).values, run.values)
    np.testing.assert_array_equal(solved.problem.solve(3).values, run.values)
    assert (run.points[0], run.times[0]) == (0, 0)
