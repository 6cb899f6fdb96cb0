"""VTK's legacy and XML files, through meshio, with checks on what it would skip in silence."""

from __future__ import annotations

import math
import re
import tempfile
from pathlib import Path
from typing import Any

from ..errors import InputError
from .files import plain_text
from .limits import MOST_POINTS, require_held, require_within
from .mesh_text import read_with_meshio, tidy_lines

_LEGACY_COUNT = re.compile(
    rb"(?mi)^(POINTS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA) (\d+)(?: (\d+))?"
)
_CELL_COUNT = re.compile(
    rb"""<Piece\s[^>]*NumberOfCells\s*=\s*["']\s*(\d+)|(?m:^CELL_TYPES (\d+))"""
)


def read_vtk(source: Path) -> Any:
    kind, content = source.suffix.lower()[1:], source.read_bytes()
    if kind not in ("vtk", "vtu"):
        raise InputError("only .vtu and .vtk files are read. Merge or convert it in ParaView.")
    content = _plain_legacy(content) if kind == "vtk" else _plain_xml(content)
    claims = [int(in_xml or legacy) for in_xml, legacy in _CELL_COUNT.findall(content)]
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / f"mesh.{kind}"
        copy.write_bytes(content)
        mesh = read_with_meshio(copy, [kind])
    mesh.info = sum(claims), len(claims)
    return mesh


def read_vtk_mesh(source: Path) -> Any:
    mesh = read_vtk(source)
    cells, pieces = mesh.info
    if pieces > 1:
        raise InputError(f"it is in {pieces} pieces. Join them, as ParaView's Clean to Grid does.")
    if pieces:
        require_held(cells, sum(len(block.data) for block in mesh.cells), "cells of known types")
    return mesh


def _plain_legacy(content: bytes) -> bytes:
    if b"BINARY" not in map(bytes.strip, content.upper().split(b"\n", 3)[2:3]):
        version, title, rest = [*plain_text(content).lstrip().split("\n", 2), "", ""][:3]
        # The title counts even when it is blank, and so does the blank line that ends METADATA.
        rest = re.sub(r"(?ms)^METADATA\s*?\n.*?^[ \t]*$", "", rest)
        content = "\n".join([version, title, *tidy_lines(rest), ""]).encode()
    if not content.startswith(b"# vtk DataFile"):
        raise InputError("it does not start with '# vtk DataFile', so it is not a VTK file.")
    for name, count, total in _LEGACY_COUNT.findall(content):
        require_within(int(count), MOST_POINTS, name.decode())
        if max(int(count), int(total or 0)) > len(content):
            raise InputError(f"it claims more {name.decode()} than it can hold.")
    for lengths in re.findall(rb"(?m)^DIMENSIONS (\d+) (\d+) (\d+)", content):
        require_within(math.prod(map(int, lengths)), MOST_POINTS, "points")
    return content


def _plain_xml(content: bytes) -> bytes:
    if not content.startswith(b"<") or b"\0" in content[:8]:
        content = re.sub(r"^<\?xml.*?\?>", "", plain_text(content).lstrip()).encode()
    for count in re.findall(rb"""NumberOf(?:Points|Cells)\s*=\s*["']\s*(\d+)""", content):
        require_within(int(count), MOST_POINTS, "points or cells")
    return content
