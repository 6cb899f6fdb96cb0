"""NumPy's and SciPy's elementwise functions on traced arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .array import UFUNCS, Traced, applied, broadcast, lifted
from .matrices import TracedMatrix, is_matrix, matmul
from .sums import gather

# Up to this, a whole exponent is multiplied out.
_HIGHEST_PRODUCT = 8
# Below this, three terms of a series are exact to rounding.
_SERIES_RANGE = 1e-5


def _mask(value: Traced) -> Traced:
    return Traced.of(value.content, value.shape, is_mask=True)


def _truth(value: Any) -> Traced:
    return array if (array := lifted(value)).is_mask else _not(applied("equal", array, 0))


def _not(a: Any) -> Traced:
    return _mask(_add(1, _negative(_truth(a))))


def _and(a: Any, b: Any) -> Traced:
    return _mask(applied("multiply", _truth(a), _truth(b)))


def _or(a: Any, b: Any) -> Traced:
    return _mask(applied("maximum", _truth(a), _truth(b)))


def _negative(a: Any) -> Traced:
    return Traced.of(-(array := lifted(a)).content, array.shape)


def _add(a: Any, b: Any) -> Any:
    if lifted(a).is_mask and lifted(b).is_mask:
        return _or(a, b)
    (first, second), shape = broadcast(a, b)
    return Traced.of(first + second, shape)


def _multiply(a: Any, b: Any) -> Any:
    if is_matrix(a) or is_matrix(b):
        return TracedMatrix.of(a) * b if is_matrix(a) else TracedMatrix.of(b).__rmul__(a)
    found = applied("multiply", a, b)
    return (
        _mask(found) if all(getattr(each, "dtype", None) == np.bool_ for each in (a, b)) else found
    )


def _divide(a: Any, b: Any) -> Any:
    return TracedMatrix.of(a) / b if is_matrix(a) else applied("divide", a, b)


def _power(a: Any, b: Any) -> Any:
    exponent = lifted(b)
    if not exponent.ndim and exponent.content.is_constant:
        if (value := float(exponent)) == 0.5:
            return applied("sqrt", a)
        if value.is_integer() and 0 < abs(value) <= _HIGHEST_PRODUCT:
            whole = _multiplied_out(lifted(a).astype(float), int(abs(value)))
            return whole if value > 0 else 1 / whole
    return applied("power", a, b)


def _multiplied_out(a: Traced, exponent: int) -> Any:
    if exponent == 1:
        return a
    half = _multiplied_out(a, exponent // 2)
    return half * half * a if exponent % 2 else half * half


def _add_at(target: Any, key: Any, values: Any, sign: float = 1) -> None:
    if not isinstance(target, Traced):
        float(lifted(values).sum())  # which says what to write instead
        return np.add.at(target, key, sign * np.asarray(values))
    places = np.arange(target.size).reshape(target.shape)[key]
    content = broadcast(values, np.zeros(places.shape))[0][0]
    target += Traced.of(
        content.mapped(sign * gather(places.ravel(), target.size).T.tocsr()), target.shape
    )


def _outer(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: function(lifted(a).reshape(np.shape(a) + (1,) * np.ndim(b)), b)


def _reduceat(array: Any, indices: Any, axis: int = 0) -> Any:
    """The sums from each index to the next. Where that is no larger, the one entry."""
    starts, rows = np.asarray(indices), np.moveaxis(array, axis, 0)
    counts = np.diff(starts, append=len(rows)).clip(1)
    sources = (starts + counts - counts.cumsum()).repeat(counts) + np.arange(counts.sum())
    targets = gather(np.arange(len(starts)).repeat(counts), len(starts))
    return np.moveaxis(matmul(targets.T @ gather(sources, len(rows)), rows), 0, axis)


def _rint(a: Any) -> Any:
    """A tie goes to the even number."""
    up = np.floor(a + 0.5)
    return up - (up - a == 0.5) * (up % 2)


def _exprel(a: Any) -> Any:
    is_small = abs(a) < _SERIES_RANGE
    return np.where(is_small, 1 + a / 2 + a * a / 6, np.expm1(a) / np.where(is_small, 1, a))


def _sign(a: Any) -> Any:
    return 1.0 * (a > 0) - 1.0 * (a < 0)


def _softplus(a: Any) -> Any:
    return np.maximum(a, 0) + np.log1p(np.exp(-abs(a)))


_SAME = "exp expm1 log log1p sqrt sin cos tanh arcsin arctan2 erf floor less equal maximum minimum"
UFUNCS.update({name: partial(applied, name) for name in _SAME.split()})
UFUNCS.update(
    add=_add,
    subtract=lambda a, b: _add(a, _negative(b)),
    negative=_negative,
    positive=Traced.copy,
    conjugate=Traced.copy,
    multiply=_multiply,
    divide=_divide,
    matmul=matmul,
    power=_power,
    float_power=_power,
    square=lambda a: a * a,
    reciprocal=lambda a: 1 / a,
    cbrt=lambda a: _sign(a) * abs(a) ** (1 / 3),
    absolute=partial(applied, "abs"),
    fabs=abs,
    sign=_sign,
    copysign=lambda a, b: abs(a) * (1 - 2.0 * (b < 0)),
    heaviside=lambda a, b: 1.0 * (a > 0) + 1.0 * (a == 0) * b,
    fmax=np.maximum,
    fmin=np.minimum,
    hypot=lambda a, b: np.sqrt(a * a + b * b),
    ceil=lambda a: -np.floor(-a),
    floor_divide=lambda a, b: np.floor(a / b),
    remainder=lambda a, b: a - b * np.floor(a / b),
    rint=_rint,
    trunc=lambda a: _sign(a) * np.floor(abs(a)),
    fmod=lambda a, b: a - b * np.trunc(a / b),
    isnan=lambda a: a != a,
    isfinite=lambda a: np.tanh(np.sin(a)) < 1,  # the sine of an infinity is NaN
    vecdot=lambda a, b, axis=-1: np.sum(lifted(a) * b, axis),
    matvec=lambda a, b: np.einsum("...ij,...j->...i", a, b),
    exp2=lambda a: np.exp(np.log(2) * a),
    log2=lambda a: np.log(a) / np.log(2),
    log10=lambda a: np.log(a) / np.log(10),
    logaddexp=lambda a, b: b + _softplus(a - b),
    tan=lambda a: np.sin(a) / np.cos(a),
    arccos=lambda a: np.pi / 2 - np.arcsin(a),
    arctan=lambda a: np.arctan2(a, 1),
    sinh=lambda a: (np.expm1(a) - np.expm1(-a)) / 2,
    cosh=lambda a: (np.exp(a) + np.exp(-a)) / 2,
    arcsinh=lambda a: _sign(a) * np.log1p(abs(a) + a * a / (1 + np.sqrt(1 + a * a))),
    arccosh=lambda a: np.log(a + np.sqrt(a * a - 1)),
    arctanh=lambda a: (np.log1p(a) - np.log1p(-a)) / 2,
    erfc=lambda a: 1 - applied("erf", a),
    ndtr=lambda a: (1 + applied("erf", a / np.sqrt(2))) / 2,
    exprel=_exprel,
    xlogy=lambda a, b: np.where(lifted(a) == 0, 0, a * np.log(b)),
    expit=lambda a: (1 + np.tanh(a / 2)) / 2,
    greater=lambda a, b: applied("less", b, a),
    less_equal=lambda a, b: _not(applied("less", b, a)),
    greater_equal=lambda a, b: _not(applied("less", a, b)),
    not_equal=lambda a, b: _not(applied("equal", a, b)),
    logical_xor=lambda a, b: _not(applied("equal", _truth(a), _truth(b))),
)
UFUNCS.update(dict.fromkeys(("radians", "deg2rad"), lambda a: np.pi / 180 * a))
UFUNCS.update(dict.fromkeys(("degrees", "rad2deg"), lambda a: 180 / np.pi * a))
UFUNCS.update(dict.fromkeys(("logical_and", "bitwise_and"), _and))
UFUNCS.update(dict.fromkeys(("logical_or", "bitwise_or"), _or))
UFUNCS.update(dict.fromkeys(("logical_not", "invert"), _not))
UFUNCS.update({"add.at": _add_at, "subtract.at": partial(_add_at, sign=-1)})
UFUNCS.update({"add.reduceat": _reduceat, "add.accumulate": partial(np.cumsum, axis=0)})
UFUNCS.update({f"{name}.outer": _outer(UFUNCS[name]) for name in ("add", "subtract", "multiply")})
REDUCTIONS: dict[str, Any] = {"add": np.sum, "multiply": np.prod, "maximum": np.max}
REDUCTIONS |= {"minimum": np.min, "logical_and": np.all, "logical_or": np.any}
UFUNCS.update({f"{name}.reduce": partial(rule, axis=0) for name, rule in REDUCTIONS.items()})
