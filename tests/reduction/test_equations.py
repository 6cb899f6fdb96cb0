"""Models of equations from several fields, on cases that they have not seen."""

import copy
import functools
import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import crom_fast as cf
import equations
import numpy as np
import pytest
from crom_fast.errors import DivergenceError, InputError
from equations import eddy_currents, heated_cavity, junction, taut_string, tubular_reactor
from solvers import linear_elements, variation_error

TOLERANCE = 0.005


@functools.cache
def reduced(family):
    equation = cf.Equation(**family())
    return equation, cf.reduce(equation, TOLERANCE)


def fields(run):
    return run.values if run.fields else {None: run.values}


@pytest.mark.parametrize("family", equations.FAMILIES)
def test_a_saved_model_meets_its_tolerance_and_knows_it(family, tmp_path):
    equation, model = reduced(family)
    model.save(tmp_path / "model")
    model, rng = cf.load(tmp_path / "model"), np.random.default_rng(1)
    assert model.validation.met
    assert model.latent_dim < 30
    assert (model.parameters, model.inputs) == (equation.parameters, equation.inputs)
    parameters = {name: rng.uniform(*ends) for name, ends in equation.parameters.items()}
    inputs = {n: lambda t, e=e: 0.8 * e[1] * np.sin(7 * t) for n, e in equation.inputs.items()}
    truth, found = equation.solve(parameters, inputs), model.predict(parameters, inputs=inputs)
    error = max(variation_error(found.decode_all(field=n), v) for n, v in fields(truth).items())
    assert found.trusted
    assert error < min(TOLERANCE, 4 * found.error_estimate)
    if outputs := family().get("outputs"):
        last = {name: values[-1, :, 0].astype(float) for name, values in fields(truth).items()}
        for name, value in outputs(last.get(None, last), SimpleNamespace(**parameters)).items():
            assert found.outputs[name][-1] == pytest.approx(
                value, 0.02, TOLERANCE * np.ptp(found.outputs[name])
            )


@pytest.mark.parametrize("family", [eddy_currents, tubular_reactor, taut_string, heated_cavity])
def test_a_loop_is_a_prediction_and_goes_on_from_a_saved_state(family):
    equation, model = reduced(family)
    parameters = {name: np.mean(ends) for name, ends in model.parameters.items()}
    signals = {name: ends[1] * np.sin(np.arange(30) / 4) for name, ends in model.inputs.items()}
    expected = model.predict(parameters, equation.dt * np.arange(31), signals)
    simulator = cf.Simulator(model, parameters=parameters)

    def loop(simulator, steps):
        readings = []
        for step in steps:
            simulator.set(**{name: signal[step] for name, signal in signals.items()})
            simulator.step()
            readings.append([*simulator.outputs.values(), simulator.error_estimate])
        return np.array(readings)

    loop(simulator, range(10))
    saved, twins = (
        simulator.state,
        [copy.deepcopy(simulator), pickle.loads(pickle.dumps(simulator))],
    )
    first = loop(simulator, range(10, 30))
    np.testing.assert_allclose(
        first[:, :-1].T, [each[11:] for each in expected.outputs.values()], 1e-9
    )
    simulator.set(**{name: ends[0] for name, ends in model.parameters.items()})
    simulator.state = saved
    for each in (simulator, *twins):
        np.testing.assert_array_equal(loop(each, range(10, 30)), first)
    simulator.reset()
    loop(simulator, range(10))
    np.testing.assert_array_equal(simulator.state, saved)


def test_the_estimate_holds_where_a_term_is_linear_in_most_places():
    equation, model = reduced(equations.magnet)
    cases = {n: np.linspace(*ends, 20)[::-1] for n, ends in equation.parameters.items()}
    assert model.predict_batch(cases | {"mu": cases["mu"][::-1]}).trusted.mean() >= 0.9


@pytest.mark.parametrize("signal", [lambda t: 0.8, lambda t: 0.9 * t, lambda t: np.sin(7 * t)])
def test_the_estimate_follows_the_drift_under_a_slow_input(signal):
    (equation, model), case = reduced(equations.voltage_source), {"conductance": 0.13}
    found = model.predict(case, inputs={"source": signal})
    truth = equation.solve(case, {"source": signal}).values
    error = max(variation_error(found.decode_all(field=n), v) for n, v in truth.items())
    assert found.error_estimate == pytest.approx(error, rel=0.3)


def test_a_weak_component_does_not_hide_behind_a_strong_one():
    equation, model = reduced(equations.flame)
    found, truth = model.predict({"a": 3.3}).decode_all(), equation.solve({"a": 3.3}).values
    assert variation_error(found[..., 1:], truth[..., 1:]) < TOLERANCE


