"""The one call, on solvers that were written without the package."""

import pickle
import time
import warnings
from dataclasses import replace

import crom_fast as cf
import families
import numpy as np
import pytest
import solvers
from crom_fast.reduction import budget
from scipy.interpolate import CubicSpline
from solvers import System, reduced_run, run_of, variation_error, without_problem

# Training parameters, unseen ones, and the arguments of runs that are unlike all of those.
SOLVERS = {
    "driven_rod": ((0.05, 0.15, 0.5, 1.5), (0.08, 1), [(0.005,), (20,), (0.3, 1, 300)]),
    "string": ((0.6, 0.9, 1.2, 1.5), (0.7, 1.3), [(4,), (1, 0.7)]),
    "reactor": ((2, 4, 6, 8), (3, 7), [(0.3,), (40,)]),
    "ring": ((0.6, 0.8, 1, 1.2), (0.7, 1.1), [(1.5,), (1, 400), (1, 200, 0.05, 400, 0.2)]),
}


def reduce(runs, **options):
    return cf.reduce(runs, **{"decoder": "linear", "max_seconds": 1000} | options)


@pytest.fixture(scope="module", params=SOLVERS)
def reduced(request):
    solver, (train, unseen, unlike) = getattr(solvers, request.param), SOLVERS[request.param]
    model = reduce([solver(value) for value in train], decoder="auto")
    return model, [solver(value) for value in unseen], [solver(*each) for each in unlike]


def test_unseen_runs_meet_the_tolerance_and_are_trusted(reduced):
    model, unseen, _ = reduced
    assert model.validation.met
    assert model.validation.error < model.validation.baselines["interpolation"]
    for run in unseen:
        trajectory, error = reduced_run(model, run)
        assert error < 0.01
        assert trajectory.trusted
        assert reduced_run(model, run, dt=min(model.samples.longest_dt, run.times[1]))[1] < 0.01


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_the_estimate_follows_the_error_far_outside(reduced):
    model, unseen, unlike = reduced
    for trajectory, error in (reduced_run(model, run) for run in unseen + unlike):
        assert error / 2 < trajectory.error_estimate < 2 * error
        assert trajectory.trusted == (error < 0.016)


