"""What all readers of snapshots share: choosing a field, and joining frames into a run."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import ArrayLike, Floats, InputError, NDArray, checks
from .frames import Frames, InMemory, OnDisk, should_stream
from .limits import MOST_FRAMES, MOST_POINTS, require_within


class Run(NamedTuple):
    points: NDArray[Any]
    frames: Frames
    times: Floats
    substeps: int = 1
    parameters: dict[str, float] | None = None


class Frame(NamedTuple):
    name: str
    time: float
    points: NDArray[Any]
    values: NDArray[Any]


def chosen_field(
    field: str | None, on_points: Collection[str], on_cells: Collection[str] = ()
) -> str:
    listed = ", ".join(map(repr, on_points)) or "none"
    if field is None and len(on_points) == 1:
        return next(iter(on_points))
    if field is not None and field in on_points:
        return field
    if field in on_cells or (on_cells and not on_points):
        raise InputError(
            f"its field {field or next(iter(on_cells))!r} is on cells, not on points. "
            "Convert it first, as ParaView's Cell Data to Point Data does."
        )
    if not on_points:
        raise InputError("it has no field on its points.")
    if field is None:
        raise InputError(f"it has several fields ({listed}). Name one with field= or --field.")
    raise InputError(
        f"it has no field named {field!r}, only: {listed}.{checks.suggestion(field, on_points)}"
    )


def without_padding(points: NDArray[Any]) -> NDArray[Any]:
    """Formats for pictures give flat domains three coordinates, of which the last are zero."""
    while points.ndim == 2 and points.shape[1] > 1 and not points[:, -1].any():
        points = points[:, :-1]
    return points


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


def joined(frames: Iterator[Frame], count: int, stream: bool | None) -> Run:
    """Holds one of the `count` frames at a time."""
    first, times = next(frames), []
    shape = _values_of(first).shape

    def checked() -> Iterator[Floats]:
        for frame in itertools.chain([first], frames):
            values = _values_of(frame)
            if values.shape != shape or not np.array_equal(frame.points, first.points):
                raise InputError(
                    f"{frame.name} and {first.name} disagree in their points or in shape "
                    f"({values.shape} and {shape}). All frames of a run share their points, so "
                    "store a moving mesh at rest, with its displacement as the field."
                )
            times.append(frame.time)
            yield values

    values = stored(checked(), (count, *shape), stream)
    return Run(checks.coordinates("points", first.points), values, checks.times(times))


def _values_of(frame: Frame) -> Floats:
    values: ArrayLike = frame.values
    if frame.values.ndim > 2:  # a tensor at each point
        values = frame.values.reshape(len(frame.values), -1)
    name = f"the field of {frame.name}"
    array = checks.coordinates(name, values, None, np.float32)
    checks.require_shape(name, array, (len(frame.points), "d"))
    return array
