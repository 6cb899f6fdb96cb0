"""Predictions between runs, and their estimates against the true error."""

import calibration
import crom_fast as cf
import numpy as np
import pytest
from calibration import TIMES, Outcome, Score, X, cooling, fin, reduced
from crom_fast.data import resampled
from crom_fast.geometry import Interpolant, Kriging


@pytest.mark.parametrize("family", calibration.PREDICTIONS)
def test_no_prediction_is_silently_wrong(family):
    score = Score.of(list(calibration.PREDICTIONS[family](1, count=25)))
    assert not score.silently_wrong
    assert score.median < 2.5
    # Runs on a straight branch are met exactly, but nothing says that it goes on between them.
    assert score.median > 0.1 or family == "buckling"


def runs_at(rows, frames=lambda p: fin(p, TIMES), points=lambda p: X):
    names = (dict(zip("ab", p, strict=False)) for p in rows)
    return [
        cf.Snapshots(points(p), frames(p), TIMES, parameters=n)
        for p, n in zip(rows, names, strict=True)
    ]


@pytest.mark.parametrize(
    "known", [np.random.default_rng(0).random((14, 2)), calibration.grid(4, 3)(0)]
)
def test_runs_left_out_in_closed_form_are_those_left_out_by_hand(known):
    plain = (False, False)
    for design in (Interpolant(known, plain, 1), Kriging(known, plain, "matern", (1.0, 2.0), 1e-8)):
        trials = [trial for trial in design.trials for _ in trial.checked]
        for trial, run, weights in zip(trials, *design.left_out, strict=True):
            others = np.setdiff1d(np.arange(len(known)), design.first_runs[trial.left_out])
            if np.array_equal(np.ptp(known[others], axis=0), np.ptp(known, axis=0)):
                expected = design.among(others).weights(known[run])
                np.testing.assert_allclose(weights[others], expected, atol=1e-6)


def test_a_process_finds_which_parameter_matters_and_its_scale():
    known = np.exp(np.random.default_rng(0).uniform(-3, 3, (30, 3)))
    process = Kriging.fitted(known, np.sin(np.log(known[:, 1:2]) * [1, 0.5]))
    lengths = 1 / (process.rates * np.ptp(process.scaled(known), axis=0))
    assert process.logarithmic[1]
    assert lengths[[0, 2]].min() > 30 * lengths[1]


def test_a_saved_process_predicts_the_same(tmp_path):
    model = reduced(runs_at(np.random.default_rng(0).random((20, 2)).tolist()), 0)
    model.save(tmp_path / "model")
    first, second = (m.predict({"a": 0.5, "b": 0.4}) for m in (model, cf.load(tmp_path / "model")))
    assert isinstance(model.predictor.interpolant, Kriging)
    np.testing.assert_array_equal(first.latents, second.latents)
    assert first.error_estimate == pytest.approx(second.error_estimate, rel=1e-9)
    assert first.error_estimate < 0.01


@pytest.mark.parametrize("tie", [lambda a: 273.15 + a, lambda a: 1 / (0.2 + a)])
def test_parameters_that_are_tied_are_trusted_only_together(tie):
    rows = [(a, tie(a)) for a in np.linspace(0, 1, 8)]
    model = reduced(runs_at(rows, lambda p: cooling(p, TIMES)), 0)
    found = Outcome.of(model.predict({"a": 0.5, "b": tie(0.5)}), cooling([0.5], TIMES))
    assert found.trusted
    assert found.error < 0.01
    assert "outside" in model.predict({"a": 0.5, "b": tie(0.1)}).doubt


def test_unlike_runs_with_equal_parameters_are_named():
    runs = runs_at([(a,) for a in np.linspace(0, 1, 7)])
    assert reduced([*runs, runs[3]], 0).validation.error < 0.02
    model = reduced(runs + runs_at([(0.5,)], lambda p: 1.2 * fin(p, TIMES)), 0)
    assert "runs[3] and runs[7] have the same parameters" in model.validation.summary
    assert not model.validation.met
    assert not model.predict({"a": 0.9}).trusted


def test_runs_on_other_shapes_are_named_but_not_those_on_other_meshes():
    rows = [(a,) for a in np.linspace(0, 1, 7)]
    model = reduced(runs_at(rows, points=lambda p: X * (1 + 0.02 * p[0])), 0)
    assert "differ in shape" in model.validation.summary
    assert "differ in shape" in model.predict({"a": 0.4}).doubt
    assert not reduced(runs_at(rows, points=lambda p: X ** (1 + 0.01 * p[0])), 0).predictor.doubt


def test_a_spline_in_time_does_not_ring_at_a_jump():
    times, wanted = np.sort(np.r_[TIMES, 0.5 + 1e-7]), np.linspace(0, 1, 200)

    def path(t):
        return (np.sin(3 * t) + (t > 0.5))[:, None]

    np.testing.assert_allclose(resampled(times, path(times), wanted), path(wanted), atol=1e-5)


def test_an_array_as_a_parameter_is_not_printed():
    with pytest.raises(cf.CromError, match=r"is an array of shape \(161,\)\.$"):
        cf.Snapshots(X, fin([0], TIMES), TIMES, parameters={"a": X})
