"""The mesh in an FEBio model, of version 2 to 4."""

from pathlib import Path

import meshio

from ..base import InputError
from .files import xml_root
from .mesh_text import rows_of, table

_SOLIDS = {"tet": "tetra", "ut": "tetra", "hex": "hexahedron", "penta": "wedge", "pyra": "pyramid"}
_CORNERS = {"tetra": 4, "hexahedron": 8, "wedge": 6, "pyramid": 5}


def read_febio(source: Path) -> meshio.Mesh:
    root = xml_root(source)
    sections = [*root.findall("Mesh"), *root.findall("Geometry")]
    if any(own.get("from") or own.find("Instance") is not None for own in sections):
        raise InputError("its mesh is in another file, or in instances. Export it as one mesh.")
    nodes = [node for own in sections for node in own.findall("Nodes/node")]
    if not nodes:
        raise InputError("it has no Nodes, so it is not an FEBio mesh.")
    words = [word for node in nodes for word in (node.get("id", ""), *(node.text or "").split(","))]
    rows, cells = table(words, len(nodes), 4, "nodes"), []
    for block in (block for own in sections for block in own.findall("Elements") if len(block)):
        name = (block.get("type") or block[0].tag).lower()
        kind = next((own for start, own in _SOLIDS.items() if name.startswith(start)), "polygon")
        lists = [(element.text or "").split(",") for element in block]
        corners = table([w for own in lists for w in own], len(lists), len(lists[0]), "elements")
        if corners.shape[1] > _CORNERS.get(kind, corners.shape[1]):
            kind, corners = (
                ("tetra10", corners[:, :10])
                if kind == "tetra"
                else (kind, corners[:, : _CORNERS[kind]])
            )
        cells.append((kind, rows_of(rows[:, 0], corners)))
    return meshio.Mesh(rows[:, 1:], cells)
