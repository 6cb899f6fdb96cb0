"""The error estimate of a reduced run, against the true error."""

import copy
import pickle

import calibration
import crom_fast as cf
import numpy as np
import pytest
from calibration import LAPLACIAN, Outcome, Score, X, bump, heated, reduced
from crom_fast.problems import Custom, Diffusion, System
from oracles import relative

pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
QUICK = ["pulses", "a growing seed", "a growing seed, Custom", "a driven end", "a string", "a ring"]
QUICK += ["diffusion alone", "advection", "a swinging bar", "pokes"]


@pytest.mark.parametrize("family", QUICK)
def test_no_run_is_silently_wrong_and_good_ones_are_trusted(family):
    score = Score.of(list(calibration.RUNS[family](0)))
    assert not score.silently_wrong
    assert score.good_and_trusted >= 0.8 * score.good > 0
    assert score.trusted < score.results
    assert 0.3 < score.median < 2


@pytest.fixture(scope="module")
def rod_model():
    return reduced([heated(p).solve(250) for p in np.linspace(0, 1, 5)], 0)


def test_a_pulse_of_one_step_shows_whenever_it_comes(rod_model):
    for step in (3, 77, 150, 201):
        problem = heated(0.4, lambda t, step=step: 30.0 * (round(t / 0.004) == step))
        found = Outcome.of(cf.Simulator(rod_model, problem).run(250), problem.solve(250).values)
        assert found.error > 0.05
        assert found.estimate == pytest.approx(found.error, rel=0.4)


def test_a_look_calls_nothing_and_changes_nothing(rod_model):
    """In a loop, `inputs` gives the present command whatever time it is asked for."""
    command, asked = [0.0], []

    def second(time):
        asked.append(time)
        return command[0]

    simulator, commands = (
        cf.Simulator(rod_model, heated(0.4, second)),
        np.sin(np.arange(90) / 9) / 9,
    )
    for command[0] in commands:
        simulator.step()
        asked.clear()
        assert simulator.trusted == (simulator.error_estimate <= 0.02) == (not simulator.doubt)
        assert not asked
    replayed = heated(0.4, lambda t: commands[max(round(t / 0.004) - 1, 0)])
    whole = cf.Simulator(rod_model, replayed).run(90)
    assert simulator.error_estimate == pytest.approx(whole.error_estimate, rel=1e-6)


def test_copies_keep_the_error_so_far_and_a_reset_forgets_it(rod_model):
    simulator = cf.Simulator(rod_model, heated(0.4, lambda t: 20.0 * (t < 0.01)))
    trajectory = simulator.run(50)
    twin = copy.deepcopy(simulator)
    assert twin.run(50).error_estimate == simulator.run(50).error_estimate > 0.05
    assert pickle.loads(pickle.dumps(trajectory.judge))() == trajectory.judge()
    simulator.reset()
    assert simulator.run(50).error_estimate == trajectory.error_estimate


def test_a_file_gives_the_same_estimate_and_another_mesh_a_right_one(rod_model, tmp_path):
    rod_model.save(tmp_path / "model")
    loaded, problem = cf.load(tmp_path / "model"), heated(0.3, lambda t: 0.1)
    first, second = (cf.Simulator(each, problem).run(100) for each in (rod_model, loaded))
    assert first.error_estimate == second.error_estimate
    load = np.c_[bump(0.25, 0.06), bump(0.75, 0.04)][::2] @ [1, 0.1]
    coarse = System(X[::2], 0 * X[::2], 0.004, stiffness=0.002 * LAPLACIAN[:81, :81], load=load)
    found = Outcome.of(cf.Simulator(loaded, coarse).run(100), coarse.solve(100).values)
    assert found.estimate == pytest.approx(found.error, rel=0.5)


def test_a_simulator_keeps_its_dt(rod_model):
    with pytest.raises(cf.CromError, match="dt is fixed"):
        cf.Simulator(rod_model, heated(0)).dt = 0.001


