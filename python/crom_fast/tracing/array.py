"""The array that a user's function gets in place of NumPy's."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..base import Indices, InputError
from .sums import Sum, alike, elementwise, gather

UFUNCS: dict[str, Callable[..., Any]] = {}
"""By name, so that SciPy's need no import."""
FUNCTIONS: dict[Any, Callable[..., Any]] = {}

_METHODS = [
    "sum",
    "mean",
    "max",
    "min",
    "prod",
    "clip",
    "dot",
    "repeat",
    "take",
    "cumsum",
    "trace",
    "diagonal",
    "std",
    "var",
    "all",
    "any",
    "round",
]
_VIEWS = ["reshape", "ravel", "transpose", "swapaxes", "squeeze"]
_BRANCH = "Use np.where(condition, a, b), np.maximum or np.clip"
_PICKS = f"it picks entries by their values. {_BRANCH}"


class Untraceable(InputError):
    """An operation that cannot be written as sparse maps and elementwise functions."""


class PlainValue(Untraceable):
    """Something traced was to become a plain number, or to go into a plain array."""


class _Storage:
    """The content that an array shares with its views."""

    def __init__(self, content: Sum) -> None:
        self.content = content


class Traced(NDArrayOperatorsMixin):
    """An array whose entries are those of a `Sum`, at the places that an array of indices gives.

    NumPy's own functions move the indices about, so that a view here is a view there.
    """

    __array_priority__ = 1e9

    def __init__(self, storage: _Storage, index: Indices, is_mask: bool = False) -> None:
        self.storage, self.index, self.is_mask = storage, index, is_mask

    @classmethod
    def of(cls, content: Sum, shape: tuple[int, ...], is_mask: bool = False) -> "Traced":
        return cls(_Storage(content), np.arange(content.size).reshape(shape), is_mask)

    @property
    def content(self) -> Sum:
        return self.storage.content.taken(self.index.ravel())

    shape = property(lambda self: self.index.shape)
    ndim = property(lambda self: self.index.ndim)
    size = property(lambda self: self.index.size)
    dtype = property(lambda self: np.dtype(bool if self.is_mask else float))
    real = property(lambda self: self)
    T = property(lambda self: self.moved(np.transpose))
    mT = property(lambda self: self.swapaxes(-1, -2))
    flat = property(lambda self: self.moved(np.ravel))

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator["Traced"]:
        return (self[row] for row in range(len(self)))

    def moved(self, move: Callable[[Indices], Any]) -> "Traced":
        """A view where NumPy gives one, and else a copy."""
        index = move(self.index)
        is_view = isinstance(index, np.ndarray) and np.may_share_memory(index, self.index)
        found = Traced(self.storage, np.asarray(index), self.is_mask)
        return found if is_view else found.copy()

    def copy(self, *_: Any, **__: Any) -> "Traced":
        return Traced.of(self.content, self.shape, self.is_mask)

    __copy__ = __deepcopy__ = conj = conjugate = item = copy

    def flatten(self, order: Any = "C") -> "Traced":
        return self.moved(lambda index: index.flatten(order))

    def astype(self, kind: Any, **_: Any) -> "Traced":
        if np.dtype(kind).kind == "b":
            return lifted(self != 0)
        if np.dtype(kind).kind != "f" and not self.is_mask:
            raise Untraceable(
                f"a value becomes {np.dtype(kind)}. Use np.floor, or np.interp for a table"
            )
        return Traced.of(self.content, self.shape)

    def tolist(self) -> Any:
        return [row.tolist() for row in self] if self.ndim else self

    def fill(self, value: Any) -> None:
        self[...] = value

    def __getattr__(self, name: str) -> Any:
        if name in _VIEWS:
            return lambda *a, **k: self.moved(lambda index: getattr(index, name)(*a, **k))
        if name in _METHODS or name in UFUNCS:  # NumPy calls a ufunc so on an array of objects
            return partial(getattr(np, name), self)
        raise AttributeError(f"a traced array has no {name!r}")

    def __getitem__(self, key: Any) -> Any:
        if _is_varying_mask(key):
            return Picked(self.copy(), self._spread(key))
        return self.moved(lambda index: index[_plain_key(key)])

    def _spread(self, mask: "Traced") -> "Traced":
        """A mask of the leading axes, for all entries."""
        spread = mask.reshape(mask.shape + (1,) * (self.ndim - mask.ndim))
        return lifted(np.broadcast_to(spread, self.shape)).copy()

    def __setitem__(self, key: Any, value: Any) -> None:
        if _is_varying_mask(key):
            mask = self._spread(key)
            key, value = ..., np.where(mask, Picked.everywhere(value, mask), self)
        given = lifted(value)
        places, whole = np.asarray(self.index[_plain_key(key)]), self.storage.content
        sources = np.empty(places.shape, int)
        sources[...] = np.arange(given.size).reshape(given.shape)
        rows = np.full(whole.size, -1)
        rows[places.ravel()] = sources.ravel()
        new = given.content.mapped(gather(rows, given.size))
        self.storage.content = whole.scaled(1.0 * (rows < 0)) + new

    def __bool__(self) -> bool:
        return bool(
            constant_values(
                self, f"it branches on a value, as with if, and, or, min or max. {_BRANCH}"
            )
        )

    def __float__(self) -> float:
        return float(
            constant_values(
                self,
                "a value is made a plain number, as by float, math.exp, or a write into an array "
                "from outside. Use NumPy's functions, and make arrays with np.zeros or "
                "np.zeros_like",
                PlainValue,
            )
        )

    def __int__(self) -> int:
        return int(constant_values(self, "a value is made an integer. For a table, use np.interp"))

    __index__ = __int__

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if self.content.is_constant:
            return np.asarray(constant_values(self, ""), dtype)
        if dtype is not None and np.dtype(dtype).kind != "O":
            raise PlainValue(
                "its values are handed to compiled code, or written into an array from outside. "
                "Use NumPy's functions and sparse products, and make arrays with np.zeros_like"
            )
        frame = inspect.currentframe()
        caller = str(frame and frame.f_back and frame.f_back.f_globals.get("__name__"))
        if caller.startswith("scipy.") and not caller.startswith("scipy.sparse._"):
            raise Untraceable(
                "SciPy's own routines cannot be followed. Use NumPy's functions and sparse "
                "products, np.interp for a table, and a field with a constraint for a solve"
            )
        # A sparse matrix leaves its product to an operand that is one object.
        holder = np.empty((), object)
        holder[()] = self
        return holder

    def __array_ufunc__(
        self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **options: Any
    ) -> Any:
        if any(isinstance(each, Picked) for each in inputs):
            return NotImplemented
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        if name not in UFUNCS:
            raise Untraceable(
                f"the function {name} is not known. Write it with exp, log, sqrt and the like"
            )
        chosen = options.pop("where", True)
        options.pop("dtype", None)
        found = UFUNCS[name](*inputs, **options)
        if out is None:
            return found
        found = found if chosen is True else np.where(chosen, found, lifted(out[0]))
        if not isinstance(out[0], Traced):  # a += b then gives the name a to the result
            return np.broadcast_to(found, out[0].shape).copy()
        out[0][...] = found
        return out[0]

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function in FUNCTIONS:
            return FUNCTIONS[function](*arguments, **options)
        need = (
            f"{function.__module__}.{function.__name__} is not known. Write it with slices, "
            "ufuncs and sparse products"
        )
        return function(
            *(
                constant_values(a, need) if isinstance(a, Traced) else _refused(a, need)
                for a in arguments
            ),
            **options,
        )

    def _in_place(self, ufunc: Any, other: Any) -> Any:
        """A single number is a value, as NumPy's scalars are."""
        return ufunc(self, other, **({"out": (self,)} if self.ndim else {}))

    def __iadd__(self, other: Any) -> Any:
        return self._in_place(np.add, other)

    def __isub__(self, other: Any) -> Any:
        return self._in_place(np.subtract, other)

    def __imul__(self, other: Any) -> Any:
        return self._in_place(np.multiply, other)

    def __itruediv__(self, other: Any) -> Any:
        return self._in_place(np.divide, other)

    def __repr__(self) -> str:
        return f"Traced(shape={self.shape})"


