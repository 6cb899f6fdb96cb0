"""Reduced runs of a System, with each decoder and integrator."""

import copy
import gc
import weakref

import crom_fast as cf
import numpy as np
import pytest
import solvers
from solvers import System, linear_elements, reduced_run, variation_error

INTEGRATORS = ["backward-euler", "crank-nicolson", "euler", "rk4"]


def cooling(rate, integrator="rk4", count=33, order=1):
    x = np.linspace(0, 1, count)
    mass, stiffness = linear_elements(x)
    volumes = mass @ np.ones((count, 1))

    def term(rows):
        return rows, lambda t, u: -rate * volumes[rows] * u**3

    operators = {"term": term, "fixed": ([0, count - 1], 0), "integrator": integrator}
    start, dt = np.sin(np.pi * x) + 0.5 * np.sin(2 * np.pi * x), 0.004
    return System(x, start, dt, mass, 0.01 * stiffness, order=order, **operators).solve(150)


@pytest.fixture(scope="module", params=["linear", "neural"])
def model(request):
    runs = [cooling(rate) for rate in (1, 2, 3)]
    neural = {"latent_dim": 2, "iterations": 700, "width": 24, "depth": 3, "latents": "time"}
    options = neural if request.param == "neural" else {"latent_dim": 6, "decoder": "linear"}
    trained = cf.train(runs, **options)
    trained.samples = cf.select_samples(trained, runs, count=20)
    return trained


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_both_decoders_work_with_every_integrator(model, integrator):
    trajectory, error = reduced_run(model, cooling(2.4, integrator))
    assert len(model.samples) <= 20
    assert error < 0.015
    assert error / 3 < trajectory.error_estimate < 3 * error


def test_a_model_runs_on_another_mesh(model):
    assert reduced_run(model, cooling(2.4, "backward-euler", count=50))[1] < 0.015


def test_a_saved_model_gives_the_same_run_and_estimate(model, tmp_path):
    model.save(tmp_path / "model")
    first, again = (reduced_run(m, cooling(2.4))[0] for m in (model, cf.load(tmp_path / "model")))
    np.testing.assert_array_equal(again.latents, first.latents)
    assert again.error_estimate == first.error_estimate


def test_outputs_are_sums_over_the_decoded_field(model):
    trajectory = reduced_run(model, cooling(2.4))[0]
    weights = np.random.default_rng(0).standard_normal((3, 33, 1)) * (np.arange(33) > 9)[:, None]
    expected = np.einsum("tnd,knd->tk", trajectory.decode_all(), weights)
    np.testing.assert_allclose(trajectory.output(weights), expected, atol=1e-5)
    with pytest.raises(cf.CromError, match="weights must have shape"):
        trajectory.output(weights[:, 1:])


def test_what_cannot_apply_says_so(model):
    run = cooling(2, "backward-euler")
    with pytest.raises(cf.CromError, match="projected whole"):
        cf.Simulator(model, run.problem).project(np.zeros((len(model.samples), 1)))
    with pytest.raises(cf.CromError, match="projected whole"):
        cf.select_samples(model, [run], method="adjoint")


@pytest.mark.parametrize("method", ["uniform", "random", "all"])
def test_plain_samples_serve_a_term(model, method):
    samples = cf.select_samples(model, [cooling(1), cooling(3)], 20, method)
    assert reduced_run(model, cooling(2.4), samples=samples)[1] < 0.02


@pytest.mark.parametrize("integrator", ["newmark", *INTEGRATORS])
def test_a_complete_basis_repeats_a_second_order_run(integrator):
    run = cooling(20, integrator, count=12, order=2)
    field = cf.LinearField(run.points, np.zeros((12, 1)), np.eye(12)[:, None])
    assert reduced_run(cf.Model(field), run)[1] < 1e-4


