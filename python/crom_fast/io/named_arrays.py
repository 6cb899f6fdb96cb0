"""A run among bare arrays, whose axes are told by the names and lengths of the others."""

import itertools
import posixpath
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..base import InputError, NDArray
from .gridded import COMPONENT, MOST_COMPONENTS, RUN, SPACE, TIME, Cut, gridded
from .results import Choice, Results, listed, with_components

_POINTS = "points"
_NAMES = {
    TIME: ("t", "time", "times", "tt", "tspan", "t_star", "t-coordinate"),
    _POINTS: ("points", "nodes", "coords", "coordinates", "vertices", "xy", "xyz"),
    **{axis: (axis, 2 * axis, f"{axis}_star", f"{axis}-coordinate") for axis in "xyz"},
}


class Array(NamedTuple):
    shape: tuple[int, ...]
    read: Callable[[Cut], NDArray[Any]]

    def whole(self) -> NDArray[Any]:
        return np.squeeze(self.read((slice(None),) * len(self.shape)))


def run_among(arrays: Mapping[str, Array], choice: Choice, order: str = "") -> Results:
    """Equal lengths are taken to be in the format's own `order`, such as "txyz", if it has one."""
    named = dict(each.split("=") for each in choice.axes or () if "=" in each)
    placing = _placing(arrays, choice.name)
    names = [name for name, each in arrays.items() if np.prod(each.shape) > 1]
    names = [name for name in names if name not in placing and name not in named.values()]
    tables = [name for name in names if sum(length > 1 for length in arrays[name].shape) > 1]
    known = with_components(tables or names)
    name = choice.among(known)
    parts = [arrays[part] for part in known[name]]
    shape, along = parts[0].shape, _coordinates(arrays, known[name][0], placing, named)
    # PDEBench lists one time too many. Elsewhere, the spare one may as well be the first.
    if "t-coordinate" in arrays and TIME in along and len(along[TIME]) - 1 in shape[:2]:
        along[TIME] = along[TIME][:-1]
    roles = _roles(name, shape, along, choice, order)
    axes = [
        (SPACE if role in (*"xyz", _POINTS) else role, n)
        for role, n in zip(roles, shape, strict=True)
    ]

    def read(cut: Cut) -> NDArray[Any]:
        return np.stack([part.read(cut[:-1]) for part in parts], axis=-1)

    times = None
    if TIME in roles:
        count = shape[roles.index(TIME)]
        times = along[TIME] if len(along.get(TIME, ())) == count else np.arange(count)
    places = _places(
        along, [(r, n) for r, n in zip(roles, shape, strict=True) if r in (*"xyz", _POINTS)]
    )
    return gridded(name, read, [*axes, (COMPONENT, len(parts))], places, times, choice)


def _placing(arrays: Mapping[str, Array], field: str | None) -> dict[str, str]:
    """The role of each array that may hold coordinates. A single number, such as a final time,
    yields to a list. T is a temperature, unless it is the only list that can hold the times."""
    words = {name: name.rpartition("/")[2] for name in arrays if name != field}
    roles = {
        n: role for n, word in words.items() for role in _NAMES if word.lower() in _NAMES[role]
    }
    ranks = {name: sum(length > 1 for length in arrays[name].shape) for name in roles}
    has_clock = any(roles[n] == TIME and words[n] != "T" and ranks[n] for n in roles)
    roles = {
        n: role for n, role in roles.items() if words[n] != "T" or (ranks[n] < 2 and not has_clock)
    }
    lists = {role for name, role in roles.items() if ranks[name]}
    return {name: role for name, role in roles.items() if ranks[name] or role not in lists}


def _coordinates(
    arrays: Mapping[str, Array], field: str, placing: Mapping[str, str], named: Mapping[str, str]
) -> dict[str, NDArray[Any]]:
    """The coordinates by role. Of several, the one nearest the field wins, and then the
    smallest."""
    if missing := [name for name in named.values() if name not in arrays]:
        raise InputError(f"it has no array named {missing[0]!r}, only: {listed(arrays)}.")

    def distance(name: str) -> tuple[int, float]:
        shared = posixpath.commonpath([f"/{name}", f"/{field}"])
        return -len(shared), float(np.prod(arrays[name].shape))

    nearest = {placing[name]: name for name in sorted(placing, key=distance)[::-1]}
    along = {
        role: np.atleast_1d(arrays[name].whole()) for role, name in {**nearest, **named}.items()
    }
    if along.keys() & {*"xyz", _POINTS} == {"x"} and along["x"].ndim == 2:
        along[_POINTS] = along.pop("x")
    if _POINTS in along:
        table = along[_POINTS].reshape(len(along[_POINTS]), -1)
        return {_POINTS: table.T if len(table) <= 3 < table.shape[1] else table} | {
            role: array for role, array in along.items() if role == TIME
        }
    if not along.keys() & set("xyz"):
        raise InputError(
            f"it has no array of coordinates, such as x or points, only: {listed(arrays)}. If it "
            "belongs to an XDMF file, name that. Or name its axes, as in axes=('t=tau', 'x=r')."
        )
    return along


