import functools
import itertools
import pickle

import crom_fast as cf
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close, autograd, random_field

DERIVATIVES = ("dx", "dq", "laplacian", "hessian")
RNG = np.random.default_rng


@functools.cache  # one answer serves every back end
def example(count, seed, *shape, **named):
    field = random_field(*shape, **named)
    x = RNG(seed).normal(size=(count, field.space_dim))
    q = RNG(seed + 1).normal(size=field.latent_dim)
    return field, x, q, autograd(field, x, q)


def check_against_autograd(device, count, seed, *shape, **named):
    field, x, q, truth = example(count, seed, *shape, **named)
    field = field.to(device)
    combinations = list(itertools.product((False, True), repeat=4))
    if field.device != "cpu":  # an emulated one is slow, so each shape tries a few
        combinations = [combinations[seed % 15], combinations[-1]]
    for flags in combinations:
        found = field.evaluate(x, q, *flags)
        for name, wanted in zip(("value", *DERIVATIVES), (True, *flags), strict=True):
            if wanted:
                expected = getattr(truth, name)
                scale = max(np.abs(expected).max(), 0.01)
                np.testing.assert_allclose(
                    getattr(found, name), expected, rtol=0, atol=1e-4 * scale
                )
            else:
                assert getattr(found, name) is None


@given(
    seed=st.integers(0, 999),
    m=st.integers(1, 4),
    r=st.integers(1, 9),
    d=st.integers(1, 5),
    widths=st.lists(st.integers(1, 70), max_size=4),
    activation=st.sampled_from(["elu", "sine"]),
    count=st.integers(1, 130),
)
def test_any_shape_matches_autograd(device, seed, m, r, d, widths, activation, count):
    check_against_autograd(device, count, seed, seed, m, r, d, tuple(widths), activation)


@pytest.mark.parametrize("activation", ["elu", "sine"])
@pytest.mark.parametrize("width", [20, 60, 128, 301])
def test_wide_networks_match_autograd(device, width, activation):
    count = 211 if device == "cpu" else 11
    check_against_autograd(device, count, 0, widths=(width,) * 5, activation=activation)


@pytest.mark.parametrize(("r", "d"), [(150, 2), (3, 70)])
def test_many_latents_or_components_match_autograd(device, r, d):
    check_against_autograd(device, 3, 4, m=2, r=r, d=d)


def test_sine_is_as_accurate_as_its_angle(device):
    field = cf.NeuralField([[[1, 0]], [[1]]], [[0], [0]], 1, "sine", device)
    x = np.linspace(-3000, 3000, 10001, dtype=np.float32)
    u = field.evaluate(x, [0], dx=True)
    rounding = 3e-7 + np.abs(np.spacing(x))
    assert (np.abs(u.value[:, 0] - np.sin(x.astype(float))) < rounding).all()
    assert (np.abs(u.dx[:, 0, 0] - np.cos(x.astype(float))) < rounding).all()


def test_threads_do_not_change_a_bit(backend):
    field, x = random_field(), RNG(0).normal(size=(30011, 3))
    results = []
    for threads in (1, 3):
        cf.set_num_threads(threads)
        u = field.evaluate(x, [0.1, 0.2], dq=True)
        results.append((u.value, u.dq, field.project(x, u.value + 0.1, [0, 0])))
    for one, many in zip(*results, strict=True):
        np.testing.assert_array_equal(one, many)


def test_any_array_layout_gives_the_same_values():
    field, x = random_field(), RNG(0).integers(-3, 3, (40, 3))
    expected = field(x.astype(float), [0.5, 1])
    for variant in (
        x.tolist(),
        x.astype(np.float16),
        np.asfortranarray(x, ">f8"),
        x.repeat(2, 0)[::2],
    ):
        np.testing.assert_array_equal(field(variant, np.float32([0.5, 1])), expected)
    assert field(np.empty((0, 3)), [0, 0]).shape == (0, 3)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(field))(x, [0.5, 1]), expected)


def test_decode_fills_the_callers_buffer(device):
    field, x, latents = (
        random_field().to(device),
        RNG(0).normal(size=(77, 3)),
        RNG(1).normal(size=(90, 2)),
    )
    out = np.empty((90, 77, 3), np.float32)
    assert field.decode(x, latents, out) is out
    np.testing.assert_array_equal(out, [field(x, q) for q in latents])
    with pytest.raises(cf.CromError, match="float32"):
        field.decode(x, latents, out.astype(float))


def test_projection_matches_scipy_with_weights(device):
    from scipy.optimize import least_squares

    field, x = random_field(activation="sine").to(device), RNG(0).normal(size=(45, 3))
    values = field(x, [0.4, -0.3]) + 0.05 * RNG(1).normal(size=(45, 3))
    weights = RNG(2).random(45) ** 4

    def residual(q):
        return (np.sqrt(weights)[:, None] * (autograd(field, x, q).value - values)).ravel()

    assert_close(
        field.project(x, values, [0, 0], weights), least_squares(residual, [0.0, 0.0]).x, 1e-3
    )


def test_line_search_saves_a_step_that_overshoots(device):
    # Near the sine's crest, a full Gauss-Newton step overshoots to a worse value.
    field = cf.NeuralField([[[0, 1]], [[1]]], [[0], [0]], 1, "sine", device)
    assert field.project([0], [0.9], [1.53]) == pytest.approx(np.arcsin(0.9), abs=1e-4)


def test_projection_survives_a_rank_deficient_jacobian(device):
    source = random_field(r=4)
    first = source.weights[0].copy()
    first[:, 4], first[:, 6] = first[:, 3], 0
    field = cf.NeuralField([first, *source.weights[1:]], source.biases, device=device)
    x = RNG(0).normal(size=(30, 3))
    q = field.project(x, field(x, [0.5, 0.1, -0.2, 9]), [0, 0, 0, 7])
    np.testing.assert_allclose(q, [0.3, 0.3, -0.2, 7], atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f(np.zeros((4, 2)), [0, 0]), r"x must have shape \(N, 3\)"),
        (lambda f: f(np.zeros((4, 3)), [0]), r"q must have shape \(2,\)"),
        (lambda f: f([[0, np.nan, 0]], [0, 0]), r"x must be finite.*\(0, 1\)"),
        (lambda f: f([[1e300, 0, 0]], [0, 0]), "overflow"),
        (lambda f: f("abc", [0, 0]), "real numbers"),
        (lambda f: f.project(np.ones((2, 3)), np.ones((2, 3)), [0, 0], [1, -1]), "negative"),
        (lambda f: cf.NeuralField(f.weights[::-1], f.biases[::-1]), r"weights\[1\]"),
        (lambda f: cf.NeuralField(f.weights, f.biases, 5), "none for q"),
        (lambda f: cf.NeuralField(f.weights, f.biases, 3, "sin"), "Did you mean 'sine'"),
    ],
)
def test_bad_input_is_named(device, call, message):
    with pytest.raises(cf.CromError, match=message) as caught:
        call(random_field().to(device))
    assert isinstance(caught.value, ValueError)
