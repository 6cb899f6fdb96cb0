"""`Equation.solve`, against SciPy's integrators and exact solutions."""

import pickle
from types import SimpleNamespace

import crom_fast as cf
import equations
import numpy as np
import pytest
from crom_fast.errors import DivergenceError, InputError
from scipy.optimize import root
from solvers import linear_elements, variation_error

X = np.linspace(0, 1, 41)
MASS, STIFFNESS = linear_elements(X)


@pytest.mark.parametrize(
    ("integrator", "order"),
    [("euler", 1), ("backward-euler", 1), ("crank-nicolson", 2), ("bdf2", 2), ("rk4", 4)],
)
def test_each_integrator_has_its_order(integrator, order):
    def error(steps):
        rate = lambda u, p: p.t * np.exp(-u)  # noqa: E731
        run = cf.Equation(
            rate, np.zeros(1), dt=2 / steps, steps=steps, integrator=integrator
        ).solve()
        return np.abs(run.values.ravel() - np.log1p(run.times**2 / 2)).max()

    steps = 4 if order == 4 else 64
    assert np.log2(error(steps) / error(2 * steps)) == pytest.approx(order, abs=0.45)


@pytest.mark.parametrize("integrator", ["euler", "backward-euler", "crank-nicolson", "bdf2", "rk4"])
def test_a_model_with_all_modes_takes_the_full_order_steps(integrator):
    """The steps are so long that any two integrators differ by a hundred times the bound."""
    mass = np.array([[2.0, 0.5], [0.5, 1.0]])
    rate = lambda u, p: p.k * np.array([u[1], -np.sin(u[0])]) + p.push  # noqa: E731
    given = {"parameters": {"k": (1, 2)}, "inputs": {"push": (0, 1)}, "integrator": integrator}
    equation = cf.Equation(rate, np.array([1.0, 0.0]), dt=0.4, steps=12, mass=mass, **given)
    case = {"parameters": {"k": 1.3}, "inputs": {"push": np.linspace(0, 1, 13) ** 2}}
    found = cf.reduce(equation, tolerance=1e-4).predict(**case).decode_all()
    np.testing.assert_allclose(found, equation.solve(**case).values, atol=2e-4)


def test_a_term_with_no_slope_at_rest_is_still_implicit():
    """The current is off at first, so the first steps converge at once."""
    given, current = equations.eddy_currents(41), lambda t: 15 * np.sin(8 * max(t - 0.1, 0)) ** 2
    fine = {"dt": 0.002, "steps": 250, "integrator": "bdf2"}
    run = cf.Equation(**given | fine).solve({"conductivity": 1.5}, {"current": current})
    inverse = np.linalg.inv(1.5 * linear_elements(given["points"][:, 0])[0].toarray()[1:-1, 1:-1])

    def rate(t, a):
        return inverse @ given["rate"](np.pad(a, 1), SimpleNamespace(current=current(t)))[1:-1]

    assert (
        variation_error(run.values[:, 1:-1], equations.integrated(rate, np.zeros(39), run.times))
        < 1e-3
    )


def test_a_second_order_equation():
    given = equations.taut_string(21) | {"dt": 0.002, "steps": 400}
    run = cf.Equation(**given).solve({"tension": 2}, {"force": lambda t: 4 * np.sin(5 * t)})
    inverse = np.linalg.inv(given["mass"].toarray()[1:-1, 1:-1])

    def rate(t, y):
        u, v = np.pad(y.reshape(2, -1), ((0, 0), (1, 1)))
        force = given["rate"](u, SimpleNamespace(tension=2, force=4 * np.sin(5 * t)))
        return np.r_[v[1:-1], inverse @ (force - given["damping"] @ v)[1:-1]]

    truth = equations.integrated(rate, np.r_[given["initial"][1:-1], np.zeros(19)], run.times)
    assert variation_error(run.values[:, 1:-1], truth[:, :19]) < 1e-3


