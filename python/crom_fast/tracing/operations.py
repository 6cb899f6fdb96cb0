"""The elementwise functions that the runtime knows. All others are made of these."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base import TINY


class Operation(NamedTuple):
    value: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]
    """By each argument, from the value y and the arguments. They take traced arrays too."""


def _erf(a: Any) -> Any:
    from scipy.special import erf

    return erf(a)


def _level(_: Any, *arguments: Any) -> tuple[float, ...]:
    return (0.0,) * len(arguments)


OPERATIONS = {
    "copy": Operation(np.positive, lambda y, a: (1.0,)),
    "multiply": Operation(np.multiply, lambda y, a, b: (b, a)),
    "divide": Operation(np.divide, lambda y, a, b: (1 / b, -y / b)),
    "power": Operation(np.power, lambda y, a, b: (b * a ** (b - 1), y * np.log(np.abs(a) + TINY))),
    "exp": Operation(np.exp, lambda y, a: (y,)),
    "expm1": Operation(np.expm1, lambda y, a: (y + 1,)),
    "log": Operation(np.log, lambda y, a: (1 / a,)),
    "log1p": Operation(np.log1p, lambda y, a: (1 / (1 + a),)),
    "sqrt": Operation(np.sqrt, lambda y, a: (np.where(y > 0, 0.5 / (y + TINY), 0),)),
    "sin": Operation(np.sin, lambda y, a: (np.cos(a),)),
    "cos": Operation(np.cos, lambda y, a: (-np.sin(a),)),
    "tanh": Operation(np.tanh, lambda y, a: (1 - y * y,)),
    "arcsin": Operation(np.arcsin, lambda y, a: (1 / np.sqrt(1 - a * a),)),
    "arctan2": Operation(np.arctan2, lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b))),
    "erf": Operation(_erf, lambda y, a: (2 / np.sqrt(np.pi) * np.exp(-a * a),)),
    "abs": Operation(np.abs, lambda y, a: (1 - 2.0 * (a < 0),)),
    "floor": Operation(np.floor, _level),
    "less": Operation(lambda a, b: 1.0 * (a < b), _level),
    "equal": Operation(lambda a, b: 1.0 * (a == b), _level),
    "maximum": Operation(np.maximum, lambda y, a, b: (1 - 1.0 * (a < b), 1.0 * (a < b))),
    "minimum": Operation(np.minimum, lambda y, a, b: (1 - 1.0 * (b < a), 1.0 * (b < a))),
    "where": Operation(np.where, lambda y, a, b, c: (0.0, 1.0 * (a != 0), 1.0 * (a == 0))),
}
CODES = {
    name: code
    for code, name in enumerate(["dense", "sparse", "pairs", "interp", *OPERATIONS, "radial"])
}
"""As in csrc/expressions/program.hpp."""


def operation(name: str, table: Any) -> Operation:
    """Also "interp", which reads a `table` (2, K) of abscissae and values."""
    if name != "interp":
        return OPERATIONS[name]
    x, y = table
    slopes = np.r_[0, np.diff(y) / np.where(np.diff(x), np.diff(x), np.inf), 0]
    return Operation(
        lambda a: np.interp(a, x, y), lambda _, a: (slopes[x.searchsorted(np.asarray(a), "right")],)
    )