def _lengths(along: Mapping[str, NDArray[Any]]) -> list[dict[str, int]]:
    """The ways in which the coordinates may span the axes of space."""
    space = {role: array for role, array in sorted(along.items()) if role != TIME}
    if _POINTS in space:
        return [{_POINTS: len(space[_POINTS])}]
    shapes = {array.shape for array in space.values()}
    if any(len(shape) > 1 for shape in shapes):  # as from meshgrid
        return [dict(zip("xyz", shape, strict=False)) for shape in shapes if len(shapes) == 1]
    scattered = [{_POINTS: shape[0]} for shape in shapes if len(shapes) == 1 < len(space)]
    return [{role: len(array) for role, array in space.items()}, *scattered]


def _roles(
    name: str,
    shape: tuple[int, ...],
    along: Mapping[str, NDArray[Any]],
    choice: Choice,
    order: str,
) -> list[str]:
    fits = [roles for lengths in _lengths(along) for roles in _fits(shape, lengths, along, choice)]
    if choice.axes is not None:
        given = [role.partition("=")[0] for role in choice.axes]
        fits = [each for each in fits if _agree(each, given, shape)][:1]
    elif any(each.ndim > 1 for role, each in along.items() if role in "xyz") or order:
        ordered = [each for each in fits if _is_ordered(each, order or "xyz")]
        fits = [each for each in ordered if _POINTS not in each] or ordered or fits
    if len(fits) == 1:
        return fits[0]
    lengths = ", ".join(f"{role} {each.shape}" for role, each in along.items())
    fault = f"may be {' or '.join(map(str, map(tuple, fits[:4])))}" if fits else "do not fit"
    raise InputError(
        f"{name!r} has the shape {shape}, and its coordinates {lengths}, so its axes {fault}. "
        "Pass axes= or --axes, with one of t, x, y, z, points, component or run for each, "
        "and times= or --times if the file has others than its frames."
    )


def _fits(
    shape: tuple[int, ...],
    lengths: dict[str, int],
    along: Mapping[str, NDArray[Any]],
    choice: Choice,
) -> list[list[str]]:
    wanted = {role: {length} for role, length in lengths.items()}
    if len(along.get(TIME, ())) > 1 and (len(along[TIME]) in shape or not choice.has_times):
        wanted[TIME] = {len(along[TIME])}
    elif choice.has_times or TIME in (choice.axes or ()):
        wanted[TIME] = set(shape)
    found = []
    for places in itertools.permutations(range(len(shape)), len(wanted)):
        if all(shape[axis] in wanted[role] for role, axis in zip(wanted, places, strict=True)):
            roles = dict(zip(places, wanted, strict=True))
            options = [
                [roles[a]] if a in roles else _spare(a, n, choice) for a, n in enumerate(shape)
            ]
            found += [list(combination) for combination in itertools.product(*options)]
    return found


def _spare(axis: int, length: int, choice: Choice) -> list[str]:
    """The roles that an axis with no coordinates may have."""
    if length == 1:
        return [COMPONENT]
    if choice.axes is not None:
        return [COMPONENT, RUN]
    if axis == 0:
        return [RUN]
    return [COMPONENT] if length <= MOST_COMPONENTS else []


def _agree(roles: list[str], given: list[str], shape: tuple[int, ...]) -> bool:
    pairs = zip(roles, given, shape, strict=False)
    return len(given) == len(roles) and all(a == b or length == 1 for a, b, length in pairs)


def _is_ordered(roles: list[str], axes: str) -> bool:
    order = [role for role in (RUN, *axes, _POINTS) if role in roles]
    return [role for role in roles if role in order] == order


def _places(along: Mapping[str, NDArray[Any]], space: list[tuple[str, int]]) -> list[NDArray[Any]]:
    roles = [role for role, _ in space]
    if _POINTS in along:
        return list(along[_POINTS].T)
    axes = [along[role] for role in "xyz" if role in along]
    if roles == [_POINTS] or axes[0].ndim > 1:
        return axes
    return [
        along[role].reshape([-1 if other == role else 1 for other in roles])
        for role in "xyz"
        if role in along
    ]
