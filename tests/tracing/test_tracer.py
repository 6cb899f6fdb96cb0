"""The tracer and the native programs, against NumPy itself."""

import inspect
import math
import re

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.base import core
from crom_fast.errors import InputError
from crom_fast.tracing import Assembler, Coefficients, Values
from scipy import ndimage, sparse, special
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import spsolve

SHAPE = 6, 4
RNG = np.random.default_rng(0)
DENSE, TENSOR, BINS = RNG.normal(size=(6, 6)), RNG.normal(size=(6, 4, 4)), RNG.integers(0, 24, 24)
SPARSE = sparse.random(6, 6, 0.4, "csr", random_state=0)
SOME_ZERO = np.arange(4.0)


def in_place(a, b, p):
    out = np.zeros(SHAPE)
    out[1:-1] = a[2:] - b[:-2]
    view = out[:, 1]
    view *= 2
    out[0, ::2] += p.k
    return out


def scattered(a, b, p):
    out = np.zeros_like(a)
    np.add.at(out, BINS[:6] % 6, b)
    return out


def masked(a, b, p):
    out = a.copy()
    out[b > 0.1] = 0.5
    return out


def into_a_copy(a, b, p):
    load = TENSOR[:, 0].copy()
    edge = load[-1]
    load[0] = p.k
    load[1:] += a[:-1]
    edge *= b[0]
    return load


def under_a_mask(a, b, p):
    out = -a
    out[b > 0.1] += p.k
    out[a > 0.05] = np.sqrt(a[a > 0.05]) * b[a > 0.05]
    return out


