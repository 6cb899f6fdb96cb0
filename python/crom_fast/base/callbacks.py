"""Functions that the native core calls."""

import weakref
from typing import Any


def weakly(function: Any) -> Any:
    """The garbage collector cannot see into the core, so a cycle through it would never be freed.

    The caller keeps the function itself, in its equation's `callbacks`.
    """
    return weakref.proxy(function)