@pytest.mark.parametrize(
    ("term", "floor"),
    [
        (lambda u: -(u**1.5), 0),
        (lambda u: -0.2 * u * np.log(u), 1e-6),
        (lambda u: np.sqrt(1 - u) * u, 0),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_term_is_excused_where_the_basis_dips(term, floor):
    def run(k):
        at_rows = lambda rows: (rows, lambda t, u: term(u))  # noqa: E731
        start = floor + 0.5 * bump(0.4, 0.06)
        return System(
            X, start, 0.005, None, k * LAPLACIAN, term=at_rows, integrator="backward-euler"
        ).solve(100)

    model, truth = reduced([run(k) for k in (0.003, 0.005, 0.008, 0.012)], 0), run(0.006)
    trajectory = cf.Simulator(model, truth.problem).run(100)
    assert trajectory.decode_all().min() < 0
    assert Outcome.of(trajectory, truth.values).error < 0.01


def test_noise_is_named_and_the_tolerance_that_it_proposes_is_met():
    rng, clean = np.random.default_rng(0), [heated(p).solve(100) for p in np.linspace(0, 1, 5)]
    noisy = [r.values + 0.03 * r.values.std() * rng.normal(size=r.values.shape) for r in clean]
    runs = [cf.Snapshots(X, v, r.times, r.problem) for r, v in zip(clean, noisy, strict=True)]
    summary = reduced(runs, 0).validation.summary
    assert "noise of about 3." in summary or "noise of about 2.9" in summary
    assert cf.reduce(runs, float(summary.split()[-1].rstrip(".")), decoder="linear").validation.met


def test_a_signal_that_turns_nan_is_named():
    spoilt = [heated(p, lambda t: np.nan if t > 0.3 else 0) for p in (0, 0.5, 1)]
    clean = [heated(p).solve(100) for p in (0, 0.5, 1)]
    runs = [cf.Snapshots(X, r.values, r.times, p) for r, p in zip(clean, spoilt, strict=True)]
    with pytest.raises(cf.CromError, match=r"inputs at t = 0\.30\d* holds NaN"):
        reduced(runs, 0)


def decay(points, nu, times):
    return np.exp(-nu * 2 * np.pi**2 * times[:, None]) * np.sin(np.pi * points).prod(axis=1)


@pytest.mark.parametrize("decoder", ["linear", "neural"])
@pytest.mark.parametrize("turn", [[[1, 0, 0], [0, 0, 1]], [[0.6, 0, 0.8], [0, 1, 0]]])
def test_a_plate_in_space_has_no_slope_across_it(decoder, turn):
    flat, times = cf.Grid((17, 17), 0, 1).points, np.linspace(0, 0.2, 11)
    points, normal = flat @ turn + (3, 1, 2), np.cross(*turn)
    runs = [cf.Snapshots(points, decay(flat, nu, times), times) for nu in (0.1, 0.3)]
    options = {"iterations": 600, "width": 24, "depth": 2, "latents": "principal"}
    model = cf.train(runs, 1, decoder=decoder, **options if decoder == "neural" else {})
    u = model.field.evaluate(points, model.latents[0][0], dx=True, laplacian=True)
    assert np.abs(u.dx @ normal).max() < 1e-4
    inner = np.abs(flat - 0.5).max(axis=1) < 0.35
    assert relative(u.laplacian[inner, 0], -2 * np.pi**2 * decay(flat, 0, times)[0, inner]) < 0.15


def test_an_offset_does_not_stall_diffusion():
    grid, times = cf.Grid(81, 0, 1), np.linspace(0, 0.2, 21)

    def frames(nu):
        return 0.01 * decay(grid.points, nu / 2, times)

    runs = [cf.Snapshots(grid.points, 280 + frames(nu), times) for nu in (0.1, 0.3)]
    model = cf.train(runs, 1, iterations=600, width=24, depth=2, latents="principal")
    model.samples = cf.select_samples(model, runs, 16)
    simulator = cf.Simulator(model, Diffusion(grid, 0.2, 280 + frames(0)[0], 2e-4))
    assert np.abs(simulator.evaluate().value - 280).max() < 0.02
    assert relative(simulator.run(1000).decode()[:, 0].astype(float) - 280, frames(0.2)[-1]) < 0.03


def test_laps_of_a_ring_get_a_chart_with_no_untrained_direction():
    times = np.linspace(0, 2.5, 81)

    def wave(speed):
        return np.exp(2 * np.sin(2 * np.pi * (X - speed * times[:, None])))

    runs = [cf.Snapshots(X, wave(speed), times) for speed in (0.9, 1.0, 1.1)]
    model = cf.train(runs, 2, iterations=1500, width=32, depth=3)
    model.samples = cf.select_samples(model, runs, 24)
    problem = Custom(X, wave(1)[0], 0.004, lambda t, x, u: -0.96 * u.dx[..., 0], needs=("dx",))
    assert relative(cf.Simulator(model, problem).run(625).decode()[:, 0], wave(0.96)[-1]) < 0.08
