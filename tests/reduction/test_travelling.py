"""Things that travel: a nonlinear decoder with a learned rate."""

import pickle

import crom_fast as cf
import fmpy
import numpy as np
import pytest
import travelling
from crom_fast.decoders import RadialField, RadialNetwork
from crom_fast.reduction import learned, manifolds, speed
from crom_fast.reduction.budget import Budget
from crom_fast.reduction.cross_validation import CrossValidation
from crom_fast.reduction.learned_family import learned_of_problems
from crom_fast.reduction.phases import phases
from scipy.interpolate import RBFInterpolator
from solvers import variation_error

NEW = {"inflow": 1.13, "source": 0.21}


@pytest.mark.parametrize("inputs", [1, 3])
def test_with_a_centre_on_each_row_the_network_is_the_cubic_spline(inputs):
    rng = np.random.default_rng(0)
    x, y, asked = rng.random((20, inputs)), rng.random((20, 2)), rng.random((9, inputs))
    x[:, 0] = np.linspace(0, 1, 20)
    expected = RBFInterpolator(x, y, kernel="cubic")(asked)
    assert RadialNetwork.fitted(x, y, 20)(asked) == pytest.approx(expected, abs=1e-6)


def test_the_native_decoder_and_its_slopes(backend):
    rng = np.random.default_rng(1)
    points, mean, basis = rng.random((9, 1)), rng.random((9, 2)), rng.random((9, 2, 5))
    network = RadialNetwork(np.array([2, 0.5]), rng.random((39, 3)), rng.normal(size=(5, 42)))
    field, q = RadialField(cf.LinearField(points, mean, basis), network), rng.random(2)

    def exact(q):
        z = q * network.scales
        cubes = np.linalg.norm(np.append(z, 0) - network.centres, axis=1) ** 3
        return mean + basis @ (network.weights @ np.r_[cubes, z, 1])

    found = field.evaluate(points, q, dq=True)
    slopes = np.stack([exact(q + h) - exact(q - h) for h in 1e-6 * np.eye(2)], -1) / 2e-6
    assert found.value == pytest.approx(exact(q), rel=1e-4, abs=1e-4)
    assert found.dq == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_phases_are_the_speeds_of_a_pulse_and_else_the_time():
    t, x = np.linspace(0, 1, 200), np.linspace(0, 1, 150)

    def pulse(speed, height):
        return height * np.exp(-np.square((x - 0.1 - 0.8 * speed * t[:, None]) / 0.03))

    found = phases([t] * 3, [pulse(0.6, 2), pulse(1, 1), pulse(0.85, 3)])
    assert np.array(found) == pytest.approx(np.outer([0.6, 1, 0.85], t), abs=1e-3)
    unlike = [pulse(1, 1) + height * np.sin(9 * x) for height in (0.1, 0.3, 0.5)]
    assert np.array_equal(phases([t] * 3, unlike), [t] * 3)


@pytest.fixture(scope="module")
def tube():
    equation = cf.Equation(**travelling.shock_tube(100))
    return equation, cf.reduce(equation, 0.01)


def test_a_shock_needs_three_latents_and_knows_its_error(tube, tmp_path):
    equation, model = tube
    truth = equation.solve(NEW).values
    model.save(tmp_path / "model.safetensors")
    for own in (model, cf.load(tmp_path / "model.safetensors"), pickle.loads(pickle.dumps(model))):
        run = own.predict(NEW)
        assert (error := variation_error(run.decode_all(), truth)) < 0.005
        assert run.trusted
        assert error / 3 < run.error_estimate < 0.01
    energy = np.square(truth).mean(axis=(1, 2))
    assert np.abs(run.outputs["energy"] - energy).max() < 0.01 * np.ptp(energy)
    assert model.latent_dim == 3
    assert cf.Simulator(model, parameters=NEW).run(200).latents == pytest.approx(run.latents)


