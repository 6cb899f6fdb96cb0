"""Netgen's meshes. meshio stops at the sections that newer versions add."""

import gzip
from pathlib import Path

import meshio
import numpy as np

from ..base import InputError
from .cell_kinds import by_nodes
from .files import plain_text
from .mesh_text import count_of, rows_of, table, tidy_lines

_SOLIDS = by_nodes("tetra tetra10 pyramid wedge hexahedron")


def read_netgen(source: Path) -> meshio.Mesh:
    content = source.read_bytes()
    text = plain_text(gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content)
    lines = [line.split() for line in tidy_lines(text) if line[0] != "#"]
    rows = _section(lines, "points")
    points = table([word for row in rows for word in row], len(rows), 3, "points")
    elements, cells = _section(lines, "volumeelements"), []
    for corners in sorted({len(row) - 2 for row in elements}):
        alike = [row for row in elements if len(row) - 2 == corners]
        if corners not in _SOLIDS or any(row[1] != str(corners) for row in alike):
            raise InputError(f"it has volume elements of {corners} nodes, which are not read.")
        named = table([word for row in alike for word in row[2:]], len(alike), corners, "elements")
        cells.append((_SOLIDS[corners], rows_of(np.arange(1, len(points) + 1), named)))
    return meshio.Mesh(points, cells)


def _section(lines: list[list[str]], name: str) -> list[list[str]]:
    if [name] not in lines:
        raise InputError(f"it has no {name}, so it is not a Netgen mesh.")
    first, *rest = lines[lines.index([name]) + 1 :] or [[]]
    if (count := count_of(first, name)) > len(rest):
        raise InputError(f"it claims {count:,} {name}, but holds {len(rest):,}. It is cut short.")
    return rest[:count]