class Picked(NDArrayOperatorsMixin):
    """array[mask], for a mask that depends on values. Its length is unknown, so it holds the
    `whole` array. It takes elementwise functions, and can be written under the same mask."""

    def __init__(self, whole: Traced, mask: Traced) -> None:
        self.whole, self.mask = whole, mask

    @staticmethod
    def everywhere(value: Any, mask: Traced) -> Any:
        """A number, or what this mask has picked."""
        if isinstance(value, Picked):
            if value.mask.shape == mask.shape and alike(value.mask.content, mask.content):
                return value.whole
        elif not np.ndim(value):
            return value
        raise Untraceable(_PICKS)

    def __array_ufunc__(
        self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **options: Any
    ) -> "Picked":
        if method != "__call__" or ufunc.signature or options or (out and out[0] is not self):
            raise Untraceable(_PICKS)
        found = self if out else Picked(self.whole, self.mask)
        found.whole = ufunc(*(self.everywhere(each, self.mask) for each in inputs))
        return found

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise Untraceable(_PICKS)

    __array__ = __array_function__ = __len__ = __getitem__ = __getattr__ = _refuse


def _is_varying_mask(key: Any) -> bool:
    return isinstance(key, Traced) and key.is_mask and not key.content.is_constant


def constant_values(array: Traced, need: str, error: type[Untraceable] = Untraceable) -> Any:
    if not (content := array.content).is_constant:
        raise error(need)
    return content.values().reshape(array.shape).astype(array.dtype)