def test_what_no_run_showed_is_not_trusted(tube):
    equation, model = tube
    assert not model.predict(NEW, equation.dt * np.arange(250)).trusted
    assert not model.predict(NEW | {"inflow": 1.5}).trusted
    simulator = cf.Simulator(model, parameters=NEW)
    assert simulator.run(100).trusted
    simulator.set(inflow=1.2)
    assert not simulator.run(50).trusted
    with pytest.raises(ValueError, match="their own dt"):
        cf.Simulator(model, parameters=NEW, dt=2 * equation.dt)


def test_it_exports(tube, tmp_path):
    equation, model = tube
    model.export(tmp_path / "tube.fmu")
    found = fmpy.simulate_fmu(tmp_path / "tube.fmu", start_values=NEW, output_interval=equation.dt)
    run = model.predict(NEW)
    assert found["energy"] == pytest.approx(run.outputs["energy"], rel=1e-5)
    assert found["error_estimate"][-1] == pytest.approx(run.error_estimate, rel=1e-3)


def test_from_frames_alone_it_beats_interpolation(tube):
    equation, _ = tube
    grid = [{"inflow": a, "source": b} for a in (1, 1.2, 1.4) for b in (0, 0.15, 0.3)]
    solved = [equation.solve(case) for case in grid]
    runs = [
        cf.Snapshots(run.points, run.values, run.times, parameters=run.parameters) for run in solved
    ]
    model = cf.reduce(runs, 0.015)
    assert variation_error(model.predict(NEW).decode_all(), equation.solve(NEW).values) < 0.01
    assert model.validation.baselines["interpolation"] > 0.05


def hill(height, source=0.0, points=160):
    grid = cf.Grid((points,), 0, 1)
    initial = height * np.exp(-np.square((grid.points[:, 0] - 0.2) / 0.08))
    return cf.problems.Burgers(grid, source, initial, 0.004)


@pytest.fixture(scope="module")
def hills():
    return [hill(height).solve(200) for height in np.linspace(0.8, 1.2, 5)]


def learned_family(runs, tolerance):
    return learned_of_problems(
        CrossValidation(runs, tolerance, Budget(None, lambda *_: None), 0), 1.0
    )


def test_a_family_of_problems_is_known_by_its_start(hills, tmp_path):
    learned_family(hills, 0.01).save(tmp_path / "model.safetensors")
    model, new = cf.load(tmp_path / "model.safetensors"), hill(1.07)
    run = cf.Simulator(model, new).run(200)
    assert variation_error(run.decode_all(), new.solve(200).values) < 0.01
    assert run.trusted
    model.export(tmp_path / "hill.fmu", new)
    found = fmpy.simulate_fmu(tmp_path / "hill.fmu", output_interval=new.dt)
    assert found["q0"] == pytest.approx(run.latents[:, 0], abs=1e-6)

    shifted = cf.problems.Burgers(new.grid, 0.0, np.roll(new.initial, 3), new.dt)
    sourced = cf.problems.Burgers(new.grid, new.points[:, 0], new.initial, new.dt)
    for other in (hill(1.5), hill(1, 0.1), hill(1, points=150), shifted, sourced):
        with pytest.warns(UserWarning, match="rule does not hold"):
            assert not cf.Simulator(model, other).trusted


def test_a_neural_field_takes_over_from_modes_that_miss(hills, monkeypatch):
    monkeypatch.setattr(manifolds, "_MOST_MODES", 8)
    monkeypatch.setattr(manifolds, "_LONGEST", 2.5)
    monkeypatch.setattr(learned, "_MANY_MODES", 4)
    model, new = learned_family(hills, 0.03), hill(1.07)
    assert isinstance(model.field, cf.NeuralField)
    assert (
        variation_error(cf.Simulator(model, new).run(200).decode_all(), new.solve(200).values)
        < 0.03
    )


def test_a_model_that_is_slower_than_its_solver_says_so(hills, monkeypatch):
    model, seconds = learned_family(hills, 0.01), iter([1, 2, 2, 1])
    monkeypatch.setattr(speed, "_step_seconds", lambda run, most: (run(most), next(seconds))[1])
    speed.note_if_slower(model, hill(1), 200)
    assert "slower" not in model.validation.summary
    speed.note_if_slower(model, hill(1), 200)
    assert "slower than the full-order solver" in model.validation.summary
