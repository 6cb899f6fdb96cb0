"""Runs of several fields, with no equation."""

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.decoders import RadialField
from solvers import variation_error

FINE, COARSE = np.linspace(0, 1, 200), np.linspace(0, 1, 37)


def steady(a):
    """In unlike units. The weak field is the harder one to interpolate."""
    flow = np.c_[1e5 + 1e3 * a * FINE, 1e2 * np.sin(FINE + a)]
    values = {"flow": flow[None], "soot": 1e-6 * np.sin(7 * a * COARSE)[None]}
    return cf.Snapshots({"flow": FINE, "soot": COARSE}, values, [0], parameters={"a": a})


def front(speed):
    times = np.linspace(0, 1, 60)[:, None]
    values = {
        "heat": np.tanh(40 * (FINE - 0.1 - speed * times)),
        "fuel": 1e-3 * np.tanh(10 * (COARSE - 0.1 - speed * times)),
    }
    points = {"heat": FINE, "fuel": COARSE}
    return cf.Snapshots(points, values, times[:, 0], parameters={"speed": speed})


def errors(found, truth):
    return [variation_error(found.decode_all(field=n), v) for n, v in truth.values.items()]


def test_steady_fields_are_interpolated_each_by_its_own_measure(tmp_path):
    cf.reduce([steady(a) for a in np.linspace(1, 2, 13)]).save(tmp_path / "model")
    found = cf.load(tmp_path / "model").predict({"a": 1.46})
    error = max(errors(found, steady(1.46)))
    assert found.trusted
    assert found.error_estimate / 10 < error < min(0.01, 3 * found.error_estimate)
    np.testing.assert_array_equal(found.points["soot"][:, 0], COARSE)


def test_a_weak_field_that_is_missed_is_not_trusted():
    with pytest.warns(UserWarning, match="misses"):
        model = cf.reduce([steady(a) for a in np.linspace(1, 3, 4)])
    assert not model.predict({"a": 2.0}).trusted


def test_fields_that_travel_decode_one_by_one():
    model = cf.reduce([front(speed) for speed in np.linspace(0.4, 0.8, 6)], 0.005)
    assert isinstance(model.field, RadialField)
    assert max(errors(model.predict({"speed": 0.61}), front(0.61))) < 0.01


def test_runs_with_other_fields_are_refused():
    with pytest.raises(cf.CromError, match=r"runs\[1\] has other fields"):
        cf.reduce([steady(1), cf.Snapshots(FINE, FINE[None], [0], parameters={"a": 2})])
