"""Arrays and sparse matrices that the user's code makes while it is traced.

Nothing traced can be written into a plain array, and NumPy offers no hook where one is made. So the
user's modules see stand-ins for NumPy and SciPy meanwhile. Those stay as they are, since compiled
code counts on the arrays that they make.
"""

import inspect
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .array import Traced, holds_traced, lifted, rearranged
from .matrices import TracedMatrix
from .ufuncs import REDUCTIONS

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


def _full_like(original: Callable[..., Any], array: Any, *rest: Any, **options: Any) -> Any:
    return original(lifted(array) if np.result_type(array).kind == "f" else array, *rest, **options)


def _of_a_list(original: Callable[..., Any], values: Any, *rest: Any, **options: Any) -> Any:
    """NumPy looks for no traced array within a list."""
    return original(lifted(values) if holds_traced(values) else values, *rest, **options)


class _Reducing:
    """A ufunc whose `reduce` takes a list."""

    def __init__(self, original: np.ufunc) -> None:
        self._original, self.reduce = original, partial(_of_a_list, original.reduce)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._original(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


def _from_diagonals(original: Callable[..., Any], data: Any, *rest: Any, **options: Any) -> Any:
    """SciPy's own function, on the entries' numbers, tells their places."""
    if not holds_traced(data):
        return original(data, *rest, **options)
    is_list = not isinstance(data, Traced)
    parts = [lifted(each) for each in (data if is_list else [data])]
    entries = rearranged(np.concatenate, [part.ravel() for part in parts])
    starts = np.cumsum([1.0, *(part.size for part in parts)])
    numbers = [s + np.arange(p.size).reshape(p.shape) for s, p in zip(starts, parts, strict=False)]
    like = original(numbers if is_list else numbers[0], *rest, **options | {"dtype": float}).tocoo()
    return _of_entries(like, entries[like.data.astype(int) - 1], like.row, like.col)


def _from_triplets(original: Callable[..., Any], given: Any, *rest: Any, **options: Any) -> Any:
    if isinstance(given, TracedMatrix):
        return replace(given, is_spmatrix=original.__name__.endswith("matrix"))
    if not (isinstance(given, tuple) and len(given) == 2 and holds_traced(given[0])):
        return original(given, *rest, **options)
    entries, (rows, columns) = lifted(given[0]), np.asarray(given[1], int)
    like = original((np.ones(entries.size), (rows, columns)), *rest, **options)
    return _of_entries(like, entries, rows, columns)


def _of_entries(like: Any, entries: Traced, rows: Any, columns: Any) -> Any:
    """A fixed matrix stays SciPy's own, which can do more."""
    if entries.content.is_constant:
        return type(like)((np.asarray(entries), (rows, columns)), like.shape)
    return TracedMatrix.of_entries(like, entries, rows, columns)


class _Joiner:
    """np.r_ or np.c_"""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, key: Any) -> Any:
        if not holds_traced(parts := key if isinstance(key, tuple) else (key,)):
            return self._original[key]
        return rearranged(lambda indices: self._original[tuple(indices)], parts)


def _stand_ins(module: Any, rules: dict[str, Any]) -> dict[str, Any]:
    """Stand-ins for a module's functions. Each rule serves some names, and gets the original."""
    pairs = ((name, rule) for names, rule in rules.items() for name in names.split())
    return {name: partial(rule, getattr(module, name)) for name, rule in pairs}


_NUMPY_RULES = {
    "zeros ones zeros_like ones_like": _made,
    "array asarray asanyarray ascontiguousarray": _converted,
    "sum mean prod max min amax amin any all": _of_a_list,
    "full": _full,
    "full_like": _full_like,
}
_NUMPY = {
    **_stand_ins(np, _NUMPY_RULES),
    **{name: _Reducing(getattr(np, name)) for name in REDUCTIONS},
    "empty": partial(_made, np.zeros),
    "empty_like": partial(_made, np.zeros_like),
    "r_": _Joiner(np.r_),
    "c_": _Joiner(np.c_),
}
_SPARSE_RULES = {
    "diags diags_array": _from_diagonals,
    "coo_matrix csr_matrix csc_matrix coo_array csr_array csc_array": _from_triplets,
}


class _StandIn:
    """A stand-in for a module or a function. Other threads, and later calls, get the original."""

    def __init__(self, original: Any, replacements: Any, is_tracing: Callable[[], bool]) -> None:
        self._original, self._replacements, self._is_tracing = original, replacements, is_tracing

    def __getattr__(self, name: str) -> Any:
        is_replaced = self._is_tracing() and hasattr(self._replacements, name)
        return getattr(self._replacements if is_replaced else self._original, name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return (self._replacements if self._is_tracing() else self._original)(*arguments, **options)


def _by_identity(is_tracing: Callable[[], bool]) -> dict[int, _StandIn]:
    """The stand-ins by the id of each module, and of each function imported from one."""
    import scipy.sparse

    found = dict[int, _StandIn]()

    def add(module: Any, replacements: dict[str, Any]) -> _StandIn:
        pairs = [
            (getattr(module, name), each) for name, each in replacements.items() if callable(each)
        ]
        for original, each in (*pairs, (module, SimpleNamespace(**replacements))):
            found.setdefault(id(original), _StandIn(original, each, is_tracing))
        return found[id(module)]

    add(np, _NUMPY)
    add(scipy, {"sparse": add(scipy.sparse, _stand_ins(scipy.sparse, _SPARSE_RULES))})
    return found


def _namespaces(function: Callable[..., Any]) -> list[dict[str, Any]]:
    """The function's own, those of its package, and those of all modules that are not installed."""
    inner = inspect.unwrap(getattr(function, "func", function))
    found = [namespace] if (namespace := getattr(inner, "__globals__", None)) else []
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
def making_traced_arrays(function: Callable[..., Any]) -> Iterator[list[dict[str, Any]]]:
    """Gives the namespaces that count as the user's."""
    threads, namespaces, changed = {threading.get_ident()}, _namespaces(function), []
    stand_ins = _by_identity(lambda: threading.get_ident() in threads)
    for names in namespaces:
        for name, value in list(names.items()):
            if id(value) in stand_ins:
                changed.append((names, name, value))
                names[name] = stand_ins[id(value)]
    try:
        yield namespaces
    finally:
        threads.clear()
        for names, name, value in changed:
            names[name] = value
