"""Calls a user's function with traced arrays, and says where that fails."""

import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError
from . import functions, ufuncs  # noqa: F401  they fill the tables of rules
from .array import Untraceable, holds_traced, lifted, rearranged

_LIBRARIES = (
    *{sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")},
    str(Path(__file__).parents[1]),
)
_NUMERICAL = ("numpy", "scipy", "crom_fast")
_lock = threading.RLock()


def traced_call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    with _lock, _making_traced_arrays(function), np.errstate(all="ignore"):
        try:
            return function(*arguments)
        except Exception as error:
            raise InputError(_explained(name, error)) from error


def _explained(name: str, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)] or frames[:1]
    place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
    place += f" ({own[-1].line})" if own and own[-1].line else ""
    cause: BaseException | None = error
    while cause and not isinstance(cause, Untraceable):  # NumPy wraps some
        cause = cause.__cause__ or cause.__context__
    reason = cause or (
        f"{type(error).__name__}: {str(error).rstrip('.')}. Only NumPy's functions and SciPy's "
        "sparse products can be followed, so write this line with those"
    )
    return f"{name} cannot be traced{place}: {reason}."


def _made(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    array = original(*arguments, **options)
    return lifted(array) if type(array) is np.ndarray and array.dtype.kind == "f" else array


def _full(
    original: Callable[..., Any], shape: Any, fill_value: Any, *rest: Any, **options: Any
) -> Any:
    if holds_traced(fill_value):
        return np.broadcast_to(lifted(fill_value), shape).copy()  # type: ignore[call-overload]
    return _made(original, shape, fill_value, *rest, **options)


def _converted(original: Callable[..., Any], value: Any, *rest: Any, **options: Any) -> Any:
    if not holds_traced(value):
        return original(value, *rest, **options)
    array, kind = lifted(value), rest[0] if rest else options.get("dtype")
    if kind is not None and np.dtype(kind) != array.dtype:
        return array.astype(kind)
    return array.copy() if original.__name__ == "array" else array


class _Joiner:
    """np.r_ or np.c_"""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, key: Any) -> Any:
        if not holds_traced(parts := key if isinstance(key, tuple) else (key,)):
            return self._original[key]
        return rearranged(lambda indices: self._original[tuple(indices)], parts)


@contextmanager
def _making_traced_arrays(function: Callable[..., Any]) -> Iterator[None]:
    """Nothing traced can be written into a plain array, and NumPy offers no hook where one is made.
    So those functions are replaced meanwhile, for the user's code on this thread alone."""
    thread = threading.get_ident()

    def replaced(original: Any, rule: Callable[..., Any] | None) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
            if rule is None or threading.get_ident() != thread or caller in _NUMERICAL:
                return original(*arguments, **options)
            return rule(original, *arguments, **options)

        return call if rule else _Joiner(original)

    rules: dict[str, Any] = dict.fromkeys(("zeros", "ones", "zeros_like", "ones_like"), _made)
    rules |= {
        "empty": lambda _, *a, **k: _made(np.zeros, *a, **k),
        "full": _full,
        "r_": None,
        "c_": None,
    }
    rules |= {"empty_like": lambda _, *a, **k: _made(np.zeros_like, *a, **k)}
    rules |= dict.fromkeys(("array", "asarray", "asanyarray", "ascontiguousarray"), _converted)
    originals = {name: getattr(np, name) for name in rules}
    spaces = [vars(np), getattr(function, "__globals__", {})]
    changed = [
        (space, name) for space in spaces for name in rules if space.get(name) is originals[name]
    ]
    for space, name in changed:
        space[name] = replaced(originals[name], rules[name])
    try:
        yield
    finally:
        for space, name in changed:
            space[name] = originals[name]
