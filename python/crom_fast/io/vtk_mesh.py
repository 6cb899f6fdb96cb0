"""A mesh from any file that VTK reads as results."""

from pathlib import Path

import meshio
import numpy as np

from ..base import InputError
from .cell_kinds import TETRA
from .formats import open_results
from .layout import Cells
from .results import Choice

_HIGHER_TETRAS = (24, 71, 78)


def read_vtk_mesh(source: Path) -> meshio.Mesh:
    from .vtk_data import dimensions, kind_name, require_whole

    pieces = [each for each in open_results(source, Choice()).pieces(0) if each.cells()]
    if not pieces:
        raise InputError("it has no cells.")
    parts = [each.cells() for each in pieces]
    for piece, part in zip(pieces, parts, strict=True):
        assert part is not None
        part.require_on(len(piece.vertices))
    shifts = np.cumsum([0, *(len(each.vertices) for each in pieces[:-1])]).tolist()
    cells = Cells.joined([part for part in parts if part], shifts)
    points, blocks = np.concatenate([each.vertices for each in pieces]), []
    require_whole(cells)
    items = cells.corners.items
    if len(pieces) > 1 or _is_in_pieces(source):  # each has its own copy of the points between them
        _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
        items = first[same.ravel()][items]
    for kind in np.unique(cells.kinds).tolist():
        starts = cells.corners.starts[:-1][cells.kinds == kind, None]
        if kind == TETRA or kind in _HIGHER_TETRAS:
            higher = (cells.corners.lengths[cells.kinds == kind] > 4).any()
            corners = np.pad(items[starts + np.arange(4)], ((0, 0), (0, 6 * higher)))
            blocks.append(meshio.CellBlock("tetra10" if higher else "tetra", corners))
        else:
            blocks.append(meshio.CellBlock("vertex", starts))
            blocks[-1].type = kind_name(kind)
            blocks[-1].dim = dimensions(np.array([kind], np.uint8))[0]
    return meshio.Mesh(points, blocks)


def _is_in_pieces(source: Path) -> bool:
    return source.read_bytes().count(b"<Piece ") > 1
