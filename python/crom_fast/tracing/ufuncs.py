"""NumPy's and SciPy's elementwise functions on traced arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .array import UFUNCS, Traced, applied, broadcast, lifted
from .matrices import ScaledMatrix, is_matrix, matmul, sparse_product
from .sums import gather

# Up to this, a whole exponent is multiplied out.
_HIGHEST_PRODUCT = 8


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
        return sparse_product(a, b)
    found = applied("multiply", a, b)
    return (
        _mask(found) if all(getattr(each, "dtype", None) == np.bool_ for each in (a, b)) else found
    )


def _divide(a: Any, b: Any) -> Any:
    return ScaledMatrix.of(a) * (1 / b) if is_matrix(a) else applied("divide", a, b)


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
    arctanh=lambda a: (np.log1p(a) - np.log1p(-a)) / 2,
    erfc=lambda a: 1 - applied("erf", a),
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
UFUNCS.update({f"{name}.outer": _outer(UFUNCS[name]) for name in ("add", "subtract", "multiply")})
for _name, _function in (("add", np.sum), ("maximum", np.max), ("minimum", np.min)):
    UFUNCS[f"{_name}.reduce"] = partial(_function, axis=0)
