import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Advection, Burgers, Diffusion
from oracles import assert_close, autograd, random_field

LINE, PLANE = cf.Grid(41, 0, 2), cf.Grid((13, 22), (0, -1), (1, 2))


def noise(shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def test_diffusion_converges_to_the_exact_solution_at_second_order():
    errors = []
    for cells in (10, 20):
        grid = cf.Grid((cells + 1, 2 * cells + 1), 0, (1, 1))
        mode = np.prod(np.sin(np.pi * grid.points * (1, 2)), axis=1)
        run = Diffusion(grid, 0.5, mode, 0.02 / cells**2, "rk4").solve(cells**2)
        errors.append(np.abs(run.values[-1, :, 0] - mode * np.exp(-2.5 * np.pi**2 * 0.02)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_diffusion_matches_numpy_and_holds_its_border():
    u, diffusivity, (hx, hy) = noise((*PLANE.shape, 2)), noise(PLANE.shape, 1), PLANE.spacing
    run = Diffusion(PLANE, diffusivity, u, 2e-3).solve(15)
    for _ in range(15):
        laplacian = np.diff(u, 2, 0)[:, 1:-1] / hx**2 + np.diff(u, 2, 1)[1:-1] / hy**2
        u[1:-1, 1:-1] += 2e-3 * diffusivity[1:-1, 1:-1, None] * laplacian
    assert_close(run.values[-1], u.reshape(-1, 2), 1e-5)


def test_advection_at_the_stability_limit_is_an_exact_shift():
    u = noise(41)
    assert_close(
        Advection(LINE, 0.5, u, 0.1).solve(7).values[-1, :, 0], np.r_[np.zeros(7), u[:-7]], 1e-5
    )
    u = noise(PLANE.shape)
    run = Advection(PLANE, (0, -1), u, PLANE.spacing[1]).solve(3)
    assert_close(run.values[-1].reshape(u.shape), np.pad(u[:, 3:], ((0, 0), (0, 3))), 1e-5)


@pytest.mark.parametrize("side", [1, -1])
def test_a_shock_moves_at_the_rankine_hugoniot_speed(side):
    grid = cf.Grid(401, 0, 100)
    initial = side * np.where(grid.points[:, 0] < 10, 4.0, 1.0)[::side]
    w = side * Burgers(grid, 0, initial, 0.04).solve(500).values[-1, ::side, 0]
    assert grid.points[np.argmax(w < 2.5), 0] == pytest.approx(10 + 2.5 * 20, abs=0.5)


def test_burgers_in_a_plane_matches_a_plain_finite_volume_step():
    grid = cf.Grid((12, 9), 0, (1, 2))
    w, rate = noise((12, 9)) - 0.5, np.full((12, 9), 0.3)
    held = np.zeros((12, 9), bool)
    for axis, spacing in enumerate(grid.spacing):
        own, padded = np.moveaxis(held, axis, 0), np.moveaxis(w, axis, 0)
        own[0], own[-1] = own[0] | (padded[0] >= 0), own[-1] | (padded[-1] < 0)
        padded = np.vstack([padded[:1], padded, padded[-1:]])
        fluxes = (padded[:-1].clip(0) ** 2 + padded[1:].clip(None, 0) ** 2) / 2
        rate -= np.moveaxis(np.diff(fluxes, axis=0), 0, axis) / spacing
    found = Burgers(grid, 0.3, w, 0.02).solve(1).values[1].reshape(12, 9)
    assert_close(found, w + 0.02 * rate * ~held, 1e-6)


def test_burgers_settles_where_the_flux_balances_the_source():
    w = Burgers(LINE, 0.75, np.ones(41), 0.02).solve(400).values[-1, :, 0]
    assert_close(w, np.sqrt(1 + 1.5 * LINE.points[:, 0]), 1e-4)


def test_analytic_rates_use_the_networks_derivatives():
    places, q = 0.1 + 0.8 * noise((9, 2)), [0.3, -0.2]

    def rate(field, problem, x):
        return cf.Simulator(field, problem, x, q, gradients="analytic").update()

    field = random_field(m=2, d=1, activation="sine")
    u, slope = autograd(field, places, q), 1 + PLANE.points[:, 0]
    assert_close(
        rate(field, Diffusion(PLANE, slope, 0, 1e-4), places),
        (1 + places[:, :1]) * u.laplacian,
        1e-4,
    )
    assert_close(rate(field, Advection(PLANE, (2, -1), 0, 1e-3), places), u.dx @ (-2, 1), 1e-4)
    found = rate(field, Burgers(PLANE, 2, 1, 1e-3), places)
    assert_close(found, 2 - u.value * u.dx.sum(axis=-1), 1e-4)
    field, x = random_field(m=1, d=1, activation="sine"), places[:, :1]
    u = autograd(field, x, q)
    assert_close(
        rate(field, Burgers(LINE, LINE.points, 1, 0.01), x), x - u.value * u.dx[..., 0], 1e-4
    )


@pytest.mark.parametrize(
    ("grid", "build"),
    [
        (PLANE, lambda u: Diffusion(PLANE, noise(PLANE.shape), u, 1e-3)),
        (PLANE, lambda u: Advection(PLANE, noise((*PLANE.shape, 2)) - 0.5, u, 0.01)),
        (LINE, lambda u: Burgers(LINE, 0.3, u, 0.01)),
        (PLANE, lambda u: Burgers(PLANE, 0.3, u, 1e-3)),
    ],
)
def test_numerical_rates_are_the_full_order_solvers(grid, build):
    field = random_field(m=len(grid.shape), d=1, activation="sine")
    problem = build(field(grid.points, [0.3, -0.2]))
    chosen = [len(grid.points) - 1, 0, 21, 22, 23, 30, 39]
    change = np.diff(problem.solve(1).values, axis=0)[0, chosen]
    np.testing.assert_allclose(
        problem.dt * cf.Simulator(field, problem, chosen, [0.3, -0.2]).update(), change, atol=2e-7
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Diffusion(LINE, 1, noise(41), 0.00126), "unstable.*limit is 0.00125"),
        (lambda: Advection(LINE, -2, noise(41), 0.03), "unstable.*limit is 0.025"),
        (lambda: Burgers(LINE, 0, 5, 0.02), "unstable.*limit is 0.01"),
        (lambda: Burgers(LINE, 30, 1, 0.04), "diverged.*smaller dt"),
        (lambda: Diffusion(LINE, -1, 0, 1e-4), "must not be negative"),
        (lambda: Diffusion(PLANE, 1, noise((22, 13)), 1e-4), r"grid's shape \(13, 22\)"),
        (lambda: Burgers(PLANE, 0, 1, 0.1), "unstable"),
        (lambda: Diffusion(LINE, 1, 0, 1e-4, "rk5"), "Did you mean 'rk4'"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(cf.CromError, match=message):
        build().solve(200)
