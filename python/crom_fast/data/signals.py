"""Inputs that change during a run, at the start and the end of each step."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..base import Floats, InputError, checks

# Of a step. Times that are closer are the same.
SAME_TIME = 1e-6


def require_known(what: str, given: Any, known: Collection[str], complete: bool = False) -> None:
    """Refuses a dict with names that are not `known`, or if `complete` one that lacks some."""
    if not isinstance(given, Mapping):
        raise InputError(f"the {what}s must be a dict, but are {checks.shown(given)}.")
    for name in given:
        if name not in known:
            hint = checks.suggestion(str(name), known)
            raise InputError(
                f"the {what} {name!r} is unknown: there are {list(known) or 'none'}.{hint}"
            )
    if complete and (missing := [name for name in known if name not in given]):
        raise InputError(f"the {what}s {missing} are missing.")


def checked_signal(name: str, value: Any, frames: int) -> Floats:
    """(T,), held from one of T + 1 times to the next, or (T + 1,), sampled at them."""
    array = checks.floats(f"the input {name!r}", value)
    if array.ndim and array.shape not in ((frames - 1,), (frames,)):
        raise InputError(
            f"the input {name!r} must have shape ({frames - 1},), held from one time to the "
            f"next, or ({frames},), sampled at the times, but has shape {array.shape}."
        )
    return array if array.ndim else np.full(frames, array)


def signals_of(names: Collection[str], ends: Floats) -> dict[str, Floats]:
    """The inverse of `step_inputs`, at the steps' own times."""
    return {
        name: pairs[:, 0] if np.array_equal(*pairs.T) else np.append(pairs[0, 0], pairs[:, 1])
        for name, pairs in zip(names, np.moveaxis(ends, 2, 0), strict=True)
    }


def step_inputs(names: Collection[str], given: Any, times: Floats, dt: float, steps: int) -> Floats:
    """(steps, 2, I). Each is a number, a function of t, or an array over `times`; or else zero."""
    require_known("input", given := {} if given is None else given, names)
    found, ends = np.zeros((max(steps, 1), 2, len(names))), dt * np.arange(max(steps, 1) + 1)
    held = times[1:-1].searchsorted(ends[:-1] + dt / 2)
    for column, name in enumerate(names):
        value = given.get(name, 0.0)
        if callable(value):
            sampled = checks.floats(
                f"the input {name!r}", [value(t) for t in ends.tolist()], ends.shape
            )
        elif len(signal := checked_signal(name, value, len(times))) == len(times):
            sampled = np.interp(ends, times, signal)
        else:
            found[:, 0, column] = found[:, 1, column] = signal[held]
            continue
        found[:, 0, column], found[:, 1, column] = sampled[:-1], sampled[1:]
    return found
