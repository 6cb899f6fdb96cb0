import itertools

import crom_fast as cf
import numpy as np
import pytest
import torch
from crom_fast.training import fused, loop
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close, final_error, relative, rod

SMALL = {"width": 24, "depth": 3}
pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")


@given(
    sizes=st.lists(st.integers(1, 70), min_size=3, max_size=6),
    rows=st.integers(1, 700),
    activation=st.sampled_from(["elu", "sine"]),
)
def test_the_fused_pass_matches_autograd(backend, sizes, rows, activation):
    generator = torch.Generator().manual_seed(rows)
    shapes = [(rows, sizes[0]), *((o, i + 1) for i, o in itertools.pairwise(sizes))]
    leaves = [torch.randn(shape, generator=generator) / shape[1] ** 0.5 for shape in shapes]
    targets, weights = (
        torch.randn(rows, sizes[-1], generator=generator),
        torch.rand(rows, generator=generator),
    )
    results, paired = [], rows % 2 == 0
    for dtype in (torch.float32, torch.float64):  # only the first takes the native path
        inputs, *layers = (leaf.to(dtype, copy=True).requires_grad_() for leaf in leaves)
        loss = 3 * fused.squared_error(
            layers,
            activation,
            inputs,
            targets.to(dtype),
            weights.to(dtype),
            weights[::2].to(dtype) + 1 if paired else None,
        )
        results.append([loss.detach(), *torch.autograd.grad(loss, [inputs, *layers])])
    for found, truth in zip(*results, strict=True):
        assert_close(found.numpy(), truth.numpy(), 1e-4)


def test_the_reported_fit_is_the_real_one(rod_model, rod_runs):
    decoded = [rod_model.field.decode(rod_runs[0].points, path) for path in rod_model.latents]
    error = relative(decoded, np.array([run.values for run in rod_runs]))
    assert error < 0.005
    assert rod_model.fit == pytest.approx({"training": error, "validation": error}, rel=0.3)


def test_held_out_frames_are_never_drawn(rod_runs):
    from crom_fast.training.data import TrainingData

    data = TrainingData(rod_runs)
    drawn = np.unique(data.draw_frames(np.random.default_rng(0), 50000))
    np.testing.assert_array_equal(drawn, np.flatnonzero(~data.held_out))
    assert data.held_out.mean() == pytest.approx(0.1, abs=0.01)


def test_the_seed_alone_decides_the_model(rod_runs):
    state = torch.get_rng_state()
    first = cf.train(rod_runs, 3, iterations=60, **SMALL).field.weights
    cf.set_num_threads(3)
    np.testing.assert_equal(cf.train(rod_runs, 3, iterations=60, **SMALL).field.weights, first)
    assert not np.allclose(
        cf.train(rod_runs, 3, seed=1, iterations=60, **SMALL).field.weights[0], first[0]
    )
    assert torch.equal(torch.get_rng_state(), state)


def test_the_default_finds_latents_for_transport():
    grid = cf.Grid(100, 0, 2)
    run = cf.problems.Advection(grid, 1, np.exp(-100 * (grid.points - 0.3) ** 2), 0.02).solve(60)
    model = cf.train([run], 1, iterations=1500, **SMALL)
    assert (np.diff(model.latents[0][:, 0]) > 0).all()
    assert final_error(model, run) < 0.01