@pytest.mark.parametrize("projection", ["gauss-newton", "linear"])
@pytest.mark.parametrize("steps", [1200, 20_000])
def test_a_complete_neural_field_repeats_a_second_order_run(projection, steps):
    # g = Σ sin(kπx + qₖ) − sin(kπx) is curved in q, and reaches every small state of five points.
    x, waves = np.linspace(0, 1, 5), np.pi * np.arange(5)[:, None]
    first = np.block([[waves, np.eye(5)], [waves, np.zeros((5, 5))]])
    last = np.repeat([[1.0, -1.0]], 5, axis=1)
    field = cf.NeuralField([first, last], [np.zeros(10), np.zeros(1)], 1, "sine")
    mass, stiffness = linear_elements(x)
    start = 0.25 * np.cos(np.pi * x) + 0.1 * np.cos(2 * np.pi * x)
    run = System(x, start, 1.2 / steps, mass, stiffness, order=2).solve(steps)
    latents = np.random.default_rng(0).uniform(-0.3, 0.3, (50, 5))
    assert reduced_run(cf.Model(field, [latents]), run, projection=projection)[1] < 3e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_trained_network_follows_a_second_order_run(seed):
    runs = [cooling(rate, "newmark", order=2) for rate in (10, 14, 18)]
    model = cf.train(runs, 4, seed=seed, decoder="separable", iterations=400, width=24, depth=2)
    assert reduced_run(model, cooling(16, "newmark", order=2))[1] < 0.03


def test_a_second_order_run_goes_on_in_parts_and_copies():
    runs = [solvers.string(tension) for tension in (0.8, 1.2)]
    model, problem = cf.train(runs, 12, decoder="linear"), solvers.string(1).problem
    model.samples = cf.select_samples(model, runs)
    assert len(model.samples) == 0
    simulator = cf.Simulator(model, problem)
    whole = simulator.run(120)
    simulator.reset()
    simulator.run(70)
    rest = copy.deepcopy(simulator).run(50)
    np.testing.assert_array_equal(rest.latents, whole.latents[70:])
    assert rest.error_estimate == pytest.approx(whole.error_estimate, rel=0.5)


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_fixed_values_may_follow_another_course_than_in_training():
    runs = [solvers.driven_rod(conductivity) for conductivity in (0.2, 0.6)]
    run = solvers.driven_rod(0.3, drive=-2.5)
    found = reduced_run(cf.train(runs, 12, decoder="linear"), run)[0].decode_all()
    assert variation_error(found, run.values) < 1e-3
    np.testing.assert_allclose(found[:, 0], run.values[:, 0], atol=0.01)


@pytest.mark.parametrize("kind", ["System", "Custom"])
def test_an_object_that_owns_its_simulator_is_freed(model, kind):
    class Oven:
        def rate(self, t, *arguments):
            return np.zeros((len(arguments[0]), 1))

    oven, start = Oven(), cooling(2).problem
    problem = cf.problems.Custom(start.points, start.initial, 0.1, oven.rate)
    if kind == "System":
        problem = System(start.points, start.initial, 0.1, term=lambda r, f=oven.rate: (r, f))
    oven.simulator, watched = cf.Simulator(model, problem), weakref.ref(oven)
    gc.collect()
    oven.simulator.step()
    del oven, problem
    gc.collect()
    assert watched() is None


def test_a_stepper_of_ones_own_serves_a_system(model):
    class Midpoint(cf.Stepper):
        def step(self, rate, t, y, dt):
            return y + dt * rate(t + dt / 2, y + dt / 2 * rate(t, y))

    run = cooling(2.4, Midpoint())
    assert variation_error(run.values, cooling(2.4).values) < 1e-3
    assert reduced_run(model, run)[1] < 0.015


def test_sound_in_unlike_units_keeps_its_energy():
    """Pressure and velocity in air, whose coupling is skew-symmetric."""
    x = np.arange(120) / 120
    ahead = 120 * (np.roll(np.eye(120), 1, axis=1) - np.eye(120))
    stiffness = np.kron(ahead, [[0, 0], [1, 0]]) - np.kron(ahead.T, [[0, 1], [0, 0]])
    start = np.column_stack([100 * np.exp(-np.square((x - 0.5) / 0.1)), 0 * x])

    def run(density):
        mass = np.diag(np.tile([1 / 1.4e5, density], 120))
        return System(x, start, 2e-5, mass, stiffness, integrator="crank-nicolson").solve(300)

    model = cf.reduce([run(density) for density in (1, 1.2, 1.4, 1.6)], decoder="linear")
    assert reduced_run(model, run(1.3))[1] < 0.01


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_an_error_of_phase_shows_in_the_estimate():
    runs = [solvers.string(tension) for tension in (0.8, 1.2)]
    model, run = cf.train(runs, 12, decoder="linear"), solvers.string(1)
    model.samples = cf.select_samples(model, runs)
    trajectory = cf.Simulator(model, run.problem, dt=0.04).run(30)
    error = variation_error(trajectory.decode_all(), run.values[::4])
    assert error > 0.05
    assert trajectory.error_estimate == pytest.approx(error, rel=0.2)
    assert not trajectory.trusted