def test_a_parameter_changes_in_mid_run():
    x = np.linspace(0, 1, 31)
    rate = lambda u, p: -p.k * u  # noqa: E731
    decay = cf.Equation(
        rate, x, dt=0.1, steps=20, parameters={"k": (1, 3)}, outputs=lambda u, p: {"end": u[-1]}
    )
    simulator = cf.Simulator(cf.reduce(decay), parameters={"k": 1})
    simulator.run(5)
    simulator.set(k=3)
    assert simulator.run(5).outputs["end"][-1] == pytest.approx(1.1**-5 * 1.3**-5, 1e-5)
    assert simulator.trusted
    simulator.set(k=4)
    assert "k = 4 lies outside" in simulator.doubt
    with pytest.raises(InputError, match="'kk' is unknown"):
        simulator.set(k=2, kk=1)
    with pytest.raises(InputError, match=r"finite|NaN"):
        simulator.set(k=np.nan)


def test_a_steady_simulator_follows_its_parameters():
    model, p = reduced(junction)[1], {"doping": 5, "debye": 0.1, "bias": 1}
    simulator = cf.Simulator(model, parameters=p)
    for bias in (1, 0.3):
        simulator.set(bias=bias)
        expected = model.predict(p | {"bias": bias})
        assert simulator.outputs == pytest.approx(
            {n: v[0] for n, v in expected.outputs.items()}, 1e-12
        )
        assert simulator.error_estimate == pytest.approx(expected.error_estimate, 0.05)


def test_a_batch_has_the_solvers_gradients_on_any_number_of_threads():
    (equation, model), given = reduced(junction), junction()
    cases = {"doping": np.linspace(2, 9, 100), "debye": 0.1, "bias": np.linspace(1.5, 0.2, 100)}
    batch, case = (
        model.predict_batch(cases, gradients=True),
        {"doping": 2, "debye": 0.1, "bias": 1.5},
    )
    assert batch.trusted.all()
    assert batch.outputs["field"].shape == (100, 1)

    def field(name, share):
        u = equation.solve(case | {name: case[name] * share}).values.ravel().astype(float)
        return given["outputs"](u, None)["field"]

    for name in ("doping", "debye"):
        slope = (field(name, 1.01) - field(name, 0.99)) / (0.02 * case[name])
        assert batch.gradients["field"][name][0, 0] == pytest.approx(slope, 0.02)
    cf.set_num_threads(1)
    alone = model.predict_batch(cases)
    np.testing.assert_array_equal(alone.outputs["field"], batch.outputs["field"])


def test_a_case_that_fails_is_not_trusted_and_the_others_go_on():
    mass, stiffness = linear_elements(np.linspace(0, 1, 41))
    bratu = cf.Equation(
        lambda u, p: p.k * (mass @ np.exp(u)) - stiffness @ u,
        np.zeros(41),
        fixed=([0, 40], 0),
        parameters={"k": (1, 3.6)},
        outputs=lambda u, p: {"peak": u[20]},
    )
    model = cf.reduce(bratu)
    batch = model.predict_batch({"k": [1, 3.59, 2]})
    assert batch.trusted.tolist() == [True, False, True]
    np.testing.assert_allclose(batch.outputs["peak"][:, 0], [0.14054, np.nan, 0.32895], 5e-3)
    with pytest.raises(DivergenceError, match="Newton's method did not converge"):
        model.predict({"k": 3.59})


def test_each_run_of_a_batch_may_have_its_own_inputs():
    model, signals = reduced(taut_string)[1], np.outer([1, -2, 9], np.sin(np.arange(200) / 9))
    batch = model.predict_batch({"tension": 2}, inputs={"force": signals})
    alone = model.predict({"tension": 2}, inputs={"force": signals[1]})
    np.testing.assert_array_equal(batch.outputs["middle"][1], alone.outputs["middle"])
    assert batch.trusted.tolist() == [True, True, False]


def test_times_may_lie_between_the_steps_and_beyond_the_runs():
    (equation, model), p = reduced(taut_string), {"tension": 1.3}
    truth, found = equation.solve(p, steps=400).values, model.predict(p, [0.015, 3.995])
    assert variation_error(found.decode_all(), (truth[[1, 399]] + truth[[2, 400]]) / 2) < TOLERANCE


def test_runs_of_another_equation_are_named_as_that():
    given = equations.tubular_reactor(30)
    runs = [
        cf.Equation(**given).solve({"damkohler": k}, {"preheat": 10}) for k in (0.5, 0.8, 1.1, 1.5)
    ]
    wrong = cf.Equation(**given | {"mass": {"fuel": 1, "heat": 2}})
    with pytest.warns(UserWarning, match="The equation does not match the runs"):
        model = cf.reduce(runs, equation=wrong)
    assert not model.predict({"damkohler": 1}, inputs={"preheat": 10}).trusted


def test_an_executor_gives_the_same_model():
    equation, model = reduced(junction)
    with ThreadPoolExecutor(2) as pool:
        other = cf.reduce(equation, TOLERANCE, executor=pool)
    np.testing.assert_array_equal(other.field.basis, model.field.basis)
