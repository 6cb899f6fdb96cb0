"""The kinds of cells, by VTK's numbers, which every reader translates its format's into."""

VERTEX, LINE, TRIANGLE, QUAD, TETRA, HEXAHEDRON, WEDGE, PYRAMID = 1, 3, 5, 9, 10, 12, 13, 14
PIXEL, VOXEL, POLYHEDRON = 8, 11, 42

# By meshio's names.
KINDS = {
    "vertex": VERTEX,
    "line": LINE,
    "line3": 21,
    "triangle": TRIANGLE,
    "triangle6": 22,
    "quad": QUAD,
    "quad8": 23,
    "quad9": 28,
    "tetra": TETRA,
    "tetra10": 24,
    "hexahedron": HEXAHEDRON,
    "hexahedron20": 25,
    "hexahedron27": 29,
    "wedge": WEDGE,
    "wedge15": 26,
    "pyramid": PYRAMID,
    "pyramid13": 27,
}
_LINEAR = {VERTEX: 1, LINE: 2, TRIANGLE: 3, QUAD: 4, TETRA: 4, HEXAHEDRON: 8, WEDGE: 6, PYRAMID: 5}
NODES = {
    kind: _LINEAR.get(kind) or int("".join(filter(str.isdigit, name)))
    for name, kind in KINDS.items()
} | {PIXEL: 4, VOXEL: 8}
"""The number of each kind's nodes, where that is fixed."""


def by_nodes(names: str) -> dict[int, str]:
    """The kinds of these names, which spaces part, by their number of nodes."""
    return {NODES[KINDS[name]]: name for name in names.split()}


SOLIDS = by_nodes("tetra tetra10 pyramid wedge wedge15 hexahedron hexahedron20 hexahedron27")
