import crom_fast as cf
import numpy as np
import pytest
from crom_fast.hyperreduction import METHODS, TrainingSet, cubature
from crom_fast.hyperreduction.adjoint import _Search
from crom_fast.projection import nonnegative_fit
from oracles import final_error, rod

pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")


def bare(runs):
    return [cf.Snapshots(run.points, run.values, run.times) for run in runs]


@pytest.fixture(scope="module")
def chosen(rod_model, rod_runs):
    return {method: cf.select_samples(rod_model, rod_runs, 8, method) for method in METHODS}


@pytest.mark.parametrize("method", METHODS)
def test_each_method_gives_distinct_samples_that_work(rod_model, chosen, method):
    samples = chosen[method]
    assert 3 <= len(np.unique(samples.points)) == len(samples) <= (65 if method == "all" else 8)
    assert (samples.weights > 0).all()
    bound = 0.2 if method in ("random", "uniform") else 0.025
    assert final_error(rod_model, rod(0.45, 0.8).solve(60), samples=samples) < bound


def test_the_default_wins_on_the_training_runs(rod_model, rod_runs, chosen):
    errors = {
        method: np.mean([final_error(rod_model, run, samples=samples) for run in rod_runs])
        for method, samples in chosen.items()
    }
    assert errors["auto"] <= 1.03 * min(errors.values())
    assert errors["auto"] == pytest.approx(chosen["auto"].calibration.error, rel=1e-3)
    # On so smooth a rod, even spacing is about as good.
    assert errors["greedy"] < min(1.5 * errors["uniform"], errors["random"])


def test_the_choice_depends_on_no_thread_count(rod_model, rod_runs, chosen):
    cf.set_num_threads(3)
    again = cf.select_samples(rod_model, rod_runs, 8, "adjoint")
    np.testing.assert_array_equal(again.weights, chosen["adjoint"].weights)


@pytest.mark.parametrize("method", ["greedy", "cubature"])
def test_a_tolerance_stops_the_search(rod_model, rod_runs, method):
    samples = cf.select_samples(rod_model, rod_runs, method=method, tolerance=0.01)
    assert len(samples) < 20
    assert np.mean([final_error(rod_model, run, samples=samples) for run in rod_runs]) <= 0.01
    with pytest.warns(UserWarning, match="above the tolerance"):
        cf.select_samples(rod_model, rod_runs, 6, method, tolerance=1e-7)


def test_snapshots_with_no_problem_give_samples_too(rod_model, rod_runs):
    samples = cf.select_samples(rod_model, bare(rod_runs), 16)
    assert final_error(rod_model, rod(0.45, 0.8).solve(60), samples=samples) < 0.015
    with pytest.raises(cf.CromError, match="each run needs its problem"):
        cf.select_samples(rod_model, bare(rod_runs), 16, "greedy")


def test_runs_may_skip_frames_and_differ_from_the_training_runs(rod_model):
    runs = [rod(*pair).solve(60) for pair in ((0.35, 0.9), (0.9, 0.4), (0.5, 0.5))]
    sparse = [
        cf.Snapshots(run.points, run.values[::5], run.times[::5], run.problem) for run in runs
    ]
    samples = cf.select_samples(rod_model, sparse, 10, "adjoint")
    assert np.mean([final_error(rod_model, run, samples=samples) for run in runs]) < 0.01


def test_the_longest_step_ends_the_run_exactly(bar_model):
    assert round(bar_model.samples.longest_dt * 360, 9) in (2, 3)


def test_the_adjoint_predicts_a_change_of_weights(bar_model, bar_runs):
    training = TrainingSet(bar_model, bar_runs[:1], 30)
    search, rng = (
        _Search(training, training.trials),
        np.random.default_rng(0),
    )
    weights = training.candidates.weights / training.candidates.weights.sum()
    change = 0.05 * weights * rng.normal(size=len(weights))
    change -= weights * change.sum()
    measured = (
        search.state(weights + change).residual - search.state(weights - change).residual
    ) / 2
    predicted = search.derivative(search.state(weights)) @ change
    assert np.linalg.norm(predicted - measured) < 0.2 * np.linalg.norm(measured)


def test_pursuit_recovers_a_sparse_solution():
    matrix, truth = np.random.default_rng(0).normal(size=(40, 200)), np.zeros(200)
    truth[[3, 50, 177]] = 1, 0.2, 3
    np.testing.assert_allclose(cubature.pursued(matrix, matrix @ truth, 5), truth, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 2}, "too few samples"),
        ({"method": "gredy"}, "'greedy'"),
        ({"tolerance": 0}, "positive"),
    ],
)
def test_bad_input_is_named(rod_model, rod_runs, options, message):
    with pytest.raises(cf.CromError, match=message):
        cf.select_samples(rod_model, rod_runs, **options)


def test_a_search_that_has_lost_every_sample_does_not_crash():
    assert nonnegative_fit(np.empty((5, 0)), np.ones(5)).shape == (0,)


def test_cubature_matches_the_sums_over_all_points():
    """A twentieth of the points, drawn at random, would miss the narrow bump's mass by far."""
    x, t = np.linspace(0, 1, 80_001), np.linspace(0, 1, 6)[:, None]
    run = cf.Snapshots(
        x, t * np.sin(np.pi * x) + 9 * t**2 * np.exp(-(((x - 0.3) / 2e-4) ** 2)), t[:, 0]
    )
    model = cf.train(run, 2, decoder="linear")
    samples = cf.select_samples(model, run, 24, "cubature")
    modes, whole = (
        model.field.evaluate(samples.points, [0, 0], dq=True).dq[:, 0],
        model.field.basis[:, 0],
    )
    sampled, exact = modes.T * samples.weights @ modes, whole.T.astype(float) @ whole
    ratios = np.linalg.eigvals(np.linalg.solve(exact, sampled))
    assert ratios.max() < 1.05 * ratios.min()
