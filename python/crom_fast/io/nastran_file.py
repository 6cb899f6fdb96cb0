"""Nastran's bulk data. meshio ignores coordinate systems and includes, both in silence."""

import re
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import meshio
import numpy as np

from ..base import Floats, InputError
from .files import beside, plain_text, reading
from .mesh_text import DEEPEST_INCLUDE, numbers, rows_of

_SOLIDS = {"CHEXA": ("hexahedron", 8), "CPENTA": ("wedge", 6), "CPYRAM": ("pyramid", 5)}
_INCLUDE = re.compile(r"""(?im)^INCLUDE\s+(?:'([^']*)'|"([^"]*)"|(\S+))""")
_READ = ("GRID", "CORD", "CTETRA", *_SOLIDS)
Card = list[str]


def read_nastran(source: Path) -> meshio.Mesh:
    *before, text = re.split(r"(?im)^\s*BEGIN\s+BULK.*$", _text(source), maxsplit=1)
    if before and not re.search(r"(?im)^ENDDATA", text):
        warnings.warn(f"{source} has no ENDDATA, so it may be cut short.", stacklevel=2)
    if re.search(r"(?im)^\s*BEGIN\s+(SUPER|BULK|MODULE)", text):
        raise InputError("it has superelements or modules. Export one flat mesh.")
    cards: dict[str, list[Card]] = {}
    for card in _cards(re.split(r"(?im)^ENDDATA", text)[0]):
        cards.setdefault(card[0], []).append(card + [""] * 20)
    if "GRID" not in cards:
        raise InputError("it has no GRID, so it is not a Nastran mesh.")
    labels, points = _grids(cards)
    cells = [
        (kind, rows_of(labels, _numbers(cards[name], 3, 3 + corners)))
        for name, (kind, corners) in (_SOLIDS | {"CTETRA": ("tetra", 4)}).items()
        if name in cards
    ]
    if any(card[7] for card in cards.get("CTETRA", ())):
        cells[-1] = "tetra10", np.pad(cells[-1][1], ((0, 0), (0, 6)))
    return meshio.Mesh(points, cells)


def _text(source: Path, depth: int = 0) -> str:
    """The deck's text without comments, and with the files that it includes."""
    if depth > DEEPEST_INCLUDE:
        raise InputError("it includes itself.")

    def included(found: re.Match[str]) -> str:
        name = "".join(map(str.strip, (found[1] or found[2] or found[3] or "").split("\n")))
        with reading(beside(source, name), "included file") as path:
            return _text(path, depth + 1)

    return _INCLUDE.sub(included, re.sub(r"\$.*", "", plain_text(source.read_bytes())))


def _cards(text: str) -> Iterator[Card]:
    """A continuation follows its card, or stands anywhere with the mark of its field 10."""
    lines = [line for line in text.upper().split("\n") if line.strip()]
    rows, marks = list(map(_fields, lines)), list(map(_mark, lines))
    goes_on = [row[0][:1] in ("", "+", "*") for row in rows]
    follows = [n > 0 and row[0][1:] in ("", marks[n - 1]) for n, row in enumerate(rows)]
    strays = {rows[n][0][1:]: n for n in range(len(rows)) if goes_on[n] and not follows[n]}
    strays = {mark: strays[mark] for mark in strays.keys() & set(marks) - {""}}
    moved = set(strays.values())
    for first, (name, *_) in enumerate(rows):
        if not name.isascii():
            raise InputError(f"the line {lines[first][:24]!r} is no card. It is damaged.")
        if name.startswith("=") or (
            name.startswith(_READ) and re.search(r"=|[*%]\(|,\s*\*[-\d.]", lines[first])
        ):
            raise InputError(
                f"the line {lines[first][:24]!r} repeats another by replication. Write it out."
            )
        card, at = [name.rstrip("* ")], None if goes_on[first] else first
        while at is not None:
            card += rows[at][1:]
            is_next = at + 1 < len(rows) and goes_on[at + 1] and at + 1 not in moved
            at = strays.pop(marks[at]) if marks[at] in strays else at + 1 if is_next else None
        if not goes_on[first]:
            yield card


def _mark(line: str) -> str:
    """Field 10, without its sign."""
    if "," not in line:
        return line.expandtabs(8)[72:80].strip()[1:]
    name, *fields = map(str.strip, line.split(","))
    return "".join(fields[4 if "*" in name else 8 :][:1])[1:]


def _fields(line: str) -> list[str]:
    """The first, and then the eight that hold data, or the four large ones."""
    if "," in line:
        name, *fields = map(str.strip, line.split(","))
        count = 4 if "*" in name else 8
        overlong = len(fields) > count and fields[count][:1] not in ("", "+", "*")
        return [name, *(fields if overlong else (fields + [""] * count)[:count])]
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return [line[:8].strip(), *(line[at : at + width].strip() for at in range(8, 72, width))]


def _numbers(cards: list[Card], first: int, end: int) -> Floats:
    """A blank is zero, and an exponent may lack its E."""
    words = [word.replace("D", "E") or "0" for card in cards for word in card[first:end]]
    full = [re.sub(r"(?<=[\d.])(?=[-+])", "E", word) for word in words]
    return numbers(full, f"{cards[0][0]} cards").reshape(len(cards), -1)


def _grids(cards: dict[str, list[Card]]) -> tuple[Floats, Floats]:
    usual = cards["GRDSET"][0][2] if "GRDSET" in cards else ""
    grids = _numbers(
        [[*fields[:2], fields[2] or usual, *fields[3:6]] for fields in cards["GRID"]], 1, 6
    )
    systems = {float(card[1]): card for kind in "RCS" for card in cards.get(f"CORD2{kind}", ())}

    @cache
    def frame(number: float) -> tuple[Floats, Floats]:
        row = _numbers([systems[number]], 2, 12)[0]
        origin, on_z, in_xz = placed(row[0], row[1:].reshape(3, 3))
        z = on_z - origin
        y = np.cross(z, in_xz - origin)
        axes = np.array([np.cross(y, z), y, z])
        return origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def placed(number: float, points: Floats) -> Floats:
        if not number:
            return points
        if number not in systems:
            raise InputError(
                f"it uses the coordinate system {number:g}, for which it has no CORD2."
            )
        origin, axes = frame(number)
        return np.asarray(origin + _cartesian(systems[number][0][-1], points) @ axes)

    for number in np.unique(grids[:, 1]):
        mine = grids[:, 1] == number
        grids[mine, 2:] = placed(number, grids[mine, 2:])
    return grids[:, 0], grids[:, 2:]


def _cartesian(kind: str, points: Floats) -> Floats:
    radius, (second, third) = points[:, 0], np.radians(points[:, 1:]).T
    if kind == "C":
        return np.column_stack([radius * np.cos(second), radius * np.sin(second), points[:, 2]])
    if kind == "S":
        around = np.sin(second) * np.array([np.cos(third), np.sin(third)])
        return np.asarray((radius * np.array([*around, np.cos(second)])).T)
    return points
