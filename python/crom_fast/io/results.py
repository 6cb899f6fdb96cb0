"""What the reader of any solver's file gives, and what a user may choose of it."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base import InputError, NDArray, checks
from .layout import Cells

Arrays = Mapping[str, Callable[[], NDArray[Any]]]
"""By name. Each is read when it is called."""

_COMPONENT = re.compile(r"(.+?)(?:[_:. ]([xyz012])|\[([xyz012ijk])\])", re.IGNORECASE)
_MOST_LISTED = 12
_ROLES = ("t", "x", "y", "z", "points", "component", "run")


@dataclass(frozen=True)
class Piece:
    """One part of one frame."""

    vertices: NDArray[Any]
    on_points: Arrays
    on_cells: Arrays = field(default_factory=dict)
    cells: Callable[[], Cells | None] = lambda: None
    name: str = ""
    time: float | None = None
    """If the frame itself holds one."""
    padded: bool = True
    """Whether its format gives even a flat domain three coordinates, and knows of vectors."""


class Results(NamedTuple):
    """An open file."""

    times: Sequence[float] | None
    """None if it has no axis of time, and so is one frame."""
    pieces: Callable[[int], list[Piece]]
    parameters: dict[str, float] | None = None
    runs: int = 1
    """Of the sweep that this run is one of."""


@dataclass(frozen=True)
class Choice:
    """The arguments of `Snapshots.read` that settle what a file leaves open."""

    name: str | None = None
    on: str | None = None
    part: str | None = None
    axes: Sequence[str] | None = None
    has_times: bool = False
    offered: list[str] = field(default_factory=list)
    """The fields that a reader found to choose from."""

    def among(self, names: Iterable[str]) -> str:
        found = list(dict.fromkeys(names))
        self.offered.extend(found)
        return chosen_field(self.name, found)


def checked_choice(name: Any, on: Any, part: Any, axes: Any, has_times: bool) -> Choice:
    if name is not None:
        checks.instance("field", name, str)
    if on is not None:
        checks.choice("on", on, ("points", "cells"))
    if axes is not None:
        named = axes.split(",") if isinstance(axes, str) else checks.instances("axes", axes, str)
        axes = [axis.strip() for axis in named]
        for axis in axes:
            checks.choice("each of axes", axis.partition("=")[0], _ROLES)
    return Choice(name, on, None if part is None else str(part), axes, has_times)


def listed(names: Collection[Any]) -> str:
    shown = ", ".join(repr(str(name)) for name in list(names)[:_MOST_LISTED]) or "none"
    return shown + (f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else "")


def warn_of_few_nodes(name: str, given: int, nodes: int) -> None:
    warnings.warn(f"{name} is given at only {given:,} of the {nodes:,} nodes.", stacklevel=3)


def chosen_field(name: str | None, names: Collection[str]) -> str:
    """The field that `name` selects among `names`, which may hold a vector and its components."""
    if name is not None and name in names:
        return name
    if not names:
        raise InputError("it holds no field.")
    if name is not None:
        raise InputError(
            f"it has no field named {name!r}, only: {listed(names)}."
            + checks.suggestion(name, names)
        )
    if len(whole := whole_fields(names)) > 1:
        raise InputError(
            f"it has several fields ({listed(whole)}). Name one with field= or --field."
        )
    return whole[0]


def whole_fields(names: Collection[str]) -> list[str]:
    """The names without the components of those among them that are vectors."""
    parts = {part for name, members in vectors(names).items() if name in names for part in members}
    return [name for name in names if name not in parts]


def vectors(names: Iterable[str]) -> dict[str, list[str]]:
    """Names such as u_x and u_y, u:0 to u:2, or u[i] to u[k], are the components of u."""
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if match := _COMPONENT.fullmatch(name):
            found.setdefault(match[1], {})[(match[2] or match[3]).lower()] = name
    return {
        name: [members[axis] for axis in sorted(members)]
        for name, members in found.items()
        if "".join(sorted(members)) in ("xy", "xyz", "01", "012", "ij", "ijk")
    }


def with_components(names: Collection[str]) -> dict[str, list[str]]:
    """The components of each of the names and of their `vectors`."""
    return vectors(names) | {name: [name] for name in names}


def with_vectors(arrays: Arrays) -> Arrays:
    def stacked(names: list[str]) -> NDArray[Any]:
        return np.column_stack([arrays[name]() for name in names])

    joined = {name: partial(stacked, members) for name, members in vectors(arrays).items()}
    return {**joined, **arrays}
