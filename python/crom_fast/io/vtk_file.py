"""VTK's legacy and XML files, through meshio, with checks on what it would skip in silence."""

import math
import re
import struct
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..base import InputError
from .files import plain_text
from .limits import MOST_POINTS, require_held, require_within
from .mesh_text import read_with_meshio, tidy_lines

_LEGACY_COUNT = re.compile(
    rb"(?mi)^(POINTS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA) (\d+)(?: (\d+))?"
)
_CELL_COUNT = re.compile(
    rb"""<Piece\s[^>]*NumberOfCells\s*=\s*["']\s*(\d+)|(?m:^CELL_TYPES (\d+))"""
)
_METADATA = re.compile(rb"(?ms)^METADATA[ \t]*\n.*?^[ \t]*\n")
# In version 5, meshio knows these types only by their sized names, and takes int for 64 bits.
_SIZED_TYPES = {
    b"int": b"vtktypeint32",
    b"unsigned_int": b"vtktypeuint32",
    b"char": b"vtktypeint8",
    b"unsigned_char": b"vtktypeuint8",
    b"vtkIdType": b"vtktypeint32",
}
_TYPED_ARRAY = re.compile(rb"(?m)^((?:SCALARS \S+|\S+ \d+ \d+) )(%s)\b" % b"|".join(_SIZED_TYPES))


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
    if kind == "vtk":
        mesh.point_data = {unquote(name): values for name, values in mesh.point_data.items()}
        mesh.field_data = _legacy_time(content)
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


def _is_binary(content: bytes) -> bool:
    return b"".join(content.split(b"\n", 3)[2:3]).strip().upper() == b"BINARY"


def _legacy_time(content: bytes) -> dict[str, float]:
    """meshio drops a legacy file's field data."""
    if not (found := re.search(rb"(?mi)^(?:TimeValue|TIME) 1 1 (double|float)\n", content)):
        return {}
    rest = content[found.end() : found.end() + 64]
    code = ">d" if found[1].lower() == b"double" else ">f"
    return {
        "time": struct.unpack_from(code, rest)[0] if _is_binary(content) else float(rest.split()[0])
    }


def _plain_legacy(content: bytes) -> bytes:
    if _is_binary(content):
        content = _METADATA.sub(b"", content) + b"\n"  # Gmsh leaves out the last line end
    else:
        text = _METADATA.sub(b"", plain_text(content).lstrip().encode()).decode()
        version, title, rest = [*text.split("\n", 2), "", ""][:3]  # the title may be blank
        content = "\n".join([version, title, *tidy_lines(rest), ""]).encode()
    if content.startswith(b"# vtk DataFile Version 5"):
        content = _TYPED_ARRAY.sub(lambda found: found[1] + _SIZED_TYPES[found[2]], content)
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
    if re.search(rb"<VTKFile[^>]*LZ4", content):
        raise InputError("it is compressed with LZ4. Save it with ZLib, or without compression.")
    # Version 2 differs only in cells other than tetrahedra.
    return re.sub(rb"""(<VTKFile[^>]*\sversion=["'])2\.\d""", rb"\g<1>1.0", content, count=1)
