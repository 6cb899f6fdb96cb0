"""Lets a function write traced values into an array that it has made from plain ones.

After `load = fixed_load.copy()`, NumPy would refuse `load[0] = p.flux`. So Python's hook for
debuggers turns each local array of floats into a traced one, before the next line runs.
"""

import sys
import weakref
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any

import numpy as np

from .array import lifted


class LocalArrays:
    """The local arrays of the functions in these `namespaces`. Arguments belong to the caller."""

    def __init__(self, namespaces: Iterable[dict[str, Any]]) -> None:
        self._namespaces = set(map(id, namespaces))
        self._lifted: list[tuple[Any, Any, Any]] = []

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        before = sys.gettrace()
        sys.settrace(self._enter)
        try:
            return function(*arguments)
        finally:
            sys.settrace(before)

    @property
    def has_lost_a_write(self) -> bool:
        """Whether an array was changed that someone else still holds, who has not seen that."""
        return any(
            owner() is not None and storage.content is not first
            for owner, storage, first in self._lifted
        )

    def _enter(self, frame: FrameType, *_: Any) -> Any:
        return self._lift if id(frame.f_globals) in self._namespaces else None

    def _lift(self, frame: FrameType, *_: Any) -> Any:
        code, values = frame.f_code, frame.f_locals
        arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        for name in {*code.co_varnames, *code.co_cellvars}.difference(arguments):
            if type(array := values.get(name)) is np.ndarray and array.dtype.kind == "f":
                values[name] = traced = lifted(array)
                owner = weakref.ref(array.base if isinstance(array.base, np.ndarray) else array)
                self._lifted.append((owner, traced.storage, traced.storage.content))
        return self._lift
