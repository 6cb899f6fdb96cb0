"""Abaqus input files.

meshio keeps only the last list of nodes, and ends a list at a comment, both in silence.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np

from ..base import Floats, InputError
from .files import beside, plain_text, reading
from .mesh_text import numbers, rows_of, table

_SOLIDS = {4: "tetra", 10: "tetra10", 5: "pyramid", 6: "wedge", 15: "wedge15", 8: "hexahedron"}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_DEEPEST_INCLUDE = 16


class _Block(NamedTuple):
    keyword: str
    options: dict[str, str]
    lines: list[str]


def read_abaqus(source: Path) -> meshio.Mesh:
    blocks = _blocks(source)
    _require_plain(blocks, source)
    rows = [_words(line) for block in blocks if block.keyword == "NODE" for line in block.lines]
    if not rows:
        raise InputError("it has no *NODE, so it is not an Abaqus mesh.")
    # A coordinate that is left out is zero, and a normal may follow the three.
    words = [word.strip() or "0" for row in rows for word in (*row, "0", "0", "0")[:4]]
    nodes = table(words, len(rows), 4, "nodes")
    elements = (_elements(block) for block in blocks if block.keyword == "ELEMENT")
    cells = [(kind, rows_of(nodes[:, 0], corners)) for kind, corners in elements]
    return meshio.Mesh(nodes[:, 1:], cells)


def _lines(source: Path, depth: int = 0) -> Iterator[str]:
    """Without comments, and with the files that it includes."""
    if depth > _DEEPEST_INCLUDE:
        raise InputError("it includes itself.")
    text = re.sub(r"(?m)^[ \t]*\*\*.*", "", plain_text(source.read_bytes()))
    text = re.sub(r"(?m)^([ \t]*\*.*,)\s*\n(?=[ \t]*[A-Za-z])", r"\1", text)  # continued keywords
    for line in filter(None, map(str.strip, text.split("\n"))):
        block = _opened(line) if line[0] == "*" else None
        if not block or block.keyword != "INCLUDE":
            yield line
        if block and block.keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in block.options:
            with reading(beside(source, block.options["INPUT"]), "included file") as included:
                yield from list(_lines(included, depth + 1))


def _opened(line: str) -> _Block:
    keyword, *options = line[1:].split(",")
    pairs = (option.partition("=") for option in options)
    named = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
    return _Block(keyword.strip().upper(), named, [])


def _blocks(source: Path) -> list[_Block]:
    blocks = [_Block("", {}, [])]
    for line in _lines(source):
        if line[0] == "*":
            blocks.append(_opened(line))
        else:
            blocks[-1].lines.append(line)
    return blocks


def _require_plain(blocks: list[_Block], source: Path) -> None:
    cure = "Export one mesh with all its nodes and elements written out."
    for keyword, options, lines in blocks:
        curved = keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R"
        if keyword in _GENERATORS or curved or (keyword == "SYSTEM" and lines):
            raise InputError(f"its *{keyword} computes or moves part of the mesh. {cure}")
    instances = [block for block in blocks if block.keyword == "INSTANCE"]
    if (count := max(len(instances), sum(block.keyword == "PART" for block in blocks))) > 1:
        raise InputError(f"it assembles {count} parts. {cure}")
    if instances and instances[0].lines:
        warnings.warn(f"{source} moves its part into place; that is left out.", stacklevel=5)


def _words(line: str) -> list[str]:
    return line.rstrip(", \t").upper().replace("D", "E").split(",")  # Fortran writes 1.5D3


def _elements(block: _Block) -> tuple[str, Floats]:
    name = block.options.get("TYPE", "").upper()
    solid = re.search(r"C3D(\d+)", name)
    if not solid:
        return "polygon", np.empty((len(block.lines), 0))
    corners, what = int(solid[1]), f"{name} elements"
    words = [word for line in block.lines for word in _words(line)]
    if len(words) % (corners + 1):
        raise InputError(f"one of its {what} does not have {corners} nodes.")
    rows = numbers(words, what).reshape(-1, corners + 1)
    return _SOLIDS.get(corners, "hexahedron20"), rows[:, 1:]
