import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Custom
from oracles import assert_close, rod

PLACES = np.linspace(0.05, 0.95, 20)[:, None]


def custom(rate, **options):
    known = rod()
    return Custom(known.points, known.initial, known.dt, rate, **options)


def test_it_reproduces_a_built_in_equation(rod_model):
    own = cf.Simulator(rod_model, custom(lambda t, x, u: 0.6 * u.laplacian), PLACES).run(40)
    built_in = cf.Simulator(rod_model, rod(), PLACES, gradients="analytic").run(40)
    assert_close(own.latents, built_in.latents, 1e-4)


def test_rate_gets_the_time_the_samples_and_what_it_needs(rod_model):
    calls = []

    def rate(t, x, u):
        calls.append((t, x, u))
        return np.zeros(len(x))

    cf.Simulator(rod_model, custom(rate, needs=("dx", "hessian")), PLACES).run(3)
    assert [t for t, _, _ in calls] == pytest.approx([0, 1e-4, 2e-4])
    _, x, u = calls[-1]
    np.testing.assert_array_equal(x, PLACES)
    assert (u.dx.shape, u.hessian.shape, u.laplacian) == ((20, 1, 1), (20, 1, 1, 1), None)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda t, x, u: u.value * np.nan, "rate at t = 0 must be finite"),
        (lambda t, x, u: u.value[1:], r"rate at t = 0 must have shape \(20, 1\)"),
        (lambda t, x, u: u.value * x[:, 0], r"rate at t = 0 must have shape"),
        (lambda t, x, u: None, "rate at t = 0 must hold real numbers"),
        (lambda t, x, u: 2 * u.dx, "name that in needs"),
    ],
)
def test_a_bad_rate_is_named(rod_model, rate, message):
    with pytest.raises(cf.CromError, match=message):
        cf.Simulator(rod_model, custom(rate), PLACES).run(3)


def test_the_users_own_exception_passes_through_a_batch(rod_model):
    with pytest.raises(ZeroDivisionError):
        cf.Simulator.run_batch(rod_model, [custom(lambda t, x, u: 1 / 0)] * 4, 3)


def test_without_derivatives_it_solves_at_full_order():
    run = Custom([0, 1], [1, 2], 0.1, lambda t, x, u: -u.value, (), "rk4").solve(10)
    assert_close(run.values[-1, :, 0], np.exp(-1) * np.array([1, 2]), 1e-5)
    with pytest.raises(cf.CromError, match="no full-order solver"):
        custom(lambda t, x, u: u.laplacian).solve(1)
