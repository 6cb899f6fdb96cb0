"""MEDIT meshes in text. meshio stops at a keyword that it does not know."""

import re
import warnings
from pathlib import Path

import meshio
import numpy as np

from ..base import Floats, InputError
from .mesh_text import count_of, rows_of, table, uncommented

_KEYWORD = re.compile(r"(?<!\S)(?!(?i:nan|inf)\b)([A-Za-z]\w*)(?!\S)")
_CELLS = {
    "edges": ("line", 2),
    "triangles": ("triangle", 3),
    "quadrilaterals": ("quad", 4),
    "tetrahedra": ("tetra", 4),
    "tetrahedrap2": ("tetra10", 10),
    "pyramids": ("pyramid", 5),
    "prisms": ("wedge", 6),
    "hexahedra": ("hexahedron", 8),
    "hexaedra": ("hexahedron", 8),
}
_SOLID = re.compile("tetra|pyramid|prism|hexa|penta|polyhedr")


def read_medit(source: Path) -> meshio.Mesh:
    parts = _KEYWORD.split(uncommented(source))
    sections = [(name.lower(), body) for name, body in zip(parts[1::2], parts[2::2], strict=True)]
    vertices = [body for name, body in sections if name == "vertices"]
    dimension = dict(sections).get("dimension", "").split()
    if len(vertices) != 1 or dimension not in (["2"], ["3"]):
        raise InputError(
            "it is not a MEDIT mesh, which has one Dimension and one list of Vertices."
        )
    points = _counted(vertices[0], int(dimension[0]), "vertices")
    labels, cells = np.arange(1, len(points) + 1), []
    for name, body in sections:
        if name in _CELLS:
            kind, corners = _CELLS[name]
            cells.append((kind, rows_of(labels, _counted(body, corners, name))))
        elif _SOLID.match(name) and not name.endswith("ordering") and count_of(body.split(), name):
            raise InputError(f"it has solid cells of the kind {name}. Split them into tetrahedra.")
    if "end" not in dict(sections):
        warnings.warn(f"{source} has no End, so it may be cut short.", stacklevel=4)
    return meshio.Mesh(points, cells)


def _counted(body: str, columns: int, what: str) -> Floats:
    """A section's rows, without the reference number that ends each."""
    words = body.split()
    return table(words[1:], count_of(words, what), columns + 1, what)[:, :-1]
