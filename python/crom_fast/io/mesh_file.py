"""Tetrahedral meshes, from any format."""

import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ..base import Floats, Indices, InputError, checks
from . import isolation
from .abaqus_file import read_abaqus
from .febio_file import read_febio
from .files import reading
from .gmsh_file import read_gmsh
from .medit_file import read_medit
from .mesh_text import read_with_meshio
from .nastran_file import read_nastran
from .netgen_file import read_netgen
from .tetgen_file import read_tetgen
from .vtk_mesh import read_vtk_mesh

_LOOSE_POINTS, _LOOSE_SHARE = 8, 0.002
_READERS: dict[str, Callable[[Path], Any]] = {
    ".feb": read_febio,
    ".inp": read_abaqus,
    ".mesh": read_medit,
    ".msh": read_gmsh,
    **dict.fromkeys((".bdf", ".fem", ".nas"), read_nastran),
    **dict.fromkeys((".ele", ".node"), read_tetgen),
    **dict.fromkeys((".vol", ".vol.gz"), read_netgen),
    **dict.fromkeys(
        (".vtk", ".vtu", ".pvtu", ".vtm", ".vtkhdf", ".e", ".exo", ".ex2"), read_vtk_mesh
    ),
}


def read_mesh(source: Path) -> tuple[Floats, Indices]:
    """The vertices and the tetrahedra."""
    return isolation.result(_read, source)


def _read(source: Path) -> tuple[Floats, Indices]:
    with reading(source, "mesh file"):
        known = (
            candidate for end, candidate in _READERS.items() if source.name.lower().endswith(end)
        )
        return _tetrahedra(next(known, _read_other)(source), source)


def _read_other(source: Path) -> Any:
    for suffix in ("".join(source.suffixes[-2:]), source.suffix):
        if formats := meshio.extension_to_filetypes.get(suffix.lower()):
            return read_with_meshio(source, formats)
    raise InputError(
        f"the extension {source.suffix!r} names no mesh format. "
        "Use .msh, .mesh, .vtk, .vtu, .inp, .node or another that meshio reads."
    )


def _tetrahedra(mesh: Any, source: Path) -> tuple[Floats, Indices]:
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
    if higher_order := any(block.data.shape[1] > 4 for block in blocks):
        warnings.warn(
            f"{source} has higher-order tetrahedra; only their four corners are used.", stacklevel=4
        )
    corners = np.concatenate([block.data[:, :4] for block in blocks])
    tets = checks.indices("a tetrahedron", corners, ("E", 4), len(mesh.points))
    # Gmsh repeats an element for each physical group that it belongs to.
    first = np.unique(np.sort(tets, axis=1), axis=0, return_index=True)[1]
    used, renumbered = np.unique(tets[np.sort(first)], return_inverse=True)
    unused = len(mesh.points) - len(used)
    # Formats that count nothing show lost elements only so. A few loose points are common.
    if not higher_order and unused > max(_LOOSE_POINTS, _LOOSE_SHARE * len(used)):
        warnings.warn(
            f"{unused:,} of the {len(mesh.points):,} vertices of {source} are in no tetrahedron, "
            "and are left out. If they belong to the body, its elements are damaged or cut short.",
            stacklevel=4,
        )
    return mesh.points[used], renumbered.reshape(-1, 4)