def test_a_constraint_holds_and_drives_the_other_fields():
    given, n = equations.heated_cavity(6) | {"dt": 2e-4, "steps": 300, "integrator": "bdf2"}, 36
    run, p = cf.Equation(**given).solve({"rayleigh": 2000}), SimpleNamespace(rayleigh=2000)
    at_rest = given["initial"]
    poisson = np.array([given["rate"](at_rest | {"stream": e}, p)["stream"] for e in np.eye(n)])

    def rate(t, y):
        u = {"stream": -np.linalg.solve(poisson, y[:n]), "vorticity": y[:n], "heat": y[n:]}
        return np.concatenate([given["rate"](u, p)[name] for name in ("vorticity", "heat")])

    truth = equations.integrated(rate, np.r_[np.zeros(n), at_rest["heat"]], run.times)
    assert variation_error(run.values["heat"], truth[:, n:]) < 1e-3
    assert variation_error(run.values["stream"], -truth[:, :n] @ np.linalg.inv(poisson)) < 1e-3


def test_a_steady_equation():
    given, p = equations.junction(101), {"doping": 8, "debye": 0.1, "bias": 1.5}
    whole = lambda u: np.r_[-1.5, u, 0]  # noqa: E731
    truth = root(lambda u: given["rate"](whole(u), SimpleNamespace(**p))[1:-1], np.zeros(99)).x
    np.testing.assert_allclose(
        cf.Equation(**given).solve(p).values.ravel(), whole(truth), atol=1e-5
    )


def test_an_input_is_held_or_sampled():
    equation = cf.Equation(
        lambda u, p: p.f + 0 * u,
        np.zeros(1),
        dt=1,
        steps=3,
        inputs={"f": (0, 9)},
        integrator="crank-nicolson",
    )
    for signal, sums in (
        ([1, 2, 4], [0, 1, 3, 7]),
        ([0, 2, 2, 4], [0, 1, 3, 6]),
        (2, [0, 2, 4, 6]),
    ):
        assert equation.solve({}, {"f": signal}).values.ravel().tolist() == sums


def test_a_pickle_needs_none_of_the_functions():
    equation = cf.Equation(**equations.tubular_reactor(20))
    runs = [
        each.solve({"damkohler": 1}, steps=5)
        for each in (equation, pickle.loads(pickle.dumps(equation)))
    ]
    np.testing.assert_array_equal(runs[0].values["fuel"], runs[1].values["fuel"])


def heat(u, p):
    return -STIFFNESS @ u


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": lambda u, p: u[1:]}, r"rate must have shape \(41,\), but has \(40,\)"),
        ({"rate": lambda u, p: p.kk * u, "parameters": {"k": (1, 2)}}, "p.kk is unknown.*'k'"),
        ({"rate": lambda u, p: u * np.r_[np.nan, X[1:]]}, "NaN"),
        ({"initial": X + np.nan}, "initial.*NaN"),
        ({"points": X[1:, None]}, "40 points"),
        ({"mass": MASS[1:, 1:]}, "mass"),
        ({"mass": lambda du, p: du**2}, "linear in du"),
        ({"fixed": ([41], 0)}, "rows of fixed"),
        ({"outputs": lambda u, p: {"all": u}}, "'all' must be one number"),
        ({"parameters": {"k": (2, 1)}}, "lowest, highest"),
        ({"parameters": {"t": (1, 2)}}, "Rename"),
        ({"integrator": "bdf3"}, "bdf2"),
        ({"dt": None, "steps": None}, "singular"),
        ({"rate": lambda u, p: np.log(u)}, "NaN or infinity, in row 0"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        cf.Equation(**{"rate": heat, "initial": X, "dt": 0.1, "steps": 2} | arguments).solve()


def test_a_state_that_does_not_exist_is_not_returned():
    """Bratu's problem has none beyond 3.51."""
    rate = lambda u, p: p.k * (MASS @ np.exp(u)) - STIFFNESS @ u  # noqa: E731
    equation = cf.Equation(rate, 0 * X, fixed=([0, 40], 0), parameters={"k": (1, 4)})
    assert equation.solve({"k": 1}).values.max() == pytest.approx(0.14054, 1e-3)
    with pytest.raises(DivergenceError, match="Newton's method did not converge for the steady"):
        equation.solve({"k": 4})
