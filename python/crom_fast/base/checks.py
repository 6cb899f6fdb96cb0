"""Turns arguments into clean arrays and numbers, or says what is wrong with them."""

import difflib
import math
import numbers
import os
import reprlib
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import core
from .errors import InputError, InputIndexError, InputTypeError, SignalError

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
PathLike = str | os.PathLike[str]
Shape = tuple[int | str, ...]
"""A name stands for any length."""

_T = TypeVar("_T")
_Array = TypeVar("_Array", bound=NDArray[Any])
_NATIVE_FLOATS = (np.dtype(np.float32), np.dtype(np.float64))


def _is_masked(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(getattr(each, "mask", None) is not None and _is_masked(each) for each in value)
    return isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value)


def _numbers(name: str, value: Any) -> NDArray[Any]:
    if type(value) is not np.ndarray and _is_masked(value):
        raise InputError(
            f"{name} has masked entries, whose fill values are not data. Leave those points out."
        )
    if type(value) is not np.ndarray and hasattr(value, "detach"):  # a torch tensor
        value = value.detach().cpu()
        value = value.float() if "bfloat16" in str(value.dtype) else value  # NumPy has no such type
    elif hasattr(value, "__cuda_array_interface__") and hasattr(value, "get"):  # a CuPy array
        value = value.get()
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error}).") from error
    if array.dtype.kind not in "fiub":
        raise InputTypeError(f"{name} must hold real numbers, but holds {array.dtype}.")
    return array


def require_shape(name: str, array: NDArray[Any], shape: Shape) -> None:
    if array.ndim == len(shape):
        for wanted, found in zip(shape, array.shape, strict=True):
            if wanted != found and not isinstance(wanted, str):
                break
        else:
            return
    text = ", ".join(map(str, shape)) + "," * (len(shape) == 1)
    raise InputError(f"{name} must have shape ({text}), but has shape {array.shape}.")


def unchecked_floats(name: str, value: object, shape: Shape | None, dtype: Any) -> Floats:
    """A contiguous array that may hold NaN, for a kernel that finds that by itself."""
    array = _numbers(name, value)
    if shape is not None:
        require_shape(name, array, shape)
    if dtype is None:
        dtype = array.dtype if array.dtype in _NATIVE_FLOATS else np.float64
    if array.dtype != dtype or not (array.flags.c_contiguous and array.flags.aligned):
        with np.errstate(over="ignore"):
            array = np.array(array, dtype, order="C")
    return array


def floats(name: str, value: object, shape: Shape | None = None, dtype: Any = np.float64) -> Floats:
    """A finite, contiguous array. With `dtype=None`, 32-bit floats pass without a copy."""
    array = unchecked_floats(name, value, shape, dtype)
    if not core.all_finite(array):
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise InputError(
            f"{name} must be finite, but holds NaN, infinity or an overflow at index {where}."
        )
    return array


def coordinates(
    name: str, value: object, dim: int | None = None, dtype: Any = np.float64
) -> Floats:
    """Points shaped (N, m). In one dimension, (N,) will do."""
    array = _numbers(name, value)
    if array.ndim == 1 and dim in (1, None):
        array = array[:, None]
    return floats(name, array, ("N", dim or "m"), dtype)


def field_values(name: str, value: object, count: int, components: int, dtype: Any) -> Floats:
    """Shaped (count, components). With one component, (count,) will do."""
    array = coordinates(name, value, components, dtype)
    require_shape(name, array, (count, components))
    return array


def times(value: object, count: int | str = "frames") -> Floats:
    array = floats("times", value, (count,))
    if len(stalled := np.flatnonzero(np.diff(array) <= 0)):
        raise InputError(
            f"times must increase, but frame {stalled[0] + 1} is at "
            f"{array[stalled[0] + 1]:g}, after {array[stalled[0]]:g}."
        )
    return array


def indices(name: str, value: object, shape: Shape, count: int) -> Indices:
    """Whole numbers from 0 to count - 1."""
    array = _numbers(name, value)
    require_shape(name, array, shape)
    if array.dtype.kind == "b" or (array.dtype.kind == "f" and np.any(array != np.floor(array))):
        raise InputTypeError(f"{name} must hold integer indices, but holds {array.dtype} values.")
    outside = (array < 0) | (array >= count)
    if outside.any():
        raise InputIndexError(
            f"{name} holds the index {array[outside][0]}, which is out of range: "
            f"the {count} points are numbered from 0 to {count - 1}."
        )
    return np.ascontiguousarray(array, np.int64)


