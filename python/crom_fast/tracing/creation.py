"""Arrays that the user's code makes while it is traced.

Nothing traced can be written into a plain array, and NumPy offers no hook where one is made. So the
user's modules see a stand-in for NumPy meanwhile. NumPy itself stays as it is, since compiled code
counts on the arrays that it makes.
"""

import inspect
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .array import holds_traced, lifted, rearranged

_LIBRARIES = (
    sysconfig.get_path("stdlib"),
    *(str(Path(file).parent) + os.sep for file in (Path(__file__).parent, np.__file__)),
    str(Path(np.__file__).parents[1] / "scipy") + os.sep,
)
# Packages may lie in several folders, as a user's, the system's and an environment's.
_INSTALLED = re.compile(r"[/\\](site-packages|dist-packages)[/\\]")


def is_library(file: str) -> bool:
    return file.startswith(_LIBRARIES) or bool(_INSTALLED.search(file))


def _made(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    array = original(*arguments, **options)
    return lifted(array) if type(array) is np.ndarray and array.dtype.kind == "f" else array


def _full(
    original: Callable[..., Any], shape: Any, fill_value: Any, *rest: Any, **options: Any
) -> Any:
    if holds_traced(fill_value):
        return np.broadcast_to(lifted(fill_value), shape).copy()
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


_STAND_INS: dict[str, Any] = {
    **{
        name: partial(_made, getattr(np, name))
        for name in ("zeros", "ones", "zeros_like", "ones_like")
    },
    **{
        name: partial(_converted, getattr(np, name))
        for name in ("array", "asarray", "asanyarray", "ascontiguousarray")
    },
    "empty": partial(_made, np.zeros),
    "empty_like": partial(_made, np.zeros_like),
    "full": partial(_full, np.full),
    "r_": _Joiner(np.r_),
    "c_": _Joiner(np.c_),
}


class _NumPy:
    """Other threads get NumPy's own functions from it."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def __getattr__(self, name: str) -> Any:
        is_tracing = name in _STAND_INS and threading.get_ident() == self._thread
        return _STAND_INS[name] if is_tracing else getattr(np, name)

    def close(self) -> None:
        self._thread = -1


def _namespaces(function: Callable[..., Any]) -> list[dict[str, Any]]:
    """The function's own, those of its package, and those of all modules that are not installed."""
    inner = inspect.unwrap(getattr(function, "func", function))
    found = [own] if (own := getattr(inner, "__globals__", None)) else []
    package = str(getattr(inner, "__module__", "")).partition(".")[0]
    for name, module in list(sys.modules.items()):
        names = vars(module) if inspect.ismodule(module) else {}
        is_foreign = is_library(file := str(names.get("__file__")))
        if name == "__main__" or (
            file.endswith(".py")
            and (not is_foreign or name.partition(".")[0] == package != "numpy")
        ):
            found.append(names)
    return found


@contextmanager
def making_traced_arrays(function: Callable[..., Any]) -> Iterator[None]:
    stand_in, changed = _NumPy(), []
    imported = {id(getattr(np, name)): name for name in _STAND_INS if callable(getattr(np, name))}
    for names in _namespaces(function):
        for name, value in list(names.items()):
            if value is np or id(value) in imported:
                changed.append((names, name, value))
                names[name] = (
                    stand_in if value is np else partial(_called, stand_in, imported[id(value)])
                )
    try:
        yield
    finally:
        stand_in.close()
        for names, name, value in changed:
            names[name] = value


def _called(module: _NumPy, name: str, *arguments: Any, **options: Any) -> Any:
    return getattr(module, name)(*arguments, **options)
