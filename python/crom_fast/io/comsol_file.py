"""COMSOL's exported data, as a spreadsheet or in sections. One file may hold a whole sweep."""

import re
import warnings
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats, InputError, NDArray
from .files import plain_text
from .layout import Cells
from .results import Choice, Piece, Results, listed

_AXIS = re.compile(r"[xyzrXYZR][gm]?")
_SETTING = r"[^\s=,@]+=[^\s,]+"
_COLUMN = re.compile(rf"\s*([^@]+?)(?: \([^@]*\))? @ (?:\d+: )?({_SETTING}(?:, {_SETTING})*)")
# For each kind of element, VTK's number and the order of its corners there.
_KINDS = {
    "edges": (3, [0, 1]),
    "triangles": (5, [0, 1, 2]),
    "quadrilaterals": (9, [0, 1, 3, 2]),
    "tetrahedra": (10, [0, 1, 2, 3]),
    "prisms": (13, [0, 1, 2, 3, 4, 5]),
    "pyramids": (14, [0, 1, 3, 2, 4]),
    "hexahedra": (12, [0, 1, 3, 2, 4, 5, 7, 6]),
}


class _Column(NamedTuple):
    name: str
    time: float | None
    parameters: tuple[tuple[str, float], ...]
    values: NDArray[Any]


def is_comsol(head: bytes) -> bool:
    return bool(
        re.search(
            r"(?m)^\W?% *(Model|Version|Dimension)\s*[:,;]", plain_text(head[: len(head) // 2 * 2])
        )
    )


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
    wanted = [column.values for column in mine if column.name == choice.name] or [
        column.values for column in mine
    ]
    if not (known := ~np.isnan(wanted).all(axis=0)).all():
        warnings.warn(
            f"{(~known).sum():,} points lie outside the field's domain, and are left out.",
            stacklevel=2,
        )
        vertices, cells = vertices[known], None

    def pieces(step: int) -> list[Piece]:
        arrays = {c.name: partial(_real, c.values[known]) for c in mine if c.time == times[step]}
        return [
            Piece(
                vertices,
                arrays,
                cells=lambda: cells,
                name=choice.part or "",
                time=times[step],
                padded=False,
            )
        ]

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
        blocks = [
            (_KINDS[own[10:-1]], rows) for own, rows in filled if own.startswith("Elements (")
        ]
        cells = [
            Cells.alike(kind, rows[:, order].astype(int) - 1) for (kind, order), rows in blocks
        ]
        data = [_columns(own[6:-1], rows) for own, rows in filled if own.startswith("Data (")]
        return (
            table,
            Cells.joined(cells, [0] * len(cells)) if cells else None,
            [c for own in data for c in own],
        )
    names = re.split(r"\s*[,;\t]\s*|\s+", head, maxsplit=3)[:3]
    m = max(
        m,
        next(
            (n for n, name in enumerate(names[: table.shape[1] - 1]) if not _AXIS.fullmatch(name)),
            min(3, table.shape[1] - 1),
        ),
    )
    rest = re.split(r"\s*[,;\t]\s*|\s+", head, maxsplit=m)[-1]
    return table[:, :m].real, None, _columns(rest, table[:, m:])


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
            (name.lstrip(",; "), dict(re.findall(r"([^\s=,]+)=([^\s,]+)", own)))
            for name, own in _COLUMN.findall(head)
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
    found = []
    for (name, texts), values in zip(named, table.T, strict=True):
        settings = {key: float(text) for key, text in texts.items()}
        is_real = (
            not any(
                np.imag(other).any()
                for (own, _), other in zip(named, table.T, strict=True)
                if own == name
            )
            if np.iscomplexobj(table)
            else True
        )
        found.append(
            _Column(
                name,
                settings.pop("t", None),
                tuple(settings.items()),
                values.real if is_real else values,
            )
        )
    return found
