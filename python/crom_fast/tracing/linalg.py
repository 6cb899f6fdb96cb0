"""NumPy's products and small linear algebra on traced arrays."""

import string
from functools import reduce
from typing import Any

import numpy as np

from .array import FUNCTIONS, Untraceable, lifted
from .matrices import einsum, matmul

# A fixed matrix up to this size is solved by its inverse, which is full.
_LARGEST_INVERSE = 2000


def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    left = list(string.ascii_lowercase[: np.ndim(a)])
    right = list(string.ascii_uppercase[: np.ndim(b)])
    pairs = (range(-axes, 0), range(axes)) if isinstance(axes, int) else map(np.ravel, axes)
    for i, j in zip(*pairs, strict=True):
        right[j] = left[i]
    result = "".join(letter for letter in left + right if (left + right).count(letter) == 1)
    return einsum(f"{''.join(left)},{''.join(right)}->{result}", a, b)


def _dot(a: Any, b: Any) -> Any:
    if not np.ndim(a) or not np.ndim(b):
        return lifted(a) * b
    return matmul(a, b) if np.ndim(b) <= 2 else _tensordot(a, b, (-1, -2))


def _cross(a: Any, b: Any) -> Any:
    a, b, after, before = lifted(a), lifted(b), [1, 2, 0], [2, 0, 1]
    if a.shape[-1] == 2:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return a[..., after] * b[..., before] - a[..., before] * b[..., after]


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord in (None, "fro"):
        return np.sqrt(np.sum(x * x, axis=axis, keepdims=keepdims))
    if (x.ndim if axis is None else np.size(axis)) > 1 or ord < 1:
        raise Untraceable("this norm is not known. Write it with np.sum or np.max")
    if ord == np.inf:
        return np.max(abs(x), axis=axis, keepdims=keepdims)
    return np.sum(abs(x) ** ord, axis=axis, keepdims=keepdims) ** (1 / ord)


def _cofactors(a: Any) -> Any:
    if (count := a.shape[-1]) not in (2, 3):
        raise Untraceable(
            "only 2 x 2 and 3 x 3 matrices are inverted. Make it a field, with a constraint"
        )
    return (
        a[..., ::-1, ::-1] * [[1, -1], [-1, 1]]
        if count == 2
        else _cross(a[..., [1, 2, 0], :], a[..., [2, 0, 1], :])
    )


def _det(a: Any) -> Any:
    return (a[..., 0, :] * _cofactors(a)[..., 0, :]).sum(axis=-1)


def _inverse(a: Any) -> Any:
    if (a := lifted(a)).content.is_constant and a.shape[-1] <= _LARGEST_INVERSE:
        return np.linalg.inv(np.asarray(a))
    return _cofactors(a).swapaxes(-1, -2) / _det(a)[..., None, None]


def _kron(a: Any, b: Any) -> Any:
    a, b = lifted(a), lifted(b)
    left, right = (np.ones(each.shape, int) for each in (a, b))
    places = [np.arange(each.size).reshape(each.shape) for each in (a, b)]
    return a.ravel()[np.kron(places[0], right)] * b.ravel()[np.kron(left, places[1])]


FUNCTIONS.update(
    {
        np.einsum: einsum,
        np.tensordot: _tensordot,
        np.dot: _dot,
        np.inner: lambda a, b: _tensordot(a, b, (-1, -1)),
        np.vdot: lambda a, b: matmul(np.ravel(a), np.ravel(b)),
        np.outer: lambda a, b: lifted(a).reshape(-1, 1) * np.ravel(b),
        np.kron: _kron,
        np.cross: _cross,
        np.linalg.multi_dot: lambda arrays: reduce(lambda b, a: matmul(a, b), arrays[::-1]),
        np.linalg.norm: _norm,
        np.linalg.det: _det,
        np.linalg.inv: _inverse,
        np.linalg.solve: lambda a, b: matmul(_inverse(a), b),
    }
)
