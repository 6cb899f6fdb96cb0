import pickle

import crom_fast as cf
import numpy as np
import pytest
from oracles import assert_close, random_field, relative


def taylor_green(points):
    x, y = points.T
    return np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])


def box(cells, viscosity, size=1.0, dt=0.05):
    grid = cf.Grid(np.add(cells, 1).tolist(), 0, np.pi)
    return cf.problems.Fluid(grid, viscosity, lambda points: size * taylor_green(points), dt)


def channel(**options):
    blocked = np.zeros((24, 12), bool)
    blocked[5:8, 3:7] = True
    options = {"inflow": 0.5, "blocked": blocked} | options
    return cf.problems.Fluid(cf.Grid((25, 13), 0, (4, 1.5)), 0.002, (0.5, 0), 0.1, **options)


@pytest.mark.parametrize("viscosity", [0.02, 0.5])
def test_a_gentle_taylor_green_vortex_decays_at_the_exact_rate(viscosity):
    problem = box((32, 24), viscosity, size=1e-3)
    exact = 1e-3 * taylor_green(problem.points) * np.exp(-2 * viscosity)
    assert relative(problem.solve(20).values[-1], exact) < 0.005


def test_a_strong_taylor_green_vortex_converges_at_first_order():
    errors = []
    for cells in (16, 32, 64):
        problem = box((cells, cells), 0.1, dt=0.8 / cells)
        exact = taylor_green(problem.points) * np.exp(-0.16)
        errors.append(relative(problem.solve(cells).values[-1], exact))
    assert errors[-1] < 0.03
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([1, 1], abs=0.2)


def test_flow_has_no_divergence_and_passes_no_wall():
    problem = channel()
    last = problem.solve(40).values[-1].astype(float)
    u, v = last[: 25 * 12, 0].reshape(25, 12), last[25 * 12 :, 1].reshape(24, 13)
    assert np.abs(np.diff(u, axis=0) * 6 + np.diff(v, axis=1) * 8).max() < 2e-5
    assert np.abs(problem.divergence(last)).max() < 2e-5
    assert np.abs(v).max() > 0.1
    assert not any(wall.any() for wall in (v[:, [0, -1]], u[5:9, 3:7], v[5:8, 3:8]))
    assert u.mean(axis=1) == pytest.approx(0.5, abs=1e-5)


def test_the_stream_carries_an_eddy_along():
    def eddy(points):
        x, y = (points - (1, 1)).T / 0.2
        return (1, 0) + 0.01 * np.exp(-x * x - y * y)[:, None] * np.column_stack([-y, x])

    problem = cf.problems.Fluid(cf.Grid((81, 41), 0, (4, 2)), 0, eddy, 0.05, inflow=1)
    curl = problem.vorticity(problem.solve(30).values[-1])
    assert np.unravel_index(curl.argmax(), curl.shape) == (49, 19)  # at (2.5, 1)
    assert curl.max() == pytest.approx(0.1, rel=0.1)


def test_samples_get_the_rates_of_the_whole_grid():
    problem, field = channel(), random_field(m=2, d=2)
    whole = cf.Simulator(field, problem, q0=[0.1, 0.2]).update()
    some = [500, 3, 310, 77]
    assert_close(cf.Simulator(field, problem, some, [0.1, 0.2]).update(), whole[some], 1e-5)


def test_a_copy_solves_alike():
    problem = channel()
    first = problem.solve(3).values
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).solve(3).values, first)


def test_bad_fluids_are_named():
    wall = np.zeros((24, 12))
    wall[9] = 1
    for options, cause in (
        ({"blocked": wall}, "shut"),
        ({"blocked": wall.T}, "shape"),
        ({"inflow": -1}, "positive"),
    ):
        with pytest.raises(cf.CromError, match=cause):
            channel(**options)
    with pytest.raises(cf.CromError, match="plane grid"):
        cf.problems.Fluid(cf.Grid(9, 0, 1), 0, (0, 0), 0.1)
    with pytest.raises(cf.CromError, match="units"):
        box((8, 8), 1e9)
