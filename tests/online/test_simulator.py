import warnings

import crom_fast as cf
import numpy as np
import oracles
import pytest
from oracles import assert_close, autograd, final_error, random_field, relative, rod, twisted_bar

pytestmark = pytest.mark.filterwarnings("error::crom_fast.DriftWarning")


def test_a_solid_step_is_the_documented_one(device):
    problem, field = twisted_bar(shape=(9, 4, 4)), random_field(r=3, activation="sine")
    field = cf.NeuralField([*field.weights[:-1], field.weights[-1] / 5], field.biases, 3, "sine")
    mesh, dt, rng = problem.mesh, problem.dt, np.random.default_rng(0)
    chosen, weights = rng.choice(len(mesh.points), 25, replace=False), rng.random(25)
    q, velocity = np.zeros(3), np.zeros_like(mesh.points)
    for step in range(8):
        u = autograd(field, mesh.points, q)
        velocity = oracles.next_velocity(problem, mesh.points + u.value, velocity, step * dt, dt)
        roots = np.sqrt(weights).repeat(3)
        w = np.linalg.lstsq(
            u.dq[chosen].reshape(-1, 3) * roots[:, None], velocity[chosen].ravel() * roots
        )[0]
        q, velocity = q + dt * w, u.dq @ w
    simulator = cf.Simulator(
        field, problem, cf.Samples(mesh.points[chosen], weights), np.zeros(3), device=device
    )
    assert_close(simulator.run(8).latents[-1], q, 1e-4)


def test_an_unseen_material_beats_the_nearest_run(bar_model, bar_runs):
    truth = twisted_bar(9500, 30000).solve(60)
    nearest = min(relative(run.values[-1], truth.values[-1]) for run in bar_runs)
    assert final_error(bar_model, truth) < nearest / 2
    assert final_error(bar_model, truth, dt=bar_model.samples.longest_dt) < nearest / 2


@pytest.mark.parametrize("gradients", ["numerical", "analytic"])
@pytest.mark.parametrize("projection", ["linear", "gauss-newton"])
@pytest.mark.parametrize("integrator", ["euler", "rk4"])
def test_every_scheme_follows_unseen_diffusivities(rod_model, gradients, projection, integrator):
    truth = rod(0.45, 0.8, integrator=integrator).solve(60)
    assert final_error(rod_model, truth, gradients=gradients, projection=projection) < 0.015


def test_samples_serve_another_grid_and_places_off_any_grid(rod_model):
    assert final_error(rod_model, rod(0.45, 0.8, points=129).solve(240)) < 0.015
    places = np.linspace(0.013, 0.981, 30)[:, None]
    assert (
        final_error(rod_model, rod(0.45, 0.8).solve(60), samples=places, gradients="analytic")
        < 0.015
    )
    np.testing.assert_array_equal(
        cf.Simulator(rod_model, rod(), places, gradients="analytic").points, places
    )


@pytest.mark.parametrize("name", ["rod", "bar"])
def test_run_step_and_the_three_parts_agree(request, name):
    simulator = cf.Simulator(
        request.getfixturevalue(f"{name}_model"), rod() if name == "rod" else twisted_bar()
    )
    whole = simulator.run(12)
    assert simulator.time == pytest.approx(12 * simulator.dt)
    simulator.reset()
    for _ in range(4):
        simulator.step()
        u = simulator.evaluate(laplacian=True)
        assert_close(
            u.laplacian, autograd(whole.field, simulator.points, simulator.q).laplacian, 1e-3
        )
        simulator.project(simulator.update())
    rest = simulator.run(4)
    np.testing.assert_array_equal(rest.latents, whole.latents[8:])
    np.testing.assert_allclose(rest.times, whole.times[8:])
    np.testing.assert_array_equal(rest.indicator, whole.indicator[8:])


def test_a_batch_equals_single_runs(bar_model):
    problems = [twisted_bar(mu) for mu in (7000, 9000, 12000, 15000, 19000)]
    for problem, batched in zip(
        problems, cf.Simulator.run_batch(bar_model, problems, 30), strict=True
    ):
        np.testing.assert_array_equal(
            batched.latents, cf.Simulator(bar_model, problem).run(30).latents
        )


def test_each_simulator_starts_from_its_own_initial_state(rod_model, rod_runs):
    for frame in (0, 40, 40, 0):
        state = rod_runs[4].values[frame]
        simulator = cf.Simulator(rod_model, rod(initial=lambda x, state=state: state))
        assert relative(simulator.run(0).decode(), state) < 0.01


def test_a_trajectory_decodes_anywhere(rod_model):
    trajectory = cf.Simulator(rod_model, rod()).run(10)
    x = np.array([0.123, 0.777])
    assert_close(
        trajectory.decode(0, x)[:, 0], np.sin(4 * np.pi * x) + 0.5 * np.sin(np.pi * x), 0.01
    )
    np.testing.assert_array_equal(
        trajectory.decode_all([2, -1]), [trajectory.decode(2), trajectory.decode()]
    )
    with pytest.raises(IndexError, match="0 to 10"):
        trajectory.decode(11)


