"""Abaqus input files.

meshio keeps only the last list of nodes, and ends a list at a comment, both in silence.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np

from ..base import Floats, Indices, InputError
from .cell_kinds import SOLIDS
from .files import beside, plain_text, reading
from .mesh_text import DEEPEST_INCLUDE, numbers, rows_of, table

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
# The number is that of the nodes: continuum, cohesive, gasket, acoustic and coupled elements.
_SOLID = re.compile(r"(?:C3D|COH3D|GK3D|EMC3D|Q3D|F3D|CIN3D|^SC|^CSS|^CCL)(\d+)")


class _Block(NamedTuple):
    keyword: str
    options: dict[str, str]
    lines: list[str]


class _Part(NamedTuple):
    points: Floats
    cells: list[tuple[str, Indices]]


def read_abaqus(source: Path) -> meshio.Mesh:
    """The solid mesh of an input deck, in the assembly's coordinates."""
    blocks = _blocks(source)
    _require_plain(blocks)
    if not any(block.keyword == "NODE" and block.lines for block in blocks):
        raise InputError("it has no *NODE, so it is not an Abaqus mesh.")
    parts, points, cells = list(_placed_parts(blocks)), list[Floats](), []
    for part in parts:
        cells += [(kind, corners + sum(map(len, points))) for kind, corners in part.cells]
        points.append(part.points)
    return meshio.Mesh(np.concatenate(points), cells)


def _placed_parts(blocks: list[_Block]) -> Iterator[_Part]:
    outside, parts, instances = list[_Block](), dict[str, list[_Block]](), list[list[_Block]]()
    within = outside
    for block in blocks:
        if block.keyword == "PART":
            within = parts.setdefault(block.options.get("NAME", "").upper(), [])
        elif block.keyword == "INSTANCE":
            instances.append(within := [])
        elif block.keyword in ("END PART", "END INSTANCE"):
            within = outside
        within.append(block)
    if not instances:
        if len(parts) > 1:
            raise InputError(f"it has {len(parts)} parts, but no *INSTANCE that places them.")
        yield _part(blocks)
        return
    for instance, *inner in instances:
        if (name := instance.options.get("PART", "").upper()) not in parts:
            raise InputError(f"an instance is of the part {name!r}, which it does not define.")
        part = _part(parts[name] + inner)
        yield part._replace(points=_moved(part.points, instance.lines))
    # Connectors and springs between instances have no volume.
    yield _part([each for each in outside if each.keyword == "NODE" or _solid(each)])


def _part(blocks: list[_Block]) -> _Part:
    rows = [_words(line) for block in blocks if block.keyword == "NODE" for line in block.lines]
    # A coordinate that is left out is zero, and a normal may follow the three.
    words = [word.strip() or "0" for row in rows for word in (*row, "0", "0", "0")[:4]]
    nodes = table(words, len(rows), 4, "nodes")
    elements = (_elements(block) for block in blocks if block.keyword == "ELEMENT")
    return _Part(
        nodes[:, 1:], [(kind, rows_of(nodes[:, 0], numbers)) for kind, numbers in elements]
    )


def _moved(points: Floats, lines: list[str]) -> Floats:
    """The points after a translation, and then a rotation about the line between two points."""
    from scipy.spatial.transform import Rotation

    for line in lines:
        row = numbers([word.strip() or "0" for word in _words(line)], "instances")
        if len(row) <= 3:
            points = points + np.pad(row, (0, 3 - len(row)))
        elif len(row) == 7 and (axis := row[3:6] - row[:3]).any():
            rotation = Rotation.from_rotvec(row[6] * axis / np.linalg.norm(axis), degrees=True)
            points = rotation.apply(points - row[:3]) + row[:3]
        else:
            raise InputError(f"an instance is placed by {line!r}, which is no motion.")
    return points


def _lines(source: Path, depth: int = 0) -> Iterator[str]:
    """The deck's lines without comments, and with those of the files that it includes."""
    if depth > DEEPEST_INCLUDE:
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
    return _Block(" ".join(keyword.upper().split()), named, [])


def _blocks(source: Path) -> list[_Block]:
    blocks = [_Block("", {}, [])]
    for line in _lines(source):
        if line[0] == "*":
            blocks.append(_opened(line))
        else:
            blocks[-1].lines.append(line)
    return blocks


def _require_plain(blocks: list[_Block]) -> None:
    cure = "Export one mesh with all its nodes and elements written out."
    counts = Counter(block.keyword for block in blocks)
    for name in ("PART", "INSTANCE", "ASSEMBLY"):
        if counts[name] != counts[f"END {name}"]:
            raise InputError(f"its *{name} and *END {name} do not pair up. It is cut short.")
    for keyword, options, lines in blocks:
        if not (keyword.isascii() and keyword.isprintable()):
            raise InputError(f"{keyword[:24]!r} is no keyword. It is damaged.")
        curved = keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R"
        if keyword in _GENERATORS or curved or (keyword == "SYSTEM" and lines):
            raise InputError(f"its *{keyword} computes or moves part of the mesh. {cure}")


def _words(line: str) -> list[str]:
    return line.rstrip(", \t").upper().replace("D", "E").split(",")  # Fortran writes 1.5D3


def _solid(block: _Block) -> re.Match[str] | None:
    return (
        _SOLID.search(block.options.get("TYPE", "").upper()) if block.keyword == "ELEMENT" else None
    )


def _elements(block: _Block) -> tuple[str, Floats]:
    name = block.options.get("TYPE", "").upper()
    if not (solid := _solid(block)):
        return "polygon", np.empty((len(block.lines), 0))
    corners, what = int(solid[1]), f"{name} elements"
    words = [word for line in block.lines for word in _words(line)]
    if len(words) % (corners + 1):
        raise InputError(f"one of its {what} does not have {corners} nodes.")
    rows = numbers(words, what).reshape(-1, corners + 1)
    return SOLIDS.get(corners, "hexahedron20"), rows[:, 1:]
