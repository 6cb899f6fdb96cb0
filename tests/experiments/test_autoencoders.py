import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.baselines import BASELINES, train_baseline
from oracles import assert_close, final_error, relative, rod


@pytest.fixture(scope="module", params=BASELINES)
def rival(request, rod_runs):
    return train_baseline(request.param, rod_runs, 4, iterations=250)


def test_it_fits_and_simulates_through_the_same_solver(rival, rod_runs):
    run = rod_runs[2]
    assert relative(rival.field.decode(run.points, rival.latents[2]), run.values) < 0.03
    assert final_error(rival, rod(0.45, 0.8).solve(60)) < 0.05


def test_its_jacobian_is_that_of_its_values(rival, rod_runs):
    points, q = rod_runs[0].points[[40, 3, 17]], rival.latents[4][30]
    ups, downs = (rival.field.decode(points, q + s * np.eye(4)) for s in (3e-3, -3e-3))
    expected = np.moveaxis(ups - downs, 0, -1) / 6e-3
    assert_close(rival.field.evaluate(points, q, dq=True).dq, expected, 5e-3)


def test_pod_steps_by_galerkin_projection(rod_runs):
    model, problem = train_baseline("pod", rod_runs, 3), rod(0.45, 0.8)
    frames = np.concatenate([run.values[..., 0] for run in rod_runs]).astype(float)
    mean = frames.mean(axis=0)
    modes = np.linalg.svd(frames - mean, full_matrices=False)[2][:3]
    u = mean + modes @ (problem.initial[:, 0] - mean) @ modes
    for _ in range(20):
        rate = problem.diffusivity[:, 0] * np.pad(np.diff(u, 2), 1) * 64**2
        u = u + problem.dt * modes @ rate @ modes
    assert_close(cf.Simulator(model, problem).run(20).decode()[:, 0], u, 1e-4)


def test_what_a_rival_cannot_do_is_named(rod_runs, bar_runs, tmp_path):
    model = train_baseline("fulton", rod_runs, 3, iterations=1)
    for call, cause in (
        (lambda: cf.Simulator(model, rod(points=50)), "only at the points"),
        (lambda: cf.Simulator(model, rod(), gradients="analytic"), "no derivatives"),
        (lambda: model.save(tmp_path / "pod"), "only a neural or a linear"),
        (lambda: train_baseline("convolutional", bar_runs, 2), "one-dimensional"),
    ):
        with pytest.raises(cf.CromError, match=cause):
            call()
