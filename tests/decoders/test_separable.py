"""The separable field, against float64 autograd and the full-order solver."""

import pickle

import crom_fast as cf
import numpy as np
import pytest
import torch
from crom_fast.decoders import SeparableField
from crom_fast.training import Pod, TrainingData
from crom_fast.training.rehearsals import can_rehearse, rehearsals
from oracles import final_error, twisted_bar

M, D, R, K = 3, 2, 4, 11


def layers(rng, sizes):
    shapes = list(zip(sizes[1:], sizes, strict=False))
    weights = [rng.normal(size=shape).astype("f4") / shape[1] ** 0.5 for shape in shapes]
    return weights, [rng.normal(size=size).astype("f4") for size in sizes[1:]]


@pytest.fixture
def field():
    rng = np.random.default_rng(0)
    modes = cf.NeuralField(*layers(rng, [M + 1, 20, 20, D * (K + 1)]), M, "sine")
    return SeparableField(modes, *layers(rng, [R, 37, 18, K]))


def in_float64(field, x, q):
    def network(own, z):
        for number, (weight, bias) in enumerate(zip(own.weights, own.biases, strict=True)):
            z = torch.tensor(weight).double() @ (z.sin() if number else z) + torch.tensor(bias)
        return z

    columns = network(field.modes, torch.cat([x, torch.zeros(1)])).reshape(D, K + 1)
    return columns[:, :K] @ network(field, q) + columns[:, K]


def test_values_and_derivatives_match_autograd(field):
    rng = np.random.default_rng(1)
    points, q = rng.normal(size=(37, M)), rng.normal(size=R)
    found = field.evaluate(points, q, True, True, True, True)
    for i in (0, 17, 36):
        arguments = field, torch.tensor(points[i]), torch.tensor(q)
        dx, dq = torch.func.jacrev(in_float64, (1, 2))(*arguments)
        hessian = torch.func.jacrev(torch.func.jacrev(in_float64, 1), 1)(*arguments)
        expected = in_float64(*arguments), dx, dq, torch.einsum("dii->d", hessian), hessian
        for own, true in zip(found, expected, strict=True):
            np.testing.assert_allclose(own[i], true, atol=3e-5)


def test_many_frames_are_the_single_ones(field):
    rng = np.random.default_rng(2)
    points, latents = rng.normal(size=(70, M)), rng.normal(size=(131, R))
    np.testing.assert_array_equal(
        field.decode(points, latents), [field(points, q) for q in latents]
    )


@pytest.mark.parametrize("frames", [0, 1, 37])
def test_both_modal_decoders_decode_on_a_gpu(gpu, field, frames):
    rng = np.random.default_rng(3)
    points, latents = rng.normal(size=(301, M)), rng.normal(size=(frames, R))
    mean, basis = rng.normal(size=(301, D)), rng.normal(size=(301, D, R))
    linear = cf.LinearField(points, mean, basis).to(gpu)
    expected = mean + np.einsum("ndr,tr->tnd", basis, latents)
    np.testing.assert_allclose(linear.decode(points, latents), expected, atol=1e-5)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(linear))(points, np.zeros(R)), mean, 1e-6)
    for own in (points, points[:5], points):
        found = field.to(gpu).decode(own, latents)
        np.testing.assert_allclose(found, field.decode(own, latents), atol=1e-5)


def test_it_survives_a_file_and_a_pickle(field, tmp_path):
    cf.Model(field).save(tmp_path / "model")
    points, q = np.eye(M), np.ones(R)
    for copy in (cf.load(tmp_path / "model").field, pickle.loads(pickle.dumps(field))):
        np.testing.assert_array_equal(copy(points, q), field(points, q))


def test_networks_that_do_not_fit_are_refused(field):
    with pytest.raises(ValueError, match="does not fit 6 coefficients"):
        SeparableField(field.modes, *layers(np.random.default_rng(0), [R, 6]))


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_a_trained_one_follows_a_new_material():
    *runs, truth = (twisted_bar(mu, shape=(12, 4, 4)).solve(40) for mu in (8e3, 12e3, 16e3, 14e3))
    model = cf.train(runs, 2, decoder="separable", iterations=600, width=32, depth=3)
    model.samples = cf.select_samples(model, runs)
    assert model.samples.rule
    assert final_error(model, truth) < 0.03
    with pytest.raises(ValueError, match="takes its latents from a chart"):
        cf.train(runs, 2, decoder="separable", latents="learned")


def test_rehearsals_are_true_runs_between_the_given_materials():
    runs = [twisted_bar(mu, shape=(12, 4, 4)).solve(40) for mu in (8e3, 12e3, 16e3)]
    pod = Pod(runs, 48)
    finals = np.array([path[-1] for path in rehearsals(TrainingData(runs), pod, 0)])
    truth = twisted_bar(10e3, shape=(12, 4, 4)).solve(40).values[-1]
    found = pod.mean + np.einsum("idk,nk->nid", pod.modes[..., : finals.shape[1]], finals)
    misses = np.linalg.norm(found - truth, axis=(1, 2))
    assert misses.min() < 0.3 * min(np.linalg.norm(run.values[-1] - truth) for run in runs)

    assert can_rehearse(runs)
    assert not can_rehearse([runs[0], twisted_bar(9e3, shape=(11, 4, 4)).solve(40)])
    # Runs that do not obey their problems give no rehearsals.
    swapped = [
        cf.Snapshots(run.points, run.values, run.times, other.problem)
        for run, other in zip(runs, runs[::-1], strict=True)
    ]
    assert not rehearsals(TrainingData(swapped), pod, 0)


@pytest.mark.parametrize("seed", range(3))
def test_it_steps_at_sample_points_too(seed):
    # These runs differ only in pace, so a chart of time and run would be singular everywhere.
    grid = cf.Grid(65, 0, 1)
    initial = np.sin(np.pi * grid.points) + np.sin(3 * np.pi * grid.points)
    problems = (cf.problems.Diffusion(grid, nu, initial, 1e-4) for nu in (0.4, 0.7, 1, 0.55))
    *runs, truth = (problem.solve(100) for problem in problems)
    model = cf.train(runs, 2, seed=seed, decoder="separable", iterations=400, width=24, depth=2)
    for gradients in ("numerical", "analytic"):
        assert final_error(model, truth, gradients=gradients) < 0.005