def point_weights(name: str, value: object, count: int) -> Floats:
    """Non-negative weights, equal by default."""
    if value is None:
        return np.ones(count)
    array = floats(name, value, (count,))
    if (array < 0).any() or not array.any():
        raise InputError(f"{name} must not be negative, and at least one must be positive.")
    return array


def shown(value: object) -> str:
    """A short text of a value, for a message that an array or a long list would drown."""
    if len(shape := getattr(value, "shape", ())):
        return f"an array of shape {tuple(shape)}"
    return repr(value) if isinstance(value, str) else reprlib.repr(value)


def signal(name: str, time: float, value: Any) -> Floats:
    """The finite result of the user's function of the time."""
    found = unchecked_floats(name, value, None, float)
    if not np.isfinite(found).all():
        raise SignalError(f"{name} at t = {time:g} holds NaN or infinity.")
    return found


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def number(name: str, value: Any, above: float = -math.inf, least: float = -math.inf) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number, but is {shown(value)}.")
    result = float(value)
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, but is {result}.")
    if result <= above:
        bound = "positive" if above == 0 else f"above {above:g}"
        raise InputError(f"{name} must be {bound}, but is {result:g}.")
    if result < least:
        raise InputError(f"{name} must be at least {least:g}, but is {result:g}.")
    return result


def per_element(name: str, value: Any, above: float = -math.inf) -> Any:
    """A float, or a read-only array of them with one for each element."""
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return number(name, value, above)
    array = floats(name, value, ("elements",))
    if not len(array):
        raise InputError(f"{name} is empty.")
    number(f"{name} of element {array.argmin()}", array.min(), above)
    return frozen(array)


def integer(name: str, value: Any, least: int, most: int = 2**62) -> int:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputTypeError(f"{name} must be an integer, but is {shown(value)}.")
    result = int(value)
    if not least <= result <= most:
        bound = f"at least {least}" if result < least else f"at most {most}"
        raise InputError(f"{name} must be {bound}, but is {result}.")
    return result


def parameters(value: Any) -> dict[str, float]:
    if not hasattr(value, "items") or not all(isinstance(name, str) for name, _ in value.items()):
        raise InputTypeError(f"parameters must map names to numbers, but is {shown(value)}.")
    return {name: number(f"the parameter {name!r}", given) for name, given in value.items()}


def suggestion(word: str, options: Collection[str]) -> str:
    close = difflib.get_close_matches(word.lower(), options, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def choice(name: str, value: object, options: Collection[str]) -> str:
    value = _scalar(value)
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(
            f"{name} must be one of {listed}, but is {shown(value)}."
            + suggestion(str(value), options)
        )
    return str(value)


def instance(name: str, value: _T, kind: type, called: str = "") -> _T:
    if not isinstance(value, kind):
        wanted, found = called or kind.__name__, type(value).__name__
        raise InputTypeError(f"{name} must be a {wanted}, but is a {found}.")
    return value


def instances(name: str, values: Iterable[_T], kind: type, called: str = "") -> list[_T]:
    if not isinstance(values, Iterable):
        wanted, found = called or kind.__name__, type(values).__name__
        raise InputTypeError(f"{name} must be a list of {wanted}, but is a {found}.")
    return [instance(f"{name}[{i}]", value, kind, called) for i, value in enumerate(values)]


def path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"a path must be a string or a Path, but is a {type(value).__name__}.")
    return Path(value)


def frozen(array: _Array) -> _Array:
    """A read-only copy, for arrays that something else has been derived from."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def allocate(what: str, shape: tuple[int, ...], dtype: Any) -> Floats:
    try:
        return np.empty(shape, dtype)
    except (MemoryError, ValueError) as error:
        size = math.prod(shape) * np.dtype(dtype).itemsize / 1e9
        raise InputError(
            f"{what} would need {size:.3g} GB, which is not available. Ask for fewer at a time."
        ) from error


def output(out: Floats | None, shape: tuple[int, ...]) -> Floats:
    """The caller's buffer of float32, or a new one."""
    if out is None:
        return allocate("the result", shape, np.float32)
    array = instance("out", out, np.ndarray)
    require_shape("out", array, shape)
    if array.dtype != np.float32 or not (array.flags.c_contiguous and array.flags.behaved):
        raise InputError("out must be a writable, C-contiguous array of float32.")
    return array
