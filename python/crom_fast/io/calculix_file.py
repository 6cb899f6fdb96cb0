"""CalculiX's .frd, a text table with columns of fixed widths."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, InputError
from .cell_kinds import KINDS, NODES
from .files import plain_text
from .layout import Cells
from .results import Choice, Piece, Results, warn_of_few_nodes

# The types of elements, from 1 on.
_NAMES = (
    "hexahedron wedge tetra hexahedron20 wedge15 tetra10 triangle triangle6 quad quad8 line line3"
)
_TYPES = {number: KINDS[name] for number, name in enumerate(_NAMES.split(), 1)}
# The order of their nodes in VTK, where it differs.
_ORDERS = {
    KINDS["hexahedron20"]: [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
    KINDS["wedge15"]: [*range(9), 12, 13, 14, 9, 10, 11],
}
# The width of a real number.
_NUMBER = 12


class _Block(NamedTuple):
    head: str
    lines: list[str]

    @property
    def width(self) -> int:
        """The characters that a node's number takes."""
        if (form := self.head[73:75].strip() or "0") not in "01":
            raise InputError("it is binary. Ask for *NODE FILE and *EL FILE, not for *NODE OUTPUT.")
        return 10 if form == "1" else 5

    def records(self) -> list[str]:
        """The block's records, each joined to the lines that continue it."""
        found, skipped = list[str](), 3 + self.width * (not self.head.startswith("    3C"))
        for line in self.lines:
            if line.startswith(" -1"):
                found.append(line[3:].rstrip() + "|" * (skipped == 3))
            elif line.startswith(" -2"):
                found[-1] += line[skipped:].rstrip()
        if len(found) != int(self.head[24:36]):
            raise InputError(
                f"a block has {len(found)} of its {int(self.head[24:36])} rows. It is damaged."
            )
        return found

    def table(self) -> tuple[Indices, Floats]:
        rows, width = self.records(), self.width
        values = [
            [_number(row[i : i + _NUMBER]) for i in range(width, len(row), _NUMBER)] for row in rows
        ]
        return np.array([int(row[:width]) for row in rows]), np.array(values)


def _number(text: str) -> float:
    """Fortran leaves out the E before an exponent of three digits."""
    return float(
        text if "E" in text.upper() or text[-4:-3] not in "+-" else f"{text[:-4]}E{text[-4:]}"
    )


def _blocks(lines: list[str]) -> Iterator[_Block]:
    block = None
    for line in lines:
        if line[:6] in ("    2C", "    3C", "  100C"):
            block = _Block(line, [])
            block.width  # noqa: B018  which refuses a binary one
        elif block and line.startswith(" -3"):
            yield block
            block = None
        elif block:
            block.lines.append(line)
    if block:
        raise InputError("it ends within a block. It is cut short.")


def open_calculix(source: Path, choice: Choice) -> Results:
    blocks = list(_blocks(plain_text(source.read_bytes()).splitlines()))
    if len(blocks) < 2 or [block.head[:6] for block in blocks[:2]] != ["    2C", "    3C"]:
        raise InputError("it does not start with nodes and elements, as CalculiX's results do.")
    (nodes, vertices), results = blocks[0].table(), blocks[2:]
    rows = {node: row for row, node in enumerate(nodes.tolist())}
    name = choice.among(block.lines[0][5:13].strip() for block in results)
    mine = [block for block in results if block.lines[0][5:13].strip() == name]

    def pieces(step: int) -> list[Piece]:
        numbers, values = mine[step].table()
        given = np.array([rows[number] for number in numbers.tolist()])
        if len(given) != len(nodes):
            warn_of_few_nodes(name, len(given), len(nodes))
            return [Piece(vertices[given], {name: lambda: values})]
        cells = partial(_cells, blocks[1], rows)
        return [Piece(vertices, {name: lambda: values[np.argsort(given)]}, cells=cells)]

    return Results([float(block.head[12:24]) for block in mine], pieces)


def _cells(block: _Block, rows: dict[int, int]) -> Cells:
    by_kind, width = dict[int, list[list[int]]](), block.width
    for record in block.records():
        head, _, nodes = record.partition("|")
        kind = _TYPES[int(head[width : width + 5])]
        order = _ORDERS.get(kind, range(NODES[kind]))
        corners = [rows[int(nodes[width * i : width * (i + 1)])] for i in order]
        by_kind.setdefault(kind, []).append(corners)
    return Cells.joined([Cells.alike(kind, np.array(alike)) for kind, alike in by_kind.items()])
