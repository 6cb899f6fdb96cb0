"""Frames as tables, with a row for each point, as ParaView's Save Data writes them."""

import re
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError, NDArray, checks
from .results import Choice, Piece, Results, listed
from .table import is_number, read_table

_AXES = [
    re.compile(
        rf"(points?|coords?|coordinates|pos|position)[:_. ]?[{number}{axis}]|{axis}([-_ ]coord\w*)?"
    )
    for number, axis in enumerate("xyz")
]
_NOT_FIELDS = ("timestep", "points_magnitude", "point id", "nodenumber", "")


def open_csv(source: Path, _: Choice) -> Results:
    table = read_table(source)
    column, words = cache(table.numbers), [name.casefold() for name in table.names]
    found = ([n for n, word in enumerate(words) if axis.fullmatch(word)] for axis in _AXES)
    axes = [max(own, key=lambda n: len(words[n])) for own in found if own]
    if not axes:
        raise InputError(
            f"it has no column of coordinates, such as x or Points:0, only: {listed(table.names)}."
        )
    # T is a temperature.
    clock = [n for n, name in enumerate(table.names) if name == "t" or words[n] == "time"][:1]
    fields = {
        name: number
        for number, name in enumerate(table.names)
        if number not in (*axes, *clock) and words[number] not in _NOT_FIELDS
        if any(map(is_number, table.texts(number)[:100]))
    }
    vertices = np.column_stack([column(number) for number in axes])
    times, frame_of = np.unique(
        checks.floats("times", column(clock[0])) if clock else [0.0] * len(vertices),
        return_inverse=True,
    )

    def values(number: int, rows: NDArray[Any]) -> NDArray[Any]:
        return np.take(column(number), rows)

    def pieces(step: int) -> list[Piece]:
        rows = np.flatnonzero(frame_of == step)
        arrays = {name: partial(values, number, rows) for name, number in fields.items()}
        return [Piece(vertices[rows], arrays, time=float(times[step]) if clock else None)]

    return Results(times.tolist() if len(times) > 1 else None, pieces)
