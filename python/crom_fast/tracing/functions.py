"""NumPy's other functions on traced arrays."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .array import FUNCTIONS, Traced, Untraceable, applied, holds_traced, lifted, rearranged
from .matrices import matmul, summed
from .sums import gather

# A running sum is a full triangular matrix.
_LONGEST_CUMSUM = 4000
# No entry of np.gradient reads further than half of this.
_COMB = 5
_moveaxis: Callable[..., Any] = np.moveaxis


def _moved(function: Callable[..., Any], array: Any, *rest: Any, **options: Any) -> Any:
    return lifted(array).moved(lambda index: function(index, *rest, **options))


def _copied(function: Callable[..., Any], array: Any, *rest: Any, **options: Any) -> Any:
    return rearranged(lambda indices: function(indices[0], *rest, **options), [array])


def _joined(function: Callable[..., Any], arrays: Any, *rest: Any, **options: Any) -> Any:
    options.pop("dtype", None)
    return rearranged(lambda indices: function(indices, *rest, **options), arrays)


def _split(function: Callable[..., Any], array: Traced, *rest: Any, **options: Any) -> Any:
    parts = function(array.index, *rest, **options)
    return [array.moved(lambda _, part=part: part) for part in parts]  # type: ignore[misc]


def _filled(
    array: Any, fill_value: Any, dtype: Any = None, *_: Any, shape: Any = None, **__: Any
) -> Any:
    shape = np.shape(array) if shape is None else shape
    if dtype is not None and np.dtype(dtype).kind != "f":
        return np.full(shape, fill_value, dtype)
    return np.broadcast_to(lifted(fill_value).astype(float), shape).copy()


def _pad(array: Any, pad_width: Any, mode: Any = "constant", **options: Any) -> Any:
    if mode == "constant":
        values = options.get("constant_values", 0)
        return rearranged(lambda i: np.pad(i[0], pad_width, constant_values=i[1]), [array, values])
    if mode not in ("edge", "wrap", "reflect", "symmetric") or options.get("reflect_type") == "odd":
        raise Untraceable(f"padding by {mode!r} is not known. Pad by 'edge', and then set the ends")
    return _copied(np.pad, array, pad_width, mode)


def _reduction(over: Callable[[Traced, tuple[int, ...]], Any]) -> Callable[..., Any]:
    """A NumPy reduction, from a function `over` some axes that keeps those axes."""

    def reduced(array: Any, axis: Any = None, dtype: Any = None, keepdims: bool = False) -> Any:
        array = lifted(array)
        axes = tuple(
            np.arange(array.ndim)[slice(None) if axis is None else np.ravel(axis)].tolist()
        )
        found = over(array, axes)
        return found if keepdims else np.squeeze(found, axes)

    return reduced


def _in_pairs(function: Callable[..., Any], array: Traced, axes: tuple[int, ...]) -> Any:
    for axis in axes:
        array = _moveaxis(array, axis, 0)
        while (half := len(array) // 2) > 0:
            array = rearranged(
                np.concatenate, [function(array[:half], array[half : 2 * half]), array[2 * half :]]
            )
        array = _moveaxis(array, 0, axis)
    return array


def _mean(array: Traced, axes: tuple[int, ...]) -> Any:
    return summed(array, axes) / math.prod(array.shape[axis] for axis in axes)


def _variance(array: Traced, axes: tuple[int, ...]) -> Any:
    return _mean((array - _mean(array, axes)) ** 2, axes)


def _average(array: Any, axis: Any = None, weights: Any = 1) -> Any:
    if np.ndim(weights) == 1 < np.ndim(array):  # they lie along the axis
        array, axis = _moveaxis(lifted(array), axis, -1), -1
    return np.sum(array * weights, axis) / np.sum(np.broadcast_to(weights, np.shape(array)), axis)


def _along(matrix: Any, array: Any, axis: int) -> Any:
    return _moveaxis(matmul(matrix, _moveaxis(lifted(array), axis, 0)), 0, axis)


def _diff(array: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    rows: Any = _moveaxis(lifted(array), axis, 0)
    ends = [
        [] if end is None else [_moveaxis(end, axis, 0) if np.ndim(end) else _filled(rows[:1], end)]
        for end in (prepend, append)
    ]
    rows = rearranged(np.concatenate, [*ends[0], rows, *ends[1]])
    return _moveaxis(reduce(lambda a, _: a[1:] - a[:-1], range(n), rows), 0, axis)


def _gradient(array: Traced, *spacings: Any, axis: Any = None, edge_order: Any = 1) -> Any:
    """NumPy's own function, on a few combs, gives its matrix."""
    from scipy.sparse import csr_array

    axes = range(array.ndim) if axis is None else np.ravel(axis).tolist()
    found = []
    for along, spacing in zip(axes, (spacings or (1,)) * len(axes), strict=False):
        rows, scale = np.arange(array.shape[along])[:, None], 1
        if holds_traced(spacing):
            spacing, scale = 1, spacing
        teeth = np.gradient(
            1.0 * (rows % _COMB == np.arange(_COMB)), spacing, axis=0, edge_order=edge_order
        )
        columns = (rows + (np.arange(_COMB) - rows + 2) % _COMB - 2).clip(0, len(rows) - 1)
        matrix = csr_array((teeth.ravel(), (rows.repeat(_COMB), columns.ravel())), (len(rows),) * 2)
        matrix.eliminate_zeros()
        found.append(_along(matrix, array, along) / scale)
    return found[0] if len(found) == 1 else tuple(found)


