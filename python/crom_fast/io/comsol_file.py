"""COMSOL's exported data, as a spreadsheet or in sections. One file may hold a whole sweep."""

import itertools
import re
import warnings
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats, InputError, NDArray
from .cell_kinds import HEXAHEDRON, LINE, PYRAMID, QUAD, TETRA, TRIANGLE, WEDGE
from .files import plain_text
from .layout import Cells
from .results import Choice, Piece, Results, listed

_AXIS = re.compile(r"[xyzrXYZR][gm]?")
_BETWEEN_NAMES = re.compile(r"\s*[,;\t]\s*|\s+")
_SETTING = r"[^\s=,@]+=[^\s,]+"
_COLUMN = re.compile(rf"\s*([^@]+?)(?: \([^@]*\))? @ (?:\d+: )?({_SETTING}(?:, {_SETTING})*)")
# For each kind of element, VTK's number and the order of its corners there.
_KINDS = {
    "edges": (LINE, [0, 1]),
    "triangles": (TRIANGLE, [0, 1, 2]),
    "quadrilaterals": (QUAD, [0, 1, 3, 2]),
    "tetrahedra": (TETRA, [0, 1, 2, 3]),
    "prisms": (WEDGE, [0, 1, 2, 3, 4, 5]),
    "pyramids": (PYRAMID, [0, 1, 3, 2, 4]),
    "hexahedra": (HEXAHEDRON, [0, 1, 3, 2, 4, 5, 7, 6]),
}


class _Column(NamedTuple):
    name: str
    time: float | None
    parameters: tuple[tuple[str, float], ...]
    values: NDArray[Any]


def is_comsol(head: bytes) -> bool:
    text = plain_text(head[: len(head) // 2 * 2])
    return bool(re.search(r"(?m)^\W?% *(Model|Version|Dimension)\s*[:,;]", text))


def open_comsol(source: Path, choice: Choice) -> Results:
    vertices, cells, columns = _parsed(source.read_bytes())
    sweep = list(dict.fromkeys(column.parameters for column in columns))
    if (part := choice.part or "0") not in map(str, range(len(sweep))):
        raise InputError(
            f"its runs are numbered 0 to {len(sweep) - 1}, so it has no part {part!r}."
        )
    mine = [column for column in columns if column.parameters == sweep[int(part)]]
    times = list(dict.fromkeys(column.time for column in mine))
    if len({column[:2] for column in mine}) < len(mine):
        raise InputError(
            "two of its columns have the same name and time: "
            f"{listed({c.name for c in mine})}. Export each once."
        )
    chosen = [column for column in mine if column.name == choice.name] or mine
    wanted = [column.values for column in chosen]
    if not (known := ~np.isnan(wanted).all(axis=0)).all():
        warnings.warn(
            f"{(~known).sum():,} points lie outside the field's domain, and are left out.",
            stacklevel=2,
        )
        vertices, cells = vertices[known], None

    def pieces(step: int) -> list[Piece]:
        arrays = {c.name: partial(_real, c.values[known]) for c in mine if c.time == times[step]}
        return [Piece(vertices, arrays, {}, lambda: cells, choice.part or "", times[step], False)]

    clock = [time for time in times if time is not None]
    return Results(clock or None, pieces, dict(sweep[int(part)]) or None, len(sweep))


def _real(values: NDArray[Any]) -> Floats:
    return np.column_stack([values.real, values.imag]) if np.iscomplexobj(values) else values


@lru_cache(1)
def _parsed(content: bytes) -> tuple[Floats, Cells | None, list[_Column]]:
    parts = re.split(r"(?m)^\W?%(.*)\n", plain_text(content).replace("\r", "") + "\n")
    sections = [(head.strip(), body) for head, body in zip(parts[1::2], parts[2::2], strict=True)]
    facts = dict(
        re.findall(r"(?m)^(Dimension|Nodes)\W+(\d+)", "\n".join(head for head, _ in sections))
    )
    filled = [(head, _numbers(body)) for head, body in sections if body.strip()]
    if not filled or "Dimension" not in facts or filled[0][0].startswith("Grid"):
        raise InputError(
            "it has no header, or is a grid. Export with the data format Spreadsheet or "
            "Sectionwise, and include the header."
        )
    (head, table), m = filled[0], int(facts["Dimension"])
    if len(table) != int(facts.get("Nodes", len(table))):
        raise InputError(
            f"it has {len(table):,} of its {int(facts['Nodes']):,} rows. It is cut short."
        )
    if head.startswith("Coordinates"):
        return table, *_sectionwise(filled)
    # The header's dimension may be lower than that of the space, as for a surface.
    names = _BETWEEN_NAMES.split(head, maxsplit=3)[: min(3, table.shape[1] - 1)]
    m = max(m, len([*itertools.takewhile(_AXIS.fullmatch, names)]))
    rest = _BETWEEN_NAMES.split(head, maxsplit=m)[-1]
    return table[:, :m].real, None, _columns(rest, table[:, m:])


def _sectionwise(sections: list[tuple[str, NDArray[Any]]]) -> tuple[Cells | None, list[_Column]]:
    cells, columns = [], []
    for head, rows in sections:
        if head.startswith("Elements ("):
            kind, order = _KINDS[head.removeprefix("Elements (")[:-1]]
            cells.append(Cells.alike(kind, rows[:, order].astype(int) - 1))
        elif head.startswith("Data ("):
            columns += _columns(head.removeprefix("Data (")[:-1], rows)
    return Cells.joined(cells) if cells else None, columns


def _numbers(body: str) -> NDArray[Any]:
    rows = [re.split(r"[\s,;]+", line.strip(" \t,;")) for line in body.splitlines() if line.strip()]
    if len(set(map(len, rows))) > 1:
        raise InputError("its rows differ in length. It is cut short, or damaged.")
    if re.search(r"\di\b", body):
        return np.array([[complex(re.sub(r"i$", "j", word)) for word in row] for row in rows])
    return np.array(rows, float)


def _columns(head: str, table: NDArray[Any]) -> list[_Column]:
    if "@" in head:
        named = [
            (name.lstrip(",; "), dict(re.findall(r"([^\s=,]+)=([^\s,]+)", settings)))
            for name, settings in _COLUMN.findall(head)
        ]
    else:
        words = (
            re.split(r"[,;\t](?![^()]*\))|(?<=\))\s+(?!\()|\s{2,}", head)
            if table.shape[1] > 1
            else [head]
        )
        named = [(re.sub(r" \(.*\)$", "", word.strip()), {}) for word in words if word.strip()]
    if len(named) != table.shape[1]:
        raise InputError(
            f"its header names {len(named)} columns of values, but its rows have {table.shape[1]}."
        )
    pairs, found = list(zip(named, table.T, strict=True)), []
    are_complex = {name for (name, _), values in pairs if np.imag(values).any()}
    for (name, texts), values in pairs:
        settings = {key: float(text) for key, text in texts.items()}
        time, kept = settings.pop("t", None), values if name in are_complex else values.real
        found.append(_Column(name, time, tuple(settings.items()), kept))
    return found
