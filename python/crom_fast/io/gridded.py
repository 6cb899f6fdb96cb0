"""A run that is one array, with coordinates along its axes, as in NetCDF, MATLAB and HDF5 files."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base import InputError, NDArray
from .layout import Cells, Lists
from .limits import MOST_POINTS, require_within
from .results import Choice, Piece, Results

TIME, SPACE, COMPONENT, RUN = "t", "space", "component", "run"
# An unnamed axis up to this length, that of a tensor, is taken for the components.
MOST_COMPONENTS = 9
Cut = tuple[int | slice, ...]


def gridded(
    name: str,
    read: Callable[[Cut], NDArray[Any]],
    axes: Sequence[tuple[str, int]],
    coordinates: Sequence[NDArray[Any]],
    times: NDArray[Any] | None,
    choice: Choice,
) -> Results:
    """The results of a field on a grid.

    `axes` gives each axis's role and length. `coordinates` broadcast over the axes of space.

    A point that has no value, such as land in an ocean model, is left out.
    """
    shape = [length for role, length in axes if role == SPACE]
    require_within(int(np.prod(shape, dtype=float)), MOST_POINTS, "points")
    run, left = _run(axes, choice), [role for role, _ in axes if role in (SPACE, COMPONENT)]
    order = sorted(range(len(left)), key=lambda axis: left[axis] == COMPONENT)

    def frame(step: int) -> NDArray[Any]:
        cut = tuple({TIME: step, RUN: run}.get(role, slice(None)) for role, _ in axes)
        return np.asarray(read(cut)).transpose(order).reshape(int(np.prod(shape)), -1)

    if not (known := ~np.isnan(frame(0)).all(axis=1)).any():
        raise InputError(f"the first frame of {name!r} has no values.")
    if not known.all():
        lost = f"{(~known).sum():,} of {len(known):,} points"
        warnings.warn(f"{name!r} has no values at {lost}, so those are left out.", stacklevel=2)
    vertices = np.column_stack([np.broadcast_to(along, shape).ravel() for along in coordinates])[
        known
    ]

    def values(step: int) -> NDArray[Any]:
        whole = frame(step)
        if (np.isnan(whole).all(axis=1) == known).any():
            raise InputError(f"{name!r} lacks values at other points than in its first frame.")
        return np.asarray(whole[known])

    def pieces(step: int) -> list[Piece]:
        cells = lambda: _cells(shape, len(coordinates), known)  # noqa: E731
        return [Piece(vertices, {name: lambda: values(step)}, {}, cells, str(run), padded=False)]

    return Results(None if times is None else np.asarray(times, float).ravel().tolist(), pieces)


def _run(axes: Sequence[tuple[str, int]], choice: Choice) -> int:
    count = max((length for role, length in axes if role == RUN), default=1)
    if count == 1:
        return 0
    if choice.part is None or not choice.part.isdecimal() or int(choice.part) >= count:
        raise InputError(f"it holds {count} runs. Choose one, from 0 on, with part= or --part.")
    return int(choice.part)


def _cells(shape: list[int], dimension: int, known: NDArray[Any]) -> Cells | None:
    """A list of points has none."""
    sizes = [length for length in shape if length > 1]
    if not 2 <= len(sizes) <= min(dimension, 3):
        return None
    lattice = Cells.lattice(sizes)
    corners = lattice.corners.items.reshape(len(lattice.kinds), -1)
    whole = known[corners].all(axis=1)
    return Cells(lattice.kinds[whole], Lists.of_rows((known.cumsum() - 1)[corners[whole]]))
