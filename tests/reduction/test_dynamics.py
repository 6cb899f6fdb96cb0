"""Models that step, from frames and their inputs alone."""

import crom_fast as cf
import equations
import fmpy
import numpy as np
import pytest
from closed import TIMES, X, radiating_fin, shaken_beam, signal
from solvers import variation_error

LONG = 0.01 * np.arange(601)
CHIRP = 0.5 + 0.4 * np.sin(2 * LONG[:-1] ** 2)
TIP = {"tip": np.eye(len(X))[-1]}


def fins(count):
    return [cf.Snapshots(**radiating_fin(signal(seed))) for seed in range(count)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    cf.reduce(fins(4), 0.005, outputs=TIP).save(path := tmp_path_factory.mktemp("fin") / "model")
    return cf.load(path)


def error_of(model, run):
    found = model.predict(run.get("parameters") or {}, run["times"], run["inputs"])
    error = variation_error(found.decode_all(), run["values"])
    assert not found.trusted or error < 3 * max(found.error_estimate, model.validation.tolerance)
    return error, found


def test_it_follows_a_new_kind_of_signal_for_three_times_as_long(model):
    error, found = error_of(model, truth := radiating_fin(CHIRP, times=LONG))
    tip = truth["values"][:, -1, 0]
    assert error < 0.01
    assert np.abs(found.outputs["tip"] - tip).max() < 0.01 * np.ptp(tip)


def test_a_loop_and_an_fmu_give_its_prediction(model, tmp_path):
    expected, simulator = model.predict(inputs={"power": 0.6}), cf.Simulator(model)
    simulator.set(power=0.6)
    for _ in TIMES[1:]:
        simulator.step()
    assert simulator.trusted
    assert simulator.outputs["tip"] == pytest.approx(expected.outputs["tip"][-1], rel=1e-9)
    model.export(path := tmp_path / "fin.fmu")
    result = fmpy.simulate_fmu(path, start_values={"power": 0.6}, output_interval=0.01)
    np.testing.assert_allclose(result["tip"], expected.outputs["tip"], rtol=1e-6)


@pytest.mark.parametrize("power", [3, -1, 30])
def test_an_input_beyond_the_runs_is_never_trusted(model, power):
    try:
        assert "power" in model.predict(times=LONG, inputs={"power": power}).doubt
    except cf.DivergenceError:
        assert power == 30 or power < 0


def test_two_runs_are_enough():
    assert error_of(cf.reduce(fins(2)), radiating_fin(signal(9)))[0] < 0.01


def test_noise_does_not_enter_the_dynamics():
    runs, rng = [radiating_fin(signal(seed)) for seed in range(4)], np.random.default_rng(0)
    for run in runs:
        run["values"] += 0.02 * run["values"].std() * rng.standard_normal(run["values"].shape)
    with pytest.warns(UserWarning, match="noise included"):
        model = cf.reduce([cf.Snapshots(**run) for run in runs])
    assert error_of(model, radiating_fin(signal(9)))[0] < 0.015


def test_a_parameter_beside_an_input():
    runs = [radiating_fin(signal(n), k) for n, k in enumerate(np.geomspace(0.2, 0.6, 6))]
    model = cf.reduce([cf.Snapshots(**run) for run in runs])
    assert error_of(model, radiating_fin(signal(9), 0.37))[0] < 0.01


def test_a_structure_of_which_only_displacements_were_saved():
    model = cf.reduce([cf.Snapshots(**shaken_beam(signal(seed))) for seed in range(4)])
    assert error_of(model, shaken_beam(CHIRP, LONG))[0] < 0.01


def test_a_structure_that_stiffens():
    """A linear map, or a quadratic one, is tens of percent off."""
    equation = cf.Equation(**equations.taut_string(21) | {"steps": 400})
    runs = [
        equation.solve({"tension": 1}, {"force": 40 * np.tile(signal(seed), 2) - 20})
        for seed in range(5)
    ]
    given = [cf.Snapshots(run.points, run.values, run.times, inputs=run.inputs) for run in runs]
    truth = {"times": runs[4].times, "inputs": runs[4].inputs, "values": runs[4].values}
    assert error_of(cf.reduce(given[:4], 0.06), truth)[0] < 0.05


def test_runs_with_other_inputs_are_refused():
    other = radiating_fin(signal(1)) | {"inputs": {"watts": signal(1)}}
    with pytest.raises(cf.CromError, match=r"runs\[1\] has other inputs"):
        cf.reduce([*fins(1), cf.Snapshots(**other)])