def test_the_validation_is_saved_and_pickled(reduced, tmp_path):
    model, (run, _), _ = reduced
    model.save(tmp_path / "model")
    for again in (cf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert again.validation == model.validation
        predictions = (each.predict(run.parameters).latents for each in (model, again))
        np.testing.assert_array_equal(*predictions)


def missed(runs, message, **options):
    with pytest.warns(UserWarning, match=message):
        model = reduce(runs, **options)
    assert not model.validation.met
    return model


def test_a_wrong_equation_is_named_and_never_trusted():
    def mistaken(speed):
        run = solvers.ring(speed)
        return run_of(solvers.ring(0.9 * speed).problem, run.values, speed=speed)

    model = missed([mistaken(v) for v in (0.6, 0.8, 1, 1.2)], "does not match", decoder="auto")
    trajectory, error = reduced_run(model, mistaken(0.9))
    assert error / 3 < trajectory.error_estimate < 3 * error
    assert not trajectory.trusted


def test_too_few_runs_are_named_with_the_next_to_make():
    runs = [without_problem(solvers.driven_rod(k)) for k in (0.01, 0.1, 1, 2)]
    model = missed(runs, "too few runs")
    assert 0.01 < model.validation.next_run["conductivity"] < 1


def test_noisy_frames_are_named():
    rng = np.random.default_rng(0)
    runs = [solvers.ring(speed) for speed in (0.8, 0.82, 0.84, 0.86)]
    for run in runs:
        run.values = run.values + 0.01 * rng.standard_normal(run.values.shape)
    missed(list(map(without_problem, runs)), r"noise of about 4\.\d%")


def test_with_nothing_to_check_nothing_is_trusted():
    runs = [solvers.ring(speed) for speed in (0.6, 0.9, 1.2)]
    bare = [cf.Snapshots(run.points, run.values, run.times) for run in runs]
    trained = cf.train(bare, 16, decoder="linear")
    for model in (missed(bare, "Nothing could be checked"), trained):
        trajectory = reduced_run(model, runs[1])[0]
        assert (trajectory.trusted, trajectory.error_estimate) == (False, None)
        assert "nothing could be checked" in trajectory.doubt


def test_one_run_is_too_few():
    missed(solvers.ring(1), "too few runs")


def test_a_starved_model_is_not_trusted():
    runs = [solvers.ring(speed) for speed in (0.6, 0.9, 1.2)]
    for rank, trusted in ((4, False), (14, True)):
        model = cf.train(runs, rank, decoder="linear")
        model.samples = cf.select_samples(model, runs)
        trajectory, error = reduced_run(model, solvers.ring(1))
        assert error / 3 < trajectory.error_estimate < 3 * error
        assert trajectory.trusted == trusted == (error < 0.05)


def test_a_built_in_problem_is_reduced():
    grid = cf.Grid((41, 41), (0, 0), (1, 1))
    start = np.exp(-np.square((grid.points - 0.4) / 0.1).sum(axis=1))

    def run(nu):
        return cf.problems.Diffusion(grid, nu, start, dt=1e-4).solve(100)

    model = reduce([run(nu) for nu in (0.2, 0.5, 0.9, 1.4)])
    trajectory, error = reduced_run(model, run(0.7))
    assert model.validation.met
    assert len(model.samples) < 200
    assert error < 0.01
    assert trajectory.trusted


def test_runs_may_come_in_parts_or_lack_their_first_frame():
    def part(run, frames):
        values, times = run.values[frames], run.times[frames]
        return cf.Snapshots(run.points, values, times, run.problem, parameters=run.parameters)

    runs = [solvers.ring(speed) for speed in (0.6, 0.8, 1, 1.2)]
    parts = [part(run, frames) for frames in (slice(90, None), slice(1, 90)) for run in runs]
    model = reduce(parts)
    assert len(model.latents) == 4
    assert reduced_run(model, solvers.ring(0.9))[1] < 0.01


def test_a_pulse_goes_round_a_ring_for_more_laps_than_in_training():
    def laps(speed, count):
        return solvers.ring(speed, steps=round(count * 100 / 0.6 / speed), width=0.1, count=100)

    model = reduce([laps(speed, 1.2) for speed in (1, 1.2, 1.4)])
    trajectory, error = reduced_run(model, laps(1.3, 4))
    assert error < 0.01
    assert trajectory.trusted


def test_streamed_runs_stay_on_disk(tmp_path):
    runs = []
    for speed in (0.6, 0.8, 1, 1.2):
        (run := solvers.ring(speed)).save(tmp_path / f"{speed}.h5")
        runs.append(cf.Snapshots.read(tmp_path / f"{speed}.h5", stream=True))
        runs[-1].problem, runs[-1].frames.whole = run.problem, None
    assert runs[0].parameters == {"speed": 0.6}
    assert reduce(runs).validation.met


def test_runs_that_do_not_go_together_are_refused():
    run, other = solvers.ring(1), solvers.ring(1.2)
    renamed = cf.Snapshots(run.points, run.values, run.times, run.problem, parameters={"c": 1})
    late = cf.Snapshots(run.points, run.values, 1.3 * run.times, run.problem)
    for runs, message in (
        ([other, renamed], "has the parameters"),
        ([other, without_problem(run)], "carries no problem"),
        ([late], "not whole steps"),
    ):
        with pytest.raises(cf.CromError, match=message):
            reduce(runs)


X = np.linspace(0, 1, 80)


def decay(a, b=1.0, times=None):
    times = np.linspace(0, 1, 21) if times is None else np.asarray(times)
    values = np.exp(-np.outer(times, a * (1 + X))) * np.sin(b * X + 1)
    return cf.Snapshots(X, values, times, parameters={"a": a, "b": b})


def predicted_error(model, run, times=None):
    trajectory = model.predict(run.parameters, times)
    return trajectory, variation_error(trajectory.decode_all(), run.values)


@pytest.mark.filterwarnings("ignore:The model misses")
@pytest.mark.parametrize("design", ["grid", "scattered"])
def test_several_parameters_are_predicted(design):
    pairs = [(a, b) for a in np.geomspace(0.3, 3, 6) for b in np.linspace(1, 2, 5)]
    if design == "scattered":
        shares = np.random.default_rng(0).random((40, 2))
        pairs = zip(0.3 * 10 ** shares[:, 0], 1 + shares[:, 1], strict=True)
    model = reduce([decay(*pair) for pair in pairs])
    trajectory, error = predicted_error(model, decay(1.2, 1.4))
    assert error < 0.002
    assert trajectory.trusted
    for outside in ({"a": 4, "b": 1.4}, {"a": -1, "b": 1.4}, {"b": 0.9, "a": 1}):
        assert "outside" in model.predict(outside).doubt
    with pytest.raises(cf.CromError, match="parameters must be"):
        model.predict({"a": 1})


def test_runs_of_different_lengths_are_trusted_only_as_far_as_they_reach():
    lengths = {0.5: 2, 0.7: 2, 1: 2, 1.4: 1.5, 2: 1, 2.8: 1}
    with warnings.catch_warnings(action="ignore"):
        model = reduce([decay(a, times=np.linspace(0, end, 31)) for a, end in lengths.items()])
    for a, end, trusted in ((0.8, 1.4, True), (1.7, 1, True), (1.7, 1.4, False), (0.6, 3, False)):
        times = np.linspace(0, end, 17)
        trajectory, error = predicted_error(model, decay(a, times=times), times)
        assert trajectory.trusted == trusted
        assert error < 0.01 or not trusted


@pytest.mark.filterwarnings("ignore:The model misses")
def test_steady_results_are_predicted():
    model = reduce([decay(a, times=[1]) for a in np.geomspace(0.3, 3, 8)])
    trajectory, error = predicted_error(model, decay(1.2, times=[1]))
    assert (len(trajectory.times), trajectory.trusted) == (1, True)
    assert error < 0.001


def test_a_model_without_parameters_cannot_predict():
    run = System(X, X, 0.1, stiffness=np.diag(X)).solve(5)
    with pytest.raises(cf.CromError, match="cannot predict"):
        cf.train(run, 2, decoder="linear").predict({"a": 1})


def test_a_prediction_is_no_worse_than_a_spline():
    rates = np.array([2, 4, 6, 8])
    runs, truth = [solvers.reactor(rate) for rate in rates], solvers.reactor(5)
    values = np.array([run.values for run in runs], float)
    splines = (CubicSpline(scale(rates), values)(scale(5)) for scale in (np.asarray, np.log))
    theirs = min(variation_error(found, truth.values) for found in splines)
    assert predicted_error(reduce(runs, tolerance=0.02), truth)[1] < theirs + 0.001


@pytest.mark.slow
@pytest.mark.parametrize("carried", [lambda run: run, without_problem])
def test_a_narrow_travelling_pulse_is_followed(carried):
    runs = [carried(solvers.ring(v, width=0.02)) for v in np.linspace(0.6, 1.2, 5)]
    run = solvers.ring(0.97, width=0.02)
    with warnings.catch_warnings(action="ignore"):
        model = cf.reduce(runs, decoder="neural" if runs[0].problem else "auto")
    # Its equation is linear, so from frames alone a fitted map beats a network.
    assert isinstance(model.field, cf.NeuralField if runs[0].problem else cf.LinearField)
    assert (reduced_run if runs[0].problem else predicted_error)(model, run)[1] < 0.01


@pytest.mark.filterwarnings("ignore:The model misses")
@pytest.mark.parametrize(("decoder", "kind"), [("neural", "Neural"), ("separable", "Separable")])
def test_one_seed_gives_one_checked_network_however_the_clock_runs(decoder, kind, monkeypatch):
    monkeypatch.setattr(budget, "_PLAIN_SECONDS", 5)
    runs = [solvers.ring(speed, count=100, steps=40, width=0.1) for speed in (0.8, 1, 1.2)]
    model = cf.reduce(runs, decoder=decoder)
    unseen = solvers.ring(0.9, count=100, steps=40, width=0.1)
    trajectory, error = reduced_run(model, unseen)
    assert type(model.field).__name__ == f"{kind}Field"
    assert error < 0.5 * min(variation_error(run.values, unseen.values) for run in runs)
    assert error / 5 < trajectory.error_estimate < 5 * error

    clock = time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: 1000 * clock())
    again = cf.reduce(runs, decoder=decoder)
    np.testing.assert_equal(reduced_run(again, unseen)[0].latents, trajectory.latents)
    # The summary may add that the model is slower than its solver, which is measured.
    assert replace(again.validation, summary="") == replace(model.validation, summary="")


def test_a_reduced_model_of_a_built_in_problem_stands_alone(tmp_path):
    cf.reduce(families.runs_of("street"), 0.05).save(tmp_path / "model")
    model, parameters = cf.load(tmp_path / "model"), {"viscosity": 0.006, "inflow": 0.47}
    run = cf.Simulator(model, parameters=parameters).run(families.STEPS)
    assert model.parameters == {"viscosity": (0.002, 0.01), "inflow": (0.4, 0.6)}
    assert variation_error(run.decode_all(), families.street(**parameters).solve(30).values) < 0.05
