"""Calls a user's function with traced arrays, and says where that fails."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import InputError
from . import functions, ufuncs  # noqa: F401  they fill the tables of rules
from .array import Untraceable
from .creation import is_library, making_traced_arrays

_lock = threading.RLock()


def traced_call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    with _lock, making_traced_arrays(function), np.errstate(all="ignore"):
        try:
            return function(*arguments)
        except Exception as error:
            raise InputError(_explained(name, error)) from error


def _explained(name: str, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not is_library(frame.filename)] or frames[:1]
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