def _refused(value: Any, need: str) -> Any:
    if isinstance(value, list | tuple) and holds_traced(value):
        raise Untraceable(need)
    return value


def _plain_key(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_plain_key, key))
    if isinstance(key, Traced) and not key.content.is_constant:
        raise Untraceable(_PICKS)
    return np.asarray(key) if isinstance(key, Traced) else key


def holds_traced(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(holds_traced, value))
    return isinstance(value, Traced) or (isinstance(value, np.ndarray) and value.dtype == object)


def lifted(value: Any) -> Traced:
    """Any array, number, or nested list of those, as a traced array."""
    if isinstance(value, Traced):
        return value
    if not holds_traced(value):
        if (array := np.asarray(value)).dtype.kind not in "fiub":
            raise Untraceable(f"it has {array.dtype} values. Use real numbers alone")
        return Traced.of(Sum.constant(array.astype(float)), array.shape, array.dtype == bool)
    if not isinstance(value, np.ndarray):
        return rearranged(np.stack, value)
    if not value.size or not any(isinstance(each, Traced) for each in value.flat):
        return lifted(value.astype(float))
    distinct = {id(each): each for each in value.flat}
    places = {key: place for place, key in enumerate(distinct)}
    rows = np.reshape([places[id(each)] for each in value.flat], value.shape)
    return rearranged(np.stack, list(distinct.values())).moved(lambda index: index[rows])


def rearranged(move: Callable[[list[Indices]], Any], arrays: Any) -> Traced:
    """The result of a function that only moves the entries of these arrays, or adds zeros."""
    parts = [lifted(each) for each in arrays]
    starts = np.cumsum([1, *(part.size for part in parts)])
    indices = [s + np.arange(p.size).reshape(p.shape) for s, p in zip(starts, parts, strict=False)]
    rows, whole = np.asarray(move(indices), int), Sum.joined([part.content for part in parts])
    return Traced.of(whole.taken(rows.ravel() - 1), rows.shape, all(p.is_mask for p in parts))


def broadcast(*values: Any) -> tuple[list[Sum], tuple[int, ...]]:
    arrays = [lifted(value) for value in values]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    return [a.storage.content.taken(np.broadcast_to(a.index, shape).ravel()) for a in arrays], shape


def applied(name: str, *values: Any, table: Any = None) -> Traced:
    """The result of one of the runtime's operations."""
    same = len(values) == 2 and values[0] is values[1]
    contents, shape = broadcast(*values[: 1 if same else None])
    found = elementwise(name, contents * (1 + same), shape, table)
    return Traced.of(found, shape, name in ("less", "equal"))