def _cumsum(array: Traced, axis: int | None = None) -> Any:
    from scipy.sparse import csr_array

    array = array.ravel() if axis is None else array
    if (count := array.shape[axis or 0]) > _LONGEST_CUMSUM:
        raise Untraceable(
            "a running sum so long is a full matrix. Make it a field, with a constraint"
        )
    return _along(csr_array(np.tri(count)), array, axis or 0)


def _convolve(a: Any, v: Any, mode: Any = "full") -> Any:
    long, short = sorted((lifted(a), lifted(v)), key=len, reverse=True)
    count = len(short)
    whole = sum(short[k] * _pad(long, (k, count - 1 - k)) for k in range(count))
    first = {"full": 0, "same": (count - 1) // 2, "valid": count - 1}[mode]
    return lifted(whole)[first : len(long) + {"full": count - 1, "same": first, "valid": 0}[mode]]


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    if holds_traced(x):
        raise Untraceable("its bins depend on values. Use fixed ones")
    count = max(int(np.max(x)) + 1, minlength)
    return matmul(gather(np.asarray(x), count).T, weights)


def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    if not lifted(xp).content.is_constant or period is not None:
        raise Untraceable("np.interp needs fixed abscissae, and no period. Scale or wrap x instead")
    knots, values = np.asarray(xp, float), lifted(fp)
    if (np.diff(knots) < 0).any():
        raise Untraceable("the abscissae of np.interp do not rise. Sort them")
    if values.content.is_constant:
        found: Any = applied("interp", x, table=np.array([knots, np.asarray(values, float)]))
    else:
        found = sum(
            value * _interp(x, knots, unit)
            for value, unit in zip(values, np.eye(len(knots)), strict=True)
        )
    found = found if left is None else applied("where", lifted(x) < knots[0], left, found)
    return found if right is None else applied("where", lifted(x) > knots[-1], right, found)


def _where(condition: Any, *choices: Any) -> Any:
    if not choices:
        raise Untraceable("it picks entries by their values. Use np.where(condition, a, b)")
    return applied("where", condition, *choices)


def _clip(
    a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, min: Any = None, max: Any = None
) -> Any:
    for name, bounds in (("maximum", (a_min, min)), ("minimum", (a_max, max))):
        for bound in (each for each in bounds if each is not None):
            a = applied(name, a, bound)
    if out is not None:
        out[...] = a
    return a


def _piecewise(x: Any, masks: Any, pieces: Any, *rest: Any) -> Any:
    """A later mask overrides an earlier one. One more piece than masks holds elsewhere."""
    masks = masks if isinstance(masks, list | tuple) else [masks]
    values = [piece(x, *rest) if callable(piece) else piece for piece in pieces]
    found = _filled(x, values[-1] if len(values) > len(masks) else 0)
    for mask, value in zip(masks, values, strict=False):
        found = _where(mask, value, found)
    return found


def _copyto(target: Any, source: Any, casting: Any = None, where: Any = True) -> None:
    target[...] = _where(where, source, target)


def _fill_diagonal(target: Any, values: Any) -> None:
    target[(np.arange(min(target.shape)),) * target.ndim] = values


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    return start + np.multiply.outer(np.linspace(0, 1, num, endpoint), lifted(stop - start))


def _meshgrid(*axes: Any, **options: Any) -> Any:
    places = np.meshgrid(*(np.arange(np.size(axis)) for axis in axes), **options)
    return tuple(lifted(axis).ravel()[place] for axis, place in zip(axes, places, strict=True))


def _sinc(x: Any) -> Any:
    angle = np.pi * _where(x == 0, 1e-20, x)
    return np.sin(angle) / angle


def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    rows: Any = _moveaxis(lifted(y), axis, -1)
    return ((rows[..., 1:] + rows[..., :-1]) * (dx if x is None else np.diff(x))).sum(axis=-1) / 2


def _register(names: str, rule: Callable[..., Any]) -> None:
    functions = [getattr(np, name) for name in names.split() if hasattr(np, name)]
    FUNCTIONS.update({function: partial(rule, function) for function in functions})


_register("reshape ravel transpose swapaxes moveaxis squeeze expand_dims broadcast_to flip", _moved)
_register("fliplr flipud rot90 diagonal atleast_1d atleast_2d atleast_3d matrix_transpose", _moved)
_register("roll take take_along_axis repeat tile delete diag triu tril resize", _copied)
_register("concatenate stack hstack vstack dstack column_stack", _joined)
_register("split array_split hsplit vsplit unstack", _split)
_register("shape ndim size", lambda function, array, *rest: function(array.index, *rest))
FUNCTIONS.update(
    {
        np.lib.stride_tricks.sliding_window_view: partial(
            _moved, np.lib.stride_tricks.sliding_window_view
        ),
        np.copy: Traced.copy,
        np.real: Traced.copy,
        np.append: lambda a, values, axis=None: rearranged(
            lambda i: np.append(i[0], i[1], axis), [a, values]
        ),
        np.insert: lambda a, at, values, axis=None: rearranged(
            lambda i: np.insert(i[0], at, i[1], axis), [a, values]
        ),
        np.zeros_like: lambda a, *rest, **options: _filled(a, 0, *rest, **options),
        np.empty_like: lambda a, *rest, **options: _filled(a, 0, *rest, **options),
        np.ones_like: lambda a, *rest, **options: _filled(a, 1, *rest, **options),
        np.full_like: _filled,
        np.pad: _pad,
        np.sum: _reduction(summed),
        np.mean: _reduction(_mean),
        np.var: _reduction(_variance),
        np.std: _reduction(lambda array, axes: np.sqrt(_variance(array, axes))),
        np.average: _average,
        np.prod: _reduction(partial(_in_pairs, np.multiply)),
        **dict.fromkeys((np.max, np.amax), _reduction(partial(_in_pairs, np.maximum))),
        **dict.fromkeys((np.min, np.amin), _reduction(partial(_in_pairs, np.minimum))),
        np.any: _reduction(lambda array, axes: _in_pairs(np.logical_or, array != 0, axes)),
        np.all: _reduction(lambda array, axes: _in_pairs(np.logical_and, array != 0, axes)),
        np.trace: lambda a, *rest, **options: np.diagonal(a, *rest, **options).sum(axis=-1),
        np.diff: _diff,
        np.gradient: _gradient,
        np.cumsum: _cumsum,
        np.convolve: _convolve,
        np.bincount: _bincount,
        np.interp: _interp,
        np.where: _where,
        np.select: lambda masks, choices, default=0: reduce(
            lambda rest, pair: _where(*pair, rest),
            [*zip(masks, choices, strict=True)][::-1],
            default,
        ),
        np.clip: _clip,
        np.polyval: lambda factors, x: reduce(
            lambda total, factor: total * x + factor, factors, 0 * x
        ),
        np.piecewise: _piecewise,
        np.copyto: _copyto,
        np.fill_diagonal: _fill_diagonal,
        np.linspace: _linspace,
        np.meshgrid: _meshgrid,
        np.broadcast_arrays: lambda *arrays: tuple(
            np.broadcast_to(lifted(a), np.broadcast_shapes(*map(np.shape, arrays))) for a in arrays
        ),
        np.sinc: _sinc,
        np.round: lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
        np.isclose: lambda a, b, rtol=1e-5, atol=1e-8: abs(a - b) <= atol + rtol * abs(b),
        np.ptp: lambda a, *rest, **options: a.max(*rest, **options) - a.min(*rest, **options),
        np.count_nonzero: lambda a, *rest, **options: np.sum(1.0 * (a != 0), *rest, **options),
        np.ediff1d: lambda a, to_end=(), to_begin=(): rearranged(
            np.hstack, [np.ravel(to_begin), _diff(a.ravel()), np.ravel(to_end)]
        ),
        getattr(np, "trapezoid", None) or vars(np)["trapz"]: _trapezoid,
    }
)
