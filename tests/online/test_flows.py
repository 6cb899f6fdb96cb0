"""Fluids on the modes of a linear decoder, against the full-order solver."""

import pickle
from functools import cache

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.base import core
from crom_fast.problems import Fluid
from crom_fast.projection.flow_basis import FlowBasis
from crom_fast.projection.regression import sparse_fit
from oracles import relative
from scipy.interpolate import RegularGridInterpolator

STEPS, GRID = 80, cf.Grid((57, 25), (1, -1), (7, 2))


def channel(inflow, viscosity, initial, dt=0.2, row=9):
    blocked = np.zeros((56, 24))
    blocked[8:13, row : row + 5] = 1
    return Fluid(GRID, viscosity, initial, dt, inflow, blocked)


@cache
def wake(inflow, viscosity):
    start = channel(inflow, viscosity, (inflow, 0))
    return channel(inflow, viscosity, start.solve(400).values[-1]).solve(STEPS)


@pytest.fixture(scope="module")
def runs():
    return [wake(inflow, nu) for inflow in (0.45, 0.5, 0.55) for nu in (0, 0.002)]


@pytest.fixture(scope="module")
def model(runs):
    model = cf.train(runs, 32, decoder="linear")
    model.samples = cf.select_samples(model, runs)
    return model


def test_a_wake_keeps_its_phase_without_a_pressure_solve(model, runs, monkeypatch):
    truth = wake(0.48, 0.0012)
    monkeypatch.setattr(truth.problem.domain, "project", None)
    simulator = cf.Simulator(model, truth.problem)
    frames = simulator.run(STEPS).decode_all()
    nearest = min(relative(run.values[-1], truth.values[-1]) for run in runs)
    assert relative(frames[-1], truth.values[-1]) < min(0.02, nearest / 4)
    assert len(simulator.points) <= 256
    np.testing.assert_allclose(frames[:, :24, 0], 0.48, atol=1e-4)


def test_a_longer_step_is_made_of_the_rules_own(model):
    problem = wake(0.48, 0.0012).problem
    short, long = (cf.Simulator(model, problem, dt=k * 0.2).run(40 // k) for k in (1, 4))
    np.testing.assert_allclose(long.latents, short.latents[::4], atol=2e-3)


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
@pytest.mark.parametrize("change", [{"viscosity": 0.02}, {"dt": 0.1}, {"row": 10}])
def test_where_the_rule_does_not_hold_all_faces_are_used(model, runs, change):
    problem = channel(**{"inflow": 0.5, "viscosity": 0, "initial": runs[2].values[0]} | change)
    with pytest.warns(UserWarning, match="steps on all points"):
        plain = cf.Simulator(model, problem).run(5)
    whole = cf.Simulator(model, problem, "all").run(5)
    np.testing.assert_array_equal(plain.latents, whole.latents)


def test_a_subclass_with_its_own_equation_gets_no_rule(model, runs):
    class Stirred(Fluid):
        def restrict(self, where):
            return super().restrict(where)

    like = runs[0].problem
    problem = Stirred(GRID, 0, like.initial, like.dt, like.inflow, like.blocked)
    assert cf.Simulator(model, like).samples.rule
    with pytest.warns(UserWarning, match="its own equation"):
        assert cf.Simulator(model, problem).samples.rule is None


@pytest.mark.filterwarnings("ignore:The samples' rule")
def test_another_models_rule_is_not_used(model, runs):
    other = cf.train(runs[:4], 32, decoder="linear")
    assert len(cf.Simulator(other, runs[0].problem, model.samples).points) == len(runs[0].points)


def test_the_rule_survives_a_file_and_a_pickle(model, runs, tmp_path):
    model.save(tmp_path / "wake")
    first = cf.Simulator(model, runs[1].problem)
    others = (
        cf.Simulator(cf.load(tmp_path / "wake"), runs[1].problem),
        pickle.loads(pickle.dumps(first)),
    )
    expected = first.run(10).latents
    for simulator in others:
        assert simulator.samples.rule
        np.testing.assert_allclose(simulator.run(10).latents, expected, atol=1e-5)


def test_tracers_find_what_scipy_interpolates(model, runs):
    domain, q = runs[0].problem.domain, model.latents[3][17]
    faces = np.arange(0, len(domain.points), 7)
    found = FlowBasis(model.field, domain, 0.2).tracers(faces).native.look_upstream(q[None])[0]

    def velocity(latent, places):
        parts = domain.split(domain.across(model.field(domain.points, latent)).astype(float))
        columns = []
        for axis, part in enumerate(parts):
            x, y = (np.unique(own) for own in domain.points[domain.axes == axis].T)
            inside = places.clip((x[0], y[0]), (x[-1], y[-1]))
            columns.append(RegularGridInterpolator((x, y), part)(inside))
        return np.column_stack(columns)

    places = domain.points[faces]
    departures = places - 0.2 * velocity(q, places - 0.1 * velocity(0 * q, places))
    expected = velocity(q, departures)[np.arange(len(faces)), domain.axes[faces]]
    np.testing.assert_allclose(found, expected, atol=5e-6)


def test_transport_and_the_pressure_make_a_full_order_step(runs):
    flow, domain = runs[1].problem, runs[1].problem.domain
    equation = flow.restrict([0]).update.equation
    before, after = (domain.across(frame) for frame in runs[1].values[:2])
    change = domain.project(core.transport(equation, before, flow.dt))
    np.testing.assert_allclose(before + change, after, atol=2e-6)


def test_a_sparse_fit_finds_the_columns_that_made_the_targets():
    rng = np.random.default_rng(0)
    always, pool = rng.normal(size=(200, 3)), rng.normal(size=(200, 40))
    pool[:, 5], factors = always[:, 1], rng.normal(size=(6, 2))
    targets = np.hstack([pool[:, [2, 11, 30]], always]) @ factors
    chosen, *found = sparse_fit(always, pool, targets, 3)
    assert chosen.tolist() == [2, 11, 30]
    np.testing.assert_allclose(np.vstack(found), factors, atol=1e-4)


@pytest.mark.slow
def test_reduce_solves_runs_between_and_still_predicts():
    runs = [
        cf.Snapshots(run.points, run.values, run.times, run.problem, parameters={"inflow": inflow})
        for inflow in (0.45, 0.5, 0.55)
        for run in [wake(inflow, 0)]
    ]
    model = cf.reduce(runs, tolerance=0.03, max_seconds=1000, decoder="linear")
    truth = wake(0.473, 0)
    trajectory = cf.Simulator(model, truth.problem).run(STEPS)
    assert len(model.latents) == 10
    assert model.validation.met
    assert relative(trajectory.decode(), truth.values[-1]) < 0.02
    assert model.validation.baselines["interpolation"] > 3 * model.validation.error
    assert relative(model.predict({"inflow": 0.5}).decode(), runs[1].values[-1]) < 0.01
