"""A System against solvers that were written without it, and against exact solutions."""

import pickle

import crom_fast as cf
import numpy as np
import pytest
import solvers
from scipy import sparse
from solvers import System, linear_elements, variation_error

X = np.linspace(0, 1, 41)
MASS, STIFFNESS = linear_elements(X)
ENDS = [0, 40], 0


@pytest.mark.parametrize(
    "solver", [solvers.driven_rod, solvers.string, solvers.reactor, solvers.ring]
)
def test_the_full_order_solver_repeats_the_users(solver):
    run = solver(0.9)
    steps = np.rint(run.times / run.problem.dt).astype(int)
    assert variation_error(run.problem.solve(steps[-1]).values[steps], run.values) < 1e-5


@pytest.mark.parametrize(
    ("integrator", "order"),
    [("euler", 1), ("backward-euler", 1), ("crank-nicolson", 2), ("rk4", 4)],
)
def test_each_integrator_has_its_order_on_a_nonlinear_term(integrator, order):
    def error(steps):
        start = np.array([1.0, 2.0])
        term = lambda rows: (rows, lambda t, u: -2 * t * u**2)  # noqa: E731
        system = System([0, 1], start, 1 / steps, term=term, integrator=integrator)
        return np.abs(system.solve(steps).values[-1, :, 0] - start / (1 + start)).max()

    assert np.log2(error(8) / error(16)) == pytest.approx(order, abs=0.35)


def test_a_stiff_term_is_solved_implicitly():
    def term(rows):
        return np.arange(41), lambda t, u: -(STIFFNESS @ u)[rows]

    start = np.sin(np.pi * X) + np.sin(7 * np.pi * X)
    by_matrix = System(X, start, 0.01, MASS, STIFFNESS, fixed=ENDS).solve(10)
    by_term = System(X, start, 0.01, MASS, term=term, fixed=ENDS).solve(10)
    np.testing.assert_allclose(by_term.values, by_matrix.values, atol=1e-4)


def test_a_moving_end_sends_the_exact_wave():
    def pulse(t):
        return np.sin(np.pi * np.clip(t / 0.8, 0, 1)) ** 4

    x = np.linspace(0, 1, 201)
    fixed = [0, 200], lambda t: [pulse(t), 0]
    run = System(x, 0 * x, 0.002, *linear_elements(x), fixed=fixed, order=2).solve(450)
    np.testing.assert_allclose(run.values[-1, :, 0], pulse(0.9 - x), atol=2e-3)


def test_nan_leaves_a_component_free():
    fixed = [0], [[5.0, np.nan]]
    run = System([0, 1], np.ones((2, 2)), 1, stiffness=np.eye(4), fixed=fixed).solve(1)
    np.testing.assert_allclose(run.values[1], [[5, 0.5], [0.5, 0.5]])


def test_a_restriction_holds_the_rows_of_the_operators():
    u, rows = np.cos(3 * X)[:, None], np.array([30, 4])
    restricted = System(X, u, 0.1, MASS, STIFFNESS, load=X).restrict(rows)
    assert set(restricted.reads) == {3, 4, 5, 29, 30, 31}
    force = restricted.update(0, cf.FieldValues(u[restricted.reads]))
    np.testing.assert_allclose(force, (X[:, None] - STIFFNESS @ u)[rows])
    np.testing.assert_allclose(restricted.mass @ u[restricted.reads], (MASS @ u)[rows])


def test_a_system_keeps_its_own_copies_and_pickles():
    stiffness, load, start = STIFFNESS.copy(), X.copy(), np.sin(np.pi * X)
    system = System(X, start, 0.01, MASS, stiffness, load, fixed=ENDS)
    before = system.solve(3).values
    stiffness.data *= 2
    load += 1
    start += 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(system)).solve(3).values, before)
    with pytest.raises(cf.CromError, match="stiffness cannot be changed"):
        system.stiffness = stiffness


def giving(result):
    return lambda rows: (rows, lambda t, u: result(u))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mass": MASS[1:]}, r"mass must have shape \(41, 41\)"),
        ({"mass": sparse.diags(X)}, "mass is singular: its entry 0"),
        ({"mass": STIFFNESS}, "mass is singular: its rows add up"),
        ({"mass": np.ones((41, 41))}, "mass is singular"),
        ({"stiffness": STIFFNESS * np.nan}, "stiffness .*NaN"),
        ({"load": X[1:]}, "load must have shape"),
        ({"load": np.ones((41, 2))}, "needs inputs"),
        ({"load": np.ones((41, 2)), "inputs": lambda t: [1]}, "inputs must have shape"),
        ({"load": X, "inputs": lambda t: np.nan if t else 1}, "inputs .*NaN"),
        ({"inputs": np.sin}, "no load"),
        ({"term": X}, "term must be a function"),
        ({"term": lambda rows: rows}, r"must return \(columns, f\)"),
        ({"term": lambda rows: (rows + 1, print)}, "columns of term"),
        ({"term": giving(lambda u: u[1:])}, "term must have shape"),
        ({"term": giving(lambda u: u * np.nan)}, "term at t = .* NaN"),
        ({"fixed": ([41], 0)}, "rows of fixed"),
        ({"fixed": ([0, 1], [1, 2, 3])}, "values of fixed must have shape"),
        ({"fixed": ([0], lambda t: np.nan if t else 0)}, "values of fixed at t"),
        ({"damping": MASS}, "order=2"),
        ({"order": 2, "velocity": X[1:]}, "velocity must have shape"),
        ({"integrator": "implicit"}, "integrator"),
    ],
)
def test_bad_operators_are_named(arguments, message):
    with pytest.raises(cf.CromError, match=message):
        System(X, X, 0.01, **arguments).solve(2)


def test_an_explicit_step_on_a_stiff_system_says_what_to_change():
    with pytest.raises(cf.DivergenceError, match="implicit integrator"):
        System(X, np.cos(40 * X), 0.01, MASS, STIFFNESS, integrator="euler").solve(100)
