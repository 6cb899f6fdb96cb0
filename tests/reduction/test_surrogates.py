"""Predictions over many parameters, where plain interpolation misses."""

import crom_fast as cf
import fmpy
import numpy as np
import pytest
from closed import STRIP, X, cooled_strip, designs
from crom_fast.decoders import ScaledField
from crom_fast.reduction import budget
from oracles import random_field
from solvers import variation_error

pytestmark = pytest.mark.filterwarnings("ignore:The model misses")


def errors_of(model):
    errors = []
    for run in (cooled_strip(*design) for design in designs(30, *STRIP, 1)):
        found = model.predict(run["parameters"])
        errors.append(variation_error(found.decode_all(), run["values"]))
        assert not found.trusted or errors[-1] < 3 * max(found.error_estimate, 0.01)
    return np.array(errors)


def test_a_surrogate_halves_the_error_and_can_be_handed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "_PLAIN_SECONDS", 8.0)
    runs = [cf.Snapshots(**cooled_strip(*design)) for design in designs(30, *STRIP, 0)]
    cf.reduce(runs, outputs={"outlet": np.eye(len(X))[-1]}).save(tmp_path / "model")
    model = cf.load(tmp_path / "model")
    assert errors_of(model).mean() < 0.5 * errors_of(cf.reduce(runs, decoder="linear")).mean()
    model.export(path := tmp_path / "strip.fmu")
    new = cooled_strip(2, 0.01, 400, 0.5)["parameters"]
    outlet = fmpy.simulate_fmu(path, start_values=new)["outlet"][-1]
    assert outlet == pytest.approx(model.predict(new).decode()[-1, 0], rel=1e-5)


def test_a_scaled_field_and_its_derivatives_follow_from_its_members():
    members, x, q = (
        [random_field(seed, 2, 3, 2, [16, 16]) for seed in (0, 1)],
        X[:10].reshape(5, 2),
        [0.1, 0.2, -0.3],
    )
    needs = {"dx": True, "dq": True, "laplacian": True, "hessian": True}
    found = ScaledField(members, [5, 7]).evaluate(x, [*q, np.log(6)], **needs)
    each = [member.evaluate(x, q, **needs) for member in members]
    value, dx, dq, laplacian, hessian = (3 * (a + b) for a, b in zip(*each, strict=True))
    expected = value + np.array([5, 7]), dx, np.dstack([dq, value]), laplacian, hessian
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-5)
