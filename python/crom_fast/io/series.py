"""A run as arrays, which every reader of snapshots gives."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats, InputError, NDArray, checks
from .frames import Frames, InMemory, OnDisk, should_stream
from .layout import Layout
from .limits import MOST_FRAMES, MOST_POINTS, require_within


class Run(NamedTuple):
    points: NDArray[Any]
    frames: Frames
    times: Floats
    substeps: int = 1
    parameters: dict[str, float] | None = None
    layout: Layout | None = None
    clock: str = "the file"
    """Where the times come from."""
    inputs: dict[str, Floats] | None = None
    runs: int = 1
    """In its file, if that holds a sweep."""
    fields: Sequence[str] = ()
    """In its file, if several were saved as one run."""


def stored(frames: Iterable[Floats], shape: tuple[int, ...], stream: bool | None) -> Frames:
    require_within(shape[0], MOST_FRAMES, "frames")
    require_within(shape[1], MOST_POINTS, "points")
    if should_stream(shape, stream):
        return OnDisk.spooled(frames, shape)
    values = checks.allocate("the snapshots", shape, np.float32)
    for target, frame in zip(values, frames, strict=True):
        target[:] = frame
    return InMemory(values)


def run_shape(name: str, shape: Sequence[int], points: Floats, times: Floats) -> tuple[int, ...]:
    """(T+1, N, d) for the array that holds a whole run."""
    if len(shape) not in (2, 3) or tuple(shape[:2]) != (len(times), len(points)) or 0 in shape:
        raise InputError(
            f"{name!r} has shape {tuple(shape)}, but {len(times)} times and {len(points)} points "
            f"need ({len(times)}, {len(points)}, d)."
        )
    return (*shape, 1)[:3]


def in_order(run: Run, label: str, stream: bool | None) -> Run:
    """The run sorted by time. A repeated time marks a restart, and the later frames count."""
    times, steps = run.times, np.diff(run.times)
    if (steps > 0).all():
        return run
    distinct, counts = np.unique(times, return_counts=True)
    if len(repeated := distinct[counts > 1]) and not (steps <= 0).all():
        earliest_later = np.minimum.accumulate(np.append(times, np.inf)[::-1])[::-1][1:]
        order = np.flatnonzero(times < earliest_later)
        named = ", ".join(f"{time:g}" for time in repeated[:5])
        warnings.warn(
            f"{label} has the times {named} more than once, as after a restart. The later frames "
            f"are used, and {len(times) - len(order)} earlier ones left out.",
            stacklevel=5,
        )
    elif len(repeated):
        raise InputError(
            f"several frames of {label} have the time {repeated[0]:g}. Pass times= or --times."
        )
    else:
        order = np.argsort(times)
        if not (steps < 0).all():
            warnings.warn(
                f"the frames of {label} were not in order of time, and are sorted. If the run was "
                "restarted, list only the files that count.",
                stacklevel=5,
            )
    shape = (len(order), *run.frames.shape[1:])
    return run._replace(
        frames=stored(map(run.frames.frame, order.tolist()), shape, stream), times=times[order]
    )
