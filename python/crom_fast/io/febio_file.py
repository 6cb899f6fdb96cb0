"""The mesh in an FEBio model, of version 2 to 4."""

from pathlib import Path

import meshio

from ..base import InputError
from .cell_kinds import KINDS, NODES
from .files import xml_root
from .mesh_text import rows_of, table

_SOLIDS = {"tet": "tetra", "ut": "tetra", "hex": "hexahedron", "penta": "wedge", "pyra": "pyramid"}


def read_febio(source: Path) -> meshio.Mesh:
    root = xml_root(source)
    sections = [*root.findall("Mesh"), *root.findall("Geometry")]
    if any(each.get("from") or each.find("Instance") is not None for each in sections):
        raise InputError("its mesh is in another file, or in instances. Export it as one mesh.")
    nodes = [node for each in sections for node in each.findall("Nodes/node")]
    if not nodes:
        raise InputError("it has no Nodes, so it is not an FEBio mesh.")
    words = [word for node in nodes for word in (node.get("id", ""), *(node.text or "").split(","))]
    rows, cells = table(words, len(nodes), 4, "nodes"), []
    for block in (block for each in sections for block in each.findall("Elements") if len(block)):
        name = (block.get("type") or block[0].tag).lower()
        kind = next((each for start, each in _SOLIDS.items() if name.startswith(start)), "polygon")
        lists = [(element.text or "").split(",") for element in block]
        corners = table([w for each in lists for w in each], len(lists), len(lists[0]), "elements")
        if kind in KINDS and corners.shape[1] > NODES[KINDS[kind]]:
            kind = "tetra10" if kind == "tetra" else kind
            corners = corners[:, : NODES[KINDS[kind]]]
        cells.append((kind, rows_of(rows[:, 0], corners)))
    return meshio.Mesh(rows[:, 1:], cells)