def assembled(a, b, p):
    conduction = SPARSE.T @ sparse.diags(1 + a[:, 0] ** 2) @ SPARSE
    coupling = coo_matrix((b.ravel(), (BINS % 6, BINS[::-1] // 4)), shape=(6, 6)).tocsr()
    band = sparse.diags_array([p.k, a[:, 1], b[1:, 0]], offsets=[-2, 0, 1], shape=(6, 6))
    return (conduction - coupling.T / 3) * b / 2 + band @ a + (p.k * SPARSE) * a


STEPS = [
    into_a_copy,
    under_a_mask,
    assembled,
    in_place,
    scattered,
    masked,
    lambda a, b, p: a * b + p.k * a - p.t,
    lambda a, b, p: a / (2 + np.cos(b)) + np.exp(-p.k) * b,
    lambda a, b, p: np.tanh(a) ** 3 + np.sqrt(1 + b**2) + (2 + np.sin(a)) ** p.k,
    lambda a, b, p: np.where(a > b, np.log1p(a * a), -b) + np.clip(a, -0.3, p.k),
    lambda a, b, p: np.maximum(a, 0.2) * np.minimum(b, p.k) + np.abs(a - 0.1),
    lambda a, b, p: special.erf(a) + special.expit(b) + np.arctan2(a, 3 + b * b),
    lambda a, b, p: np.roll(a, 1, 0) - np.roll(b, -2, 1) + a[::-1] + b.T.reshape(SHAPE),
    lambda a, b, p: np.diff(np.pad(a, ((1, 1), (0, 0)), "reflect"), 2, axis=0) / 4,
    lambda a, b, p: np.pad(a, 1, constant_values=p.k)[2:, :-2] + np.pad(b, 1, "wrap")[:-2, 2:],
    lambda a, b, p: np.stack([a[:, 0], b[:, 1], a[:, 3], b.mean(axis=1)], -1),
    lambda a, b, p: np.r_[a[:2], b[2:]] + np.concatenate([b[:, 3:], a[:, 1:]], axis=1),
    lambda a, b, p: a - b.sum() / 24 + a.max(axis=0) + np.linalg.norm(b + 5, axis=1)[:, None] / 9,
    lambda a, b, p: (
        np.einsum("eab,eb->ea", TENSOR, a) / 2 + np.einsum("ij,ij->i", a, b)[:, None] / 4
    ),
    lambda a, b, p: (
        np.bincount(BINS, a.ravel(), 24).reshape(SHAPE) + b.ravel()[BINS].reshape(SHAPE)
    ),
    lambda a, b, p: (
        np.interp(a, [-1, 0.03, 0.4, 2], [0.3, 0, 1, -1]) + np.polyval([0.1, p.k, 1], b)
    ),
    lambda a, b, p: DENSE @ a / 3 + SPARSE @ b + (a.T @ SPARSE).T,
    lambda a, b, p: (SPARSE + p.k * SPARSE.T) @ a + sparse.csr_array(SPARSE).dot(b),
    lambda a, b, p: np.gradient(a, 0.9, axis=0) + np.cumsum(b, axis=1) / 3,
    lambda a, b, p: np.array([p.k, 1, p.t, 2]) * a + np.outer(a[:, 0], b[0]),
    lambda a, b, p: np.linalg.solve(DENSE + 4 * np.eye(6), a) + np.kron(b[:3, :2], a[:2, :2]),
    lambda a, b, p: np.mean([a, TENSOR[:, 0]], axis=0) + np.maximum.reduce([a, -b, 0 * a + p.k]),
    lambda a, b, p: np.linspace(a[0], p.k, 6) + np.full_like(TENSOR[:, 0], p.k) * np.sinc(b),
    lambda a, b, p: np.piecewise(a, [a < 0.1, a > 0.4], [np.cos, 2, np.exp]) + np.round(b, 1),
    lambda a, b, p: np.add.reduceat(a, [0, 3, 2, 4, 4, 5]) + special.exprel(b) + special.ndtr(a),
    lambda a, b, p: np.divide(a, SOME_ZERO, out=np.zeros(SHAPE), where=SOME_ZERO > 0) + b,
    lambda a, b, p: (
        np.linalg.norm(a + 3, 1, 0) / 9 + np.ptp(b, axis=1, keepdims=True) + np.fmod(a, np.e)
    ),
    lambda a, b, p: b + np.average(a[:4], 0, 1 + SOME_ZERO) - np.average(b, weights=1 + a * a),
    lambda a, b, p: a * np.any(np.maximum(b - 0.5, 0), 0) + b * np.all(a < 0.9, 1)[:, None],
]


def random_program(seed):
    rng = np.random.default_rng(seed)
    plan = [(seed % len(STEPS), 0, 1)]
    plan += [(rng.integers(len(STEPS)), 2 + k, rng.integers(3 + k)) for k in range(4)]

    def rate(u, p):
        values = [u, np.sin(3 * u[::-1])]
        for step, a, b in plan:
            values.append(STEPS[step](values[a], values[b], p))
        return values[-1]

    return rate


@pytest.mark.parametrize("seed", range(3 * len(STEPS)))
def test_a_random_program_has_numpys_values_and_slopes(seed):
    rate, u = random_program(seed), np.random.default_rng(seed).normal(size=SHAPE) / 2
    form = cf.Equation(rate, np.zeros(SHAPE), dt=1, parameters={"k": (0.5, 1)})._as_traced()
    scalars = {"k": 0.7, "t": 0.3, "dt": 1.0}
    p = type("P", (), scalars)
    known = Coefficients()
    known.add([form.rate])
    program = Assembler(known, len(known) + 24).finished(form.rate)
    coefficients = core.Expression(known.program(list(scalars)).native, 4, len(known))
    native = core.Expression(program.native, len(known) + 24, 24)
    found = native.evaluate(
        np.r_[coefficients.evaluate(np.array([1, *scalars.values()])), u.ravel()]
    )
    np.testing.assert_allclose(found, rate(u, p).ravel(), 1e-9, 1e-11)
    nudges = 1e-7 * np.eye(24).reshape(24, *SHAPE)
    slopes = np.array([(rate(u + d, p) - rate(u - d, p)).ravel() / 2e-7 for d in nudges]).T
    close = {"rtol": 1e-5, "atol": 1e-6 * (1 + np.abs(slopes).max())}
    np.testing.assert_allclose(native.differentiate(24), slopes, **close)
    np.testing.assert_allclose(
        Values(scalars, u.ravel()).jacobian(form.rate, 24).toarray(), slopes, **close
    )


OUTSIDE = np.zeros(6)


def writes_outside(u, p):
    OUTSIDE[:] = u
    return OUTSIDE


def writes_through_a_second_name(u, p):
    name = OUTSIDE
    name[:] = u
    return OUTSIDE


def mixes_masks(u, p):
    u[u > 0] = u[u > -1]
    return u


BAD_LINES = {writes_outside: 1, mixes_masks: 1, writes_through_a_second_name: 2}


@pytest.mark.parametrize(
    ("rate", "advice"),
    [
        (lambda u, p: u if u[0] > 0 else -u, "np.where"),
        (lambda u, p: u * max(p.k, 0.7), "np.maximum"),
        (lambda u, p: u * math.exp(p.k), "NumPy's functions"),
        (lambda u, p: u + u[u > 0].sum(), "np.where"),
        (lambda u, p: np.sort(u), "numpy.sort is not known"),
        (lambda u, p: np.fft.ifft(np.fft.fft(u)).real, "fft is not known"),
        (lambda u, p: DENSE[0][(0 * u).astype(int) + (u > 0)], "np.interp|NumPy's"),
        (lambda u, p: special.j0(u), "j0 is not known"),
        (lambda u, p: spsolve(sparse.identity(6, format="csc"), u), "SciPy's own"),
        (lambda u, p: ndimage.laplace(u), "SciPy's own"),
        (mixes_masks, "np.where"),
        (writes_through_a_second_name, "np.zeros_like"),
        (writes_outside, "np.zeros_like"),
    ],
)
def test_what_cannot_be_traced_is_named_with_its_line(rate, advice):
    with pytest.raises(InputError, match=advice) as caught:
        cf.Equation(rate, np.ones(6), dt=1, parameters={"k": (0.5, 1)})
    line = int(re.search(r"test_tracer.py, line (\d+)", str(caught.value))[1])
    assert line == inspect.getsourcelines(rate)[1] + BAD_LINES.get(rate, 0)
    assert type(np.zeros(1)) is np.ndarray


def test_a_function_with_a_memory_is_not_taken_for_its_trace():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="differs from its own trace"):
        cf.Equation(lambda u, p: rng.normal(size=6) - u, np.ones(6), dt=1)


def test_compiled_code_that_makes_arrays_gets_plain_ones():
    def rate(u, p):
        out = np.empty(6)
        out[:] = u * np.random.default_rng(0).normal(size=6) * ndimage.laplace(DENSE[0])
        return out

    found = cf.Equation(rate, np.ones(6), dt=1, integrator="euler").solve(steps=1).values[1, :, 0]
    np.testing.assert_allclose(found, 1 + rate(np.ones(6), None), 1e-6)


def test_affine_and_quadratic_parts_are_found():
    def rate(u, p):
        return (SPARSE + np.exp(p.k) * SPARSE.T) @ (u - 300) / p.k + u * (SPARSE @ u)

    form = cf.Equation(rate, np.ones(6), dt=1, parameters={"k": (0.5, 1)})._as_traced()
    assert form.is_quadratic
    assert (len(form.rate.part("state").terms), len(form.rate.part().terms)) == (2, 1)


def test_what_is_computed_twice_is_one_leaf():
    def rate(u, p):
        return SPARSE @ np.exp(p.k * u) - np.exp(p.k * u) + np.exp(p.k * u[::-1])

    form = cf.Equation(rate, np.ones(6), dt=1, parameters={"k": (0.5, 1)})._as_traced()
    assert len(form.rate.part().terms) == 2


def test_a_library_of_another_environment_keeps_the_real_numpy(tmp_path, monkeypatch):
    (folder := tmp_path / "site-packages").mkdir()
    (folder / "borrowed.py").write_text("import numpy as np\nkind = lambda: type(np.zeros(3))")
    monkeypatch.syspath_prepend(folder)
    import borrowed

    kinds = set()

    def rate(u, p):
        kinds.add(borrowed.kind())
        return -u

    cf.Equation(rate, np.ones(3), dt=0.1, steps=2)
    assert kinds == {np.ndarray}
