"""Data in any units, on awkward domains, rounded or in parts; and PyTorch's global modes."""

import threading

import crom_fast as cf
import numpy as np
import pytest
import torch
from solvers import variation_error

X, TIMES = np.linspace(0, 1, 65), np.linspace(0, 1, 21)


def fading(rate, x=X):
    """(T+1, N), of rank two."""
    return np.outer(np.exp(-rate * TIMES), np.sin(np.pi * x)) + np.outer(
        np.exp(-4 * rate * TIMES), np.sin(2 * np.pi * x)
    )


def train(frames_of, points=X, latent_dim=1, **options):
    runs = [cf.Snapshots(points, frames_of(rate), TIMES) for rate in (0.5, 1)]
    neural = {"iterations": 600, "width": 24, "depth": 2, "latents": "principal"}
    return cf.train(runs, latent_dim, **options if "decoder" in options else neural | options)


def fit(model, frames, points=X):
    return variation_error(model.field.decode(points, model.latents[1]), frames)


@pytest.mark.parametrize("options", [{}, {"decoder": "linear", "latent_dim": 3}])
def test_each_component_is_fitted_whatever_its_scale_and_offset(options):
    def error(offsets, scales):
        def frames(rate):
            return (
                offsets + np.stack([fading(rate), fading(rate) * X, 0 * fading(rate)], 2) * scales
            )

        model = train(frames, **options)
        found = model.field.decode(X, model.latents[1])
        np.testing.assert_allclose(found[..., 2], offsets[2], atol=0.03 * max(scales))
        return variation_error(found[..., :2], frames(1)[..., :2])

    assert error([1e6, 0, 3], [1e4, 1e-7, 1]) < min(1.5 * error([0, 0, 0], [1, 1, 1]) + 1e-4, 0.05)


def test_an_offset_does_not_hide_a_bad_fit():
    assert train(lambda rate: 1000 + fading(rate), iterations=1).fit["training"] > 0.1


def test_an_offset_that_32_bits_cannot_carry_is_reported():
    with pytest.warns(UserWarning, match="Subtract the offset"):
        train(lambda rate: 1e6 + fading(rate), decoder="linear")


@pytest.mark.parametrize("thickness", [1e-4, 0])
def test_a_slanting_sheet_is_fitted(thickness):
    along, across = cf.Grid((16, 16), (0, 0), (1, 1)).points.T
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    sides = [along, thickness * across, 0 * along] if thickness else [along, across, 0 * along]
    points = np.column_stack(sides) @ turn + 2

    def frames(rate):
        return fading(rate, along) * np.cos(3 * across)

    assert fit(train(frames, points), frames(1), points) < 0.04


def test_a_crowd_of_points_does_not_hide_the_rest_of_the_domain():
    crowded = np.r_[X[:-1], np.linspace(0.99, 1, 8000)]
    assert fit(train(lambda rate: fading(rate, crowded), crowded), fading(1)) < 0.04


def test_rounding_noise_gets_no_latent():
    model = train(lambda rate: fading(rate).round(4), latent_dim=4, iterations=1)
    assert np.concatenate(model.latents).any(axis=0).tolist() == [True, True, False, False]


def test_parts_of_a_run_get_the_latents_of_the_whole():
    options = {"iterations": 1, "latents": "time"}
    runs = [cf.Snapshots(X, fading(rate), TIMES) for rate in (0.5, 1)]
    halves = slice(0, 11), slice(10, None)
    parts = [cf.Snapshots(X, run.values[h], TIMES[h]) for h in halves for run in runs]
    whole, parted = cf.train(runs, 2, **options), cf.train(parts, 2, **options)
    expected = [path[half] for half in halves for path in whole.latents]
    np.testing.assert_array_equal(parted.latents, expected)


def test_masked_values_are_refused():
    masked = np.ma.masked_greater(fading(1), 1)
    for values in (masked, list(masked)):
        with pytest.raises(cf.CromError, match="masked"):
            cf.Snapshots(X, values, TIMES)
    assert cf.Snapshots(X, np.ma.array(fading(1)), TIMES).components == 1


@pytest.fixture
def _float64():
    torch.set_default_dtype(torch.float64)
    yield
    torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize("latents", ["principal", "learned", "encoder"])
def test_the_callers_modes_change_nothing(latents, request):
    def result():
        return train(fading, iterations=10, latents=latents).field(X, [0.3])

    plain = result()
    with torch.inference_mode(), torch.autocast("cpu"):
        np.testing.assert_array_equal(result(), plain)
    request.getfixturevalue("_float64")
    np.testing.assert_array_equal(result(), plain)


@pytest.mark.usefixtures("_float64")
def test_another_thread_keeps_its_default_type_during_a_training():
    training, seen = threading.Thread(target=train, args=[fading]), set()
    training.start()
    while training.is_alive():
        seen.add(torch.get_default_dtype())
        training.join(0.01)
    assert seen == {torch.float64}