@pytest.mark.parametrize("projection", ["linear", "gauss-newton"])
def test_a_rank_deficient_jacobian_takes_the_shortest_step(projection):
    field = cf.NeuralField([[[0, 1, 1, 0]]], [[0]], 1)
    decay = cf.problems.Custom([0, 1, 2], [2, 2, 2], 0.1, lambda t, x, u: -u.value, needs=())
    q = cf.Simulator(field, decay, q0=[1, 1, 5], projection=projection).run(3).latents[-1]
    np.testing.assert_allclose(q, [0.9**3, 0.9**3, 5], rtol=1e-5)


@pytest.mark.parametrize("projection", ["linear", "gauss-newton"])
@pytest.mark.parametrize(("integrator", "order"), [("euler", 1), ("rk4", 4)])
def test_order_of_convergence(projection, integrator, order):
    field = cf.NeuralField([[[0, 1]], [[1]]], [[0], [0]], 1, "sine")
    errors = []
    for steps in (3, 6):
        problem = cf.problems.Custom(
            [0], [0.5], 1 / steps, lambda t, x, u: -(1 + t) * u.value, (), integrator
        )
        trajectory = cf.Simulator(field, problem, q0=[np.arcsin(0.5)], projection=projection).run(
            steps
        )
        errors.append(abs(trajectory.decode().item() - 0.5 * np.exp(-1.5)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.5)


def test_the_indicator_is_quiet_between_the_training_runs(rod_model, bar_model):
    for pair in np.random.default_rng(0).uniform(0.3, 1, (10, 2)):
        assert 0 < cf.Simulator(rod_model, rod(*pair)).run(60).indicator.max() < 1
    for mu, lam in ((7000, 60000), (9500, 30000), (17000, 15000)):
        assert cf.Simulator(bar_model, twisted_bar(mu, lam)).run(60).trusted


@pytest.mark.parametrize(
    ("name", "problem", "cause"),
    [
        ("rod", rod(0.0, 4.0), "at step"),
        ("rod", rod(initial=lambda x: np.sin(7 * np.pi * x)), "initial state"),
        ("bar", twisted_bar(150000, 30000), "at step"),
    ],
)
def test_the_indicator_fires_once_far_outside(request, name, problem, cause):
    simulator = cf.Simulator(request.getfixturevalue(f"{name}_model"), problem)
    for advance in (lambda: simulator.run(50), lambda: [simulator.step() for _ in range(50)]):
        simulator.reset()
        with pytest.warns(cf.DriftWarning, match=cause) as caught:
            advance()
        assert [warning.filename for warning in caught] == [__file__]


def test_a_run_that_blows_up_raises_and_keeps_its_steps():
    field = cf.NeuralField([[[0, 1]]], [[0]], 1)
    growth = cf.problems.Custom([0], [1], 1, lambda t, x, u: 9 * u.value, needs=())
    simulator = cf.Simulator(field, growth, q0=[2], projection="linear")
    with pytest.raises(cf.DivergenceError, match=r"step 15 .*first 14 steps") as caught:
        simulator.run(100)
    np.testing.assert_allclose(
        caught.value.trajectory.latents[:, 0], 2 * 10.0 ** np.arange(15), rtol=1e-5
    )
    with pytest.raises(cf.DivergenceError, match="step 15"):
        simulator.step()
    assert simulator.q == pytest.approx(2e14, rel=1e-5)


def test_an_unstable_reduced_solid_raises(bar_model):
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(cf.DivergenceError, match="smaller dt"),
    ):
        cf.Simulator(bar_model, twisted_bar(1e9, 1e9)).run(200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": [1, 65]}, "index 65, which is out of range"),
        ({"samples": [1, -1]}, "index -1"),
        ({"samples": [4, 4, 4, 5]}, "too few distinct samples"),
        ({"samples": []}, "too few samples"),
        ({"samples": [0.5, 1.5]}, "integer indices"),
        ({"samples": [[9.0], [0.1], [0.2]]}, "outside"),
        ({"q0": [0, 0]}, r"q0 must have shape \(3,\)"),
        ({"dt": 0}, "positive"),
        ({"projection": "gauss_newton"}, "Did you mean 'gauss-newton'"),
    ],
)
def test_bad_options_are_named(rod_model, options, message):
    with pytest.raises(cf.CromError, match=message):
        cf.Simulator(rod_model, rod(), **options)


def test_a_wrong_pairing_is_named(rod_model):
    with pytest.raises(cf.CromError, match="1 space dimensions"):
        cf.Simulator(rod_model, twisted_bar())
    with pytest.raises(cf.CromError, match="Pass q0"):
        cf.Simulator(rod_model.field, rod())
