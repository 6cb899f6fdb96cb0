"""Solids on the modes of a linear decoder, against the full-order solver."""

import gc
import pickle
import weakref

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Grip, Plane, Solid
from crom_fast.projection.pursuit import sparse_weights
from oracles import final_error

STEPS = 60


def bar(mu, shape=(13, 5, 5), law=cf.Corotated, spin=(4, 0, 0), dt=1 / 120):
    grips = [Grip((-0.8, 0, 0), (1, 0, 0)), Grip((0.8, 0, 0), (-1, 0, 0), (0.6, 0, 0), spin)]
    mesh = cf.TetMesh.box(shape, (-1.2, -0.4, -0.4), (1.2, 0.4, 0.4))
    return Solid(mesh, law(mu, 2 * mu), 1000, dt, 5, (0, -9.8, 0), grips)


def block(mu, friction):
    floor = Plane((0, -0.1, 0), (0, 1, 0), friction=friction)
    mesh = cf.TetMesh.box((6, 6, 6), (0, 0, 0), (1, 1, 1))
    return Solid(mesh, cf.Corotated(mu, mu), 1000, 1 / 120, 2, (2, -9.8, 0), [floor])


def reduced(make, rank=24):
    runs = [make(mu).solve(STEPS) for mu in (5e4, 6e4, 7e4, 8e4)]
    model = cf.train(runs, rank, decoder="linear")
    model.samples = cf.select_samples(model, runs)
    return model


def error(model, problem, stride=1):
    found = cf.Simulator(model, problem, dt=stride * problem.dt).run(STEPS // stride).decode_all()
    truth = problem.solve(STEPS).values[::stride]
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.fixture(scope="module")
def model():
    return reduced(bar)


def test_an_unseen_material_follows_full_order(model):
    assert 0 < len(model.samples) <= 8 * 24
    assert error(model, bar(6.5e4)) < 0.01
    assert error(model, bar(6.5e4), stride=2) < 0.015
    assert cf.Simulator(model, bar(6.5e4)).run(STEPS).trusted


def test_long_steps_keep_the_speed_of_waves():
    def make(mu):
        return bar(mu, dt=1 / 480)

    model, problem = reduced(make), make(6.5e4)
    short, long = (cf.Simulator(model, problem, dt=k * problem.dt) for k in (1, 6))
    assert long.substeps <= 2
    wanted, found = short.run(STEPS).decode_all()[::6], long.run(STEPS // 6).decode_all()
    assert np.linalg.norm(found - wanted) < 0.001 * np.linalg.norm(wanted)


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
@pytest.mark.parametrize("rank", [2, 3, 4])
def test_few_modes_do_as_well_by_the_rule_as_on_all_vertices(rank):
    """At r = 3, a shape of the body has a faint trace in the grips, and must not follow them."""
    case = cf.load_case("torsion-neural").changed({"setup.vertices": [14, 5, 5]})
    *runs, truth = (case.problem(mu=mu, lam=3e4).solve(case.steps) for mu in (6e3, 2e4, 1.3e4))
    model = cf.train(runs, rank, decoder="linear")
    on_all = final_error(model, truth)
    model.samples = cf.select_samples(model, runs)
    assert final_error(model, truth) < 1.3 * on_all


def test_the_other_law():
    def make(mu):
        return bar(mu, law=cf.NeoHookean)

    assert error(reduced(make), make(6.5e4)) < 0.01


def test_another_mesh_gets_its_own_rule(model):
    assert error(model, bar(6.5e4, (13, 4, 4))) < 0.08


@pytest.mark.parametrize("friction", [None, 0.0, 0.4])
def test_contact(friction):
    assert error(reduced(lambda mu: block(mu, friction)), block(6.5e4, friction)) < 0.04


def test_grips_that_the_modes_cannot_follow_are_not_trusted(model):
    with pytest.warns(cf.DriftWarning):
        assert not cf.Simulator(model, bar(6.5e4, spin=(0, 2, 0))).run(STEPS).trusted


def test_a_subclass_keeps_its_own_equation(model):
    class Stiffened(Solid):
        def restrict(self, where):
            return bar(8e4).restrict(where)

    like = bar(5e4)
    problem = Stiffened(like.mesh, like.material, 1000, like.dt, 5, like.gravity, like.boundaries)
    with pytest.warns(UserWarning, match="its own equation"):
        found = cf.Simulator(model, problem).run(STEPS).decode_all()
    stiff, soft = (np.linalg.norm(found - bar(mu).solve(STEPS).values) for mu in (8e4, 5e4))
    assert stiff < 0.3 * soft
    assert cf.select_samples(model, problem.solve(STEPS), method="cubature").rule is None


def test_another_count_of_grips_is_refused(model):
    with pytest.raises(ValueError, match="2 grips, but this one has 0"):
        cf.Simulator(model, block(6.5e4, None))


def test_a_saved_model_takes_the_same_steps(model, tmp_path):
    model.save(tmp_path / "model.safetensors")
    first, second = (
        cf.Simulator(own, bar(6.5e4)).run(STEPS).latents
        for own in (model, cf.load(tmp_path / "model.safetensors"))
    )
    np.testing.assert_allclose(first, second, atol=1e-5)


def test_a_copy_and_a_reset_remember_contacts_rightly():
    simulator = cf.Simulator(reduced(lambda mu: block(mu, None)), block(6.5e4, None))
    simulator.run(STEPS // 2)
    copy = pickle.loads(pickle.dumps(simulator))
    last = simulator.run(STEPS // 2).latents[-1]
    np.testing.assert_allclose(copy.run(STEPS // 2).latents[-1], last, atol=1e-4)
    simulator.reset()
    np.testing.assert_allclose(simulator.run(STEPS).latents[-1], last, atol=1e-4)


def test_a_projection_goes_with_its_model():
    model = reduced(bar)
    cf.Simulator(model, bar(6.5e4)).run(1)
    rule = weakref.ref(model.samples.rule)
    del model
    gc.collect()
    assert rule() is None


def test_pursuit_finds_a_sparse_sum():
    columns = np.random.default_rng(0).standard_normal((200, 80)).astype(np.float32)
    chosen, weights = sparse_weights(columns, np.array([1, 2, 3]) @ columns[[5, 50, 150]], 3)
    assert sorted(chosen) == [5, 50, 150]
    np.testing.assert_allclose(weights[np.argsort(chosen)], [1, 2, 3], rtol=1e-4)