def test_runs_on_different_grids_train_together():
    runs = []
    for left, points in ((0.3, 65), (0.55, 129), (0.8, 97), (1.0, 65)):
        run = rod(left, points=points).solve(60 * (points - 1) ** 2 // 64**2)
        runs.append(cf.Snapshots(run.points, run.values, run.times))
    model = cf.train(runs, 2, iterations=1500, **SMALL)
    model.samples = cf.select_samples(model, runs, 14)
    assert final_error(model, rod(0.65, points=81).solve(90)) < 0.02


def test_units_and_offsets_do_not_matter(rod_runs):
    plain = cf.train(rod_runs, 3, iterations=300, latents="principal", **SMALL)
    moved = [cf.Snapshots(5e4 + 1e3 * run.points, 1e-6 * run.values, run.times) for run in rod_runs]
    model = cf.train(moved, 3, iterations=300, latents="principal", **SMALL)
    assert (
        model.fit["training"] < 3 * plain.fit["training"] < 0.1
    )  # rounding alone moves it by half


def test_the_auto_decoder_moves_its_latents(rod_runs):
    fixed, learned = (
        cf.train(rod_runs, 3, iterations=n, latents="learned", **SMALL) for n in (1, 800)
    )
    assert np.abs(learned.latents[0] - fixed.latents[0]).max() > 1e-3
    assert learned.fit["validation"] < 0.02


@pytest.mark.parametrize(("activation", "bound"), [("elu", 0.5), ("sine", 0.05)])
def test_the_papers_recipe_learns_and_its_encoder_is_kept(tmp_path, activation, bound):
    runs = [rod(nu, nu, points=257).solve(900) for nu in (0.3, 1.0)]
    runs = [cf.Snapshots(run.points, run.values[::30], run.times[::30]) for run in runs]
    cf.train(runs, 2, iterations=900, recipe="paper", activation=activation, **SMALL).save(
        tmp_path / "m"
    )
    model = cf.load(tmp_path / "m")
    assert model.fit["validation"] < bound
    frame = runs[1].values[7]
    guess = model.encoder(frame)
    assert_close(guess, model.latents[1][7], 1e-5)
    errors = [
        relative(model.field(runs[1].points, q), frame)
        for q in (model.encode(runs[1].points, frame), guess)
    ]
    assert errors[0] <= errors[1]


@pytest.mark.parametrize("options", [{}, {"recipe": "paper"}, {"latents": "learned"}])
def test_an_interrupted_training_resumes_to_the_same_model(
    rod_runs, tmp_path, monkeypatch, options
):
    def train(**more):
        return cf.train(rod_runs, 3, **{"iterations": 150, **SMALL, **options, **more})

    step, seen = loop.Trainer._step, []

    def interrupted(trainer, *arguments):
        seen.append(trainer.iteration)
        step(trainer, *arguments)
        if seen.count(100) == 1 and seen[-1] == 100:
            raise KeyboardInterrupt

    expected, path = train(), tmp_path / "checkpoint"
    monkeypatch.setattr(loop.Trainer, "_step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train(checkpoint=path)
    with pytest.raises(cf.CromError, match="settings differ"):
        train(checkpoint=path, width=25)
    before = len(seen)
    np.testing.assert_equal(train(checkpoint=path).field.weights, expected.field.weights)
    assert seen[before] == 96
    assert not path.exists()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda runs: cf.train([]), "runs is empty"),
        (lambda runs: cf.train([runs[0].values]), "must be a Snapshots"),
        (
            lambda runs: cf.train([runs[0], cf.Snapshots([0, 1], np.ones((1, 2, 2)), [0])]),
            "disagree in shape",
        ),
        (lambda runs: cf.train([rod().solve(0)]), "no motion to learn"),
        (lambda runs: cf.train([rod(initial=np.ones_like).solve(9)]), "no motion to learn"),
        (lambda runs: cf.train(runs, 0), "latent_dim must be at least 1"),
        (lambda runs: cf.train(runs, max_seconds=-1), "positive"),
        (lambda runs: cf.train(runs, device="abacus"), "cannot use the device"),
        (lambda runs: cf.Snapshots([0, 1], np.ones((3, 3)), [0, 1, 2]), r"shape \(frames, 2, d\)"),
        (lambda runs: cf.Snapshots([0, 1], np.ones((2, 2)), [1, 1]), "times must increase"),
        (lambda runs: cf.Snapshots([0, 1], [[0, np.inf]], [0]), "finite"),
    ],
)
def test_bad_input_is_named(rod_runs, call, message):
    with pytest.raises(cf.CromError, match=message):
        call(rod_runs)


def test_reach_continues_the_field_linearly():
    x, times = np.linspace(0, 1, 40)[:, None], np.linspace(0, 1, 20)
    run = cf.Snapshots(x, 2 + times[:, None, None] * np.sin(3 * x), times)
    errors = []
    for reach in (0, 5):
        model = cf.train(
            run, 1, iterations=400, width=24, depth=2, latents="principal", reach=reach
        )
        first, last = model.latents[0][[0, -1]]
        errors.append(relative(model.field(x, first + 2 * (last - first)), 2 + 2 * np.sin(3 * x)))
    assert errors[1] < min(0.045, errors[0] / 2)
    with pytest.raises(cf.CromError, match="principal"):
        cf.train(run, 1, latents="time", reach=1)


def test_slope_length_buys_better_gradients(bar_runs):
    from crom_fast.experiments.gradients import gradient_errors

    options = {"iterations": 500, "width": 24, "depth": 3}
    plain, paired = (
        gradient_errors(cf.train(bar_runs, 3, slope_length=length, **options), bar_runs)[
            "numerical"
        ]
        for length in (0, 0.5)
    )
    assert paired < plain


def test_the_length_chart_moves_from_the_first_step_of_a_fall():
    x, times = np.linspace(0, 1, 9)[:, None], np.linspace(0, 1, 30)
    run = cf.Snapshots(x, times[:, None, None] ** 2 * (1 + x), times)
    path = cf.train(run, 1, iterations=1, latents="length").latents[0][:, 0]
    assert (path - path[0]) / np.ptp(path) == pytest.approx(times**2, abs=1e-4)


def test_spiral_latents_wind_out_to_the_cycle():
    x, times = np.linspace(0, 2 * np.pi, 40), np.linspace(0, 8, 321)
    growth = 1 / (1 + 30 * np.exp(-2 * times))
    run = cf.Snapshots(x, growth[:, None] * np.sin(x - 2 * np.pi * times[:, None]), times)
    (path,) = cf.train([run], 2, iterations=1, latents="spiral").latents
    turned = path[:, 0] + 1j * path[:, 1]
    assert abs(np.diff(np.unwrap(np.angle(turned)))[-160:].sum()) == pytest.approx(8 * np.pi, 0.01)
    assert abs(turned[-1] - turned[-41]) < 0.02 < 0.1 < abs(turned[80]) - abs(turned[40])
    with pytest.raises(cf.CromError, match="end on a cycle"):
        cf.train([cf.Snapshots(x, run.values[:30], times[:30])], 2, iterations=1, latents="spiral")


def test_a_network_that_does_not_fit_into_memory(monkeypatch):
    monkeypatch.setattr(
        "crom_fast.training.neural.build_trainer",
        lambda *_: torch.empty(1 << 60, dtype=torch.uint8),
    )
    with pytest.raises(cf.CromError, match="width 48 and depth 5 needs more memory"):
        cf.train(rod().solve(5), 1, iterations=1, latents="principal")
