"""Tetrahedral meshes, through meshio."""

from __future__ import annotations

import re
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from .. import _checks
from ..errors import FormatError, InputError, MissingFileError
from ..geometry.mesh import TetMesh
from .files import PathLike, decode_text, reading

_TETGEN = (".node", ".ele")
# Formats that are one text file, which people edit and other systems re-encode.
_TEXT = (".mesh", ".msh", ".vtk", ".inp", *_TETGEN)


def read_mesh(path: PathLike) -> TetMesh:
    with reading(path, "mesh file") as source, tempfile.TemporaryDirectory() as scratch:
        formats = _formats(source)
        return _tetrahedra(_read_any(_plain_copy(source, Path(scratch)), formats), source)


def _formats(source: Path) -> list[str]:
    for suffix in ("".join(source.suffixes[-2:]), source.suffix):
        if formats := meshio.extension_to_filetypes.get(suffix.lower()):
            return sorted(formats, key=lambda name: name != "gmsh")
    raise InputError(
        f"the extension {source.suffix!r} names no mesh format. "
        "Use .msh, .mesh, .vtk, .vtu, .inp, .node or another that meshio reads."
    )


def _read_any(source: Path, formats: list[str]) -> Any:
    # meshio.read prints and exits on a bad file, so each format's own reader is called.
    failures = []
    for name in formats:
        try:
            return meshio._helpers.reader_map[name](str(source))
        except Exception as error:
            failures.append(error)
    raise failures[0]


def _plain_copy(source: Path, scratch: Path) -> Path:
    """The file as meshio expects it, or the file itself if it is binary."""
    suffix = source.suffix.lower()
    if suffix in _TETGEN:
        for part in _TETGEN:
            lines = _plain_lines(_tetgen_part(source, part)) or []
            data = [kept for line in lines if (kept := line.partition("#")[0].strip())]
            if not data:  # meshio would look for the header for ever
                raise FormatError(f"the {part} file of {source} holds no data.")
            (scratch / f"mesh{part}").write_text("\n".join(data) + "\n", "ascii", "replace")
        return scratch / f"mesh{suffix}"
    text = _plain_lines(source) if suffix in _TEXT else None
    # An Abaqus file may include others that lie beside it.
    if text is None or any(line.upper().startswith("*INCLUDE") for line in text):
        return source
    title = 2 if suffix == ".vtk" else 0  # VTK's second line counts even when it is blank
    text = text[:title] + [line for line in text[title:] if line]
    copy = scratch / f"mesh{suffix}"
    copy.write_text("\n".join(text) + "\n", "ascii", "replace")
    return copy


def _tetgen_part(source: Path, suffix: str) -> Path:
    for part in (source.with_suffix(suffix), source.with_suffix(suffix.upper())):
        if part.is_file():
            return part
    raise MissingFileError(
        f"a TetGen mesh is a pair of files, but {source.with_suffix(suffix)} does not exist."
    )


def _plain_lines(source: Path) -> list[str] | None:
    content = source.read_bytes()
    text = content.decode("latin-1")  # only names and comments can be other than ASCII
    with suppress(UnicodeDecodeError):
        text = decode_text(content)
    if "\0" in text:
        return None
    return [" ".join(line.split()) for line in re.split(r"\r\n?|\n", text)]


def _tetrahedra(mesh: Any, source: Path) -> TetMesh:
    counts: Counter[str] = Counter()
    for block in mesh.cells:
        counts[block.type] += len(block.data)
    found = ", ".join(f"{count} {kind}" for kind, count in counts.items()) or "no cells"
    blocks = [block for block in mesh.cells if "tetra" in block.type.lower() and len(block.data)]
    if not blocks:
        raise InputError(f"it has no tetrahedra, only: {found}. Mesh the volume with tetrahedra.")
    if any(block.dim == 3 and "tetra" not in block.type.lower() for block in mesh.cells):
        raise InputError(
            f"it mixes tetrahedra with other solid cells ({found}). Split those into tetrahedra."
        )
    if any(block.data.shape[1] > 4 for block in blocks):
        warnings.warn(
            f"{source} has higher-order tetrahedra; only their four corners are used.", stacklevel=4
        )
    corners = np.concatenate([block.data[:, :4] for block in blocks])
    tets = _checks.indices("a tetrahedron", corners, ("E", 4), len(mesh.points))
    # Gmsh repeats an element for each physical group that it belongs to.
    first = np.unique(np.sort(tets, axis=1), axis=0, return_index=True)[1]
    used, renumbered = np.unique(tets[np.sort(first)], return_inverse=True)
    return TetMesh(mesh.points[used], renumbered.reshape(-1, 4))
