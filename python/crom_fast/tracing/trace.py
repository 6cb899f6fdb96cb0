"""Calls a user's function with traced arrays, and says where that fails."""

import copy
import threading
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import InputError
from . import functions, linalg, ufuncs  # noqa: F401  they fill the tables of rules
from .array import PlainValue, Untraceable
from .creation import is_library, making_traced_arrays
from .local_arrays import LocalArrays

_lock = threading.RLock()


def traced_call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    with _lock, making_traced_arrays(function) as namespaces, np.errstate(all="ignore"):
        try:
            return function(*copy.deepcopy(arguments))
        except Exception as error:
            refusal = InputError(_explained(name, error))
            if not isinstance(_cause(error), PlainValue):
                raise refusal from error
        arrays = LocalArrays(namespaces)
        try:
            found = arrays.call(function, *arguments)
        except Exception as error:
            raise InputError(_explained(name, error)) from error
        if arrays.has_lost_a_write:
            raise refusal
        return found


def _cause(error: BaseException | None) -> BaseException | None:
    while error and not isinstance(error, Untraceable):  # NumPy wraps some
        error = error.__cause__ or error.__context__
    return error


def _explained(name: str, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    users = [frame for frame in frames if not is_library(frame.filename)] or frames[:1]
    place = f" at {users[-1].filename}, line {users[-1].lineno}" if users else ""
    place += f" ({users[-1].line})" if users and users[-1].line else ""
    reason = _cause(error) or (
        f"{type(error).__name__}: {str(error).rstrip('.')}. Only NumPy's functions and SciPy's "
        "sparse products can be followed, so write this line with those"
    )
    return f"{name} cannot be traced{place}: {reason}."
