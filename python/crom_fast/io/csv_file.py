"""Frames as tables, with a row for each point, as ParaView's Save Data writes them."""

import re
import warnings
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Floats, InputError, NDArray, checks
from .results import Choice, Piece, Results, listed
from .table import Table, read_table

_LENGTH = r"(\s*\(.*\)|[_ /]([cmkµu]?m|in|ft))?"
_AXES = [
    re.compile(
        rf"((points?|coords?|coordinates?|pos|position|centroid)[:_. \[]?[{number}{axis}]\]?"
        rf"|{axis}([-_ ]?(coord\w*|pos(ition)?|location))?){_LENGTH}"
    )
    for number, axis in enumerate("xyz")
]
_RADIUS = re.compile(rf"(r|radius|(r|radial)[-_ ]?(coord\w*|pos(ition)?)){_LENGTH}")
_ANGLE = re.compile(r"theta|phi|θ|φ")
_ON_A_GLOBE = [re.compile(r"lon(g|gitude)?"), re.compile(r"lat(itude)?")]
# T is a temperature.
CLOCK = re.compile(
    r"(t|(?i:((physical|solution|simulation|sim|flow|elapsed)[-_ ]?)?time(s|stamp|value)?"
    r"|date_?time|zeit|tiempo))(\s*\(.*\)|[_ /]([mµun]?s|sec(onds)?|min|h|hours|d|days|years))?"
)
_STEP = re.compile(r"(time[-_ ]?)?step|frame|iter(ation)?")
BOOKKEEPING = re.compile(r"timestep|points_magnitude|point id|nodenumber|index|unnamed: \d+")


def open_csv(source: Path, choice: Choice) -> Results:
    table = read_table(source)
    column, words = cache(table.numbers), [name.casefold() for name in table.names]
    axes = _axes(table, choice.name)
    vertices = np.column_stack([column(number) for number in axes])
    clock = _clock(table, vertices, choice.name)
    others = [n for n in range(len(words)) if n not in (*axes, *clock)]
    others = [n for n in others if not BOOKKEEPING.fullmatch(words[n]) and (n or words[n])]
    fields = {table.names[n]: n for n in others if words[n] and table.has_numbers(n)}
    if lost := [n for n in others if n not in fields.values() and any(table.texts(n))]:
        named = listed([table.names[n] or f"number {n + 1}" for n in lost])
        warnings.warn(
            f"the columns {named} lack a name or numbers, and are left out.", stacklevel=2
        )
    times, frame_of = np.unique(
        _times(table, clock[0]) if clock else [0.0] * len(vertices), return_inverse=True
    )

    def values(number: int, rows: NDArray[Any]) -> NDArray[Any]:
        return np.take(column(number), rows)

    def pieces(step: int) -> list[Piece]:
        rows = np.flatnonzero(frame_of == step)
        arrays = {name: partial(values, number, rows) for name, number in fields.items()}
        return [Piece(vertices[rows], arrays, time=float(times[step]) if clock else None)]

    return Results(times.tolist() if len(times) > 1 else None, pieces)


def _axes(table: Table, field: str | None) -> list[int]:
    def named(pattern: re.Pattern[str], lower: bool = False) -> list[int]:
        """The columns whose names match. Beside x, a Y or a Z is a fraction of the mixture."""
        names = table.names
        found = [n for n, name in enumerate(names) if pattern.fullmatch(name.casefold())]
        found = [n for n in found if names[n] != field and not (lower and names[n] in "YZR")]
        return sorted(found, key=lambda n: (-len(names[n]), names[n].isupper()))[:1]

    x = named(_AXES[0])
    lower = bool(x) and table.names[x[0]] == "x"
    y, z, radius = (named(pattern, lower) for pattern in (*_AXES[1:], _RADIUS))
    axes = x + y + z

    def are_too_few() -> bool:
        return not axes or _repeats(np.column_stack([*map(table.numbers, axes)]), table)

    # On a line, r may as well be a field.
    if radius and not (x and y) and are_too_few():
        axes = x + radius + y + z
        if not (x or y) and are_too_few():
            axes[1:1] = named(_ANGLE)
    if not (axes := axes or [n for pattern in _ON_A_GLOBE for n in named(pattern)]):
        raise InputError(
            f"it has no column of coordinates, such as x or Points:0, only: {listed(table.names)}."
        )
    return axes


def _repeats(points: Floats, table: Table) -> bool:
    """Whether some points come twice at one time."""
    clocks = [table.texts(n) for n, name in enumerate(table.names) if CLOCK.fullmatch(name)][:1]
    return len({*zip(map(bytes, points), *clocks, strict=True)}) < len(points)


def _clock(table: Table, points: Floats, field: str | None) -> list[int]:
    """The column of times, or else one of steps, if there is any."""
    names = [(n, name) for n, name in enumerate(table.names) if name != field]
    found = [n for n, name in names if CLOCK.fullmatch(name)]
    steps = [n for n, name in names if _STEP.fullmatch(name.casefold())]
    return (found or (steps if steps and _repeats(points, table) else []))[:1]


def _times(table: Table, column: int) -> Floats:
    """Dates become the seconds since 1970."""
    if table.has_numbers(column):
        return checks.floats("times", table.numbers(column))
    try:
        if not all(re.match(r"\d{4}-\d\d-\d\d", text) for text in table.texts(column)):
            raise ValueError
        with warnings.catch_warnings(action="ignore"):  # that it converts time zones
            dates = np.array(table.texts(column), "datetime64[us]")
    except ValueError:
        raise InputError(
            f"its times, such as {table.rows[0][column]!r}, are neither numbers nor dates of the "
            "form 2024-12-31 23:59. Day and month could be mixed up, so save them as one of those."
        ) from None
    return np.asarray(dates.astype(np.int64) / 1e6)
