"""Time series for ParaView: an XDMF file that describes the arrays of an HDF5 file beside it."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree as ET

import numpy as np

from ..base import Floats, Indices, InputError, NDArray
from .arrays import hdf5_at
from .cell_kinds import LINE, VERTEX
from .layout import Cells, Layout, Lists, in_3d
from .writing import write_indexed


class Shape(NamedTuple):
    name: str
    number: int
    kind: int
    """VTK's number for it."""
    corners: int
    """Zero if a cell may have any number."""

    def kind_for(self, corners: int) -> int:
        return {(2, 1): VERTEX, (4, 2): LINE}.get((self.kind, corners), self.kind)


SHAPES = (
    Shape("Polyvertex", 1, 2, 0),
    Shape("Polyline", 2, 4, 0),
    Shape("Polygon", 3, 7, 0),
    Shape("Triangle", 4, 5, 3),
    Shape("Quadrilateral", 5, 9, 4),
    Shape("Tetrahedron", 6, 10, 4),
    Shape("Pyramid", 7, 14, 5),
    Shape("Wedge", 8, 13, 6),
    Shape("Hexahedron", 9, 12, 8),
    Shape("Edge_3", 34, 21, 3),
    Shape("Quadrilateral_9", 35, 28, 9),
    Shape("Triangle_6", 36, 22, 6),
    Shape("Quadrilateral_8", 37, 23, 8),
    Shape("Tetrahedron_10", 38, 24, 10),
    Shape("Pyramid_13", 39, 27, 13),
    Shape("Wedge_15", 40, 26, 15),
    Shape("Hexahedron_20", 48, 25, 20),
    Shape("Hexahedron_27", 50, 29, 27),
)
_OF_KIND = {shape.kind: shape for shape in SHAPES} | {VERTEX: SHAPES[0], LINE: SHAPES[1]}
# Pixels and voxels number their corners otherwise. Of a Lagrange cell, XDMF can hold the corners.
_NEAREST = {8: (9, [0, 1, 3, 2]), 11: (12, [0, 1, 3, 2, 4, 5, 7, 6])} | {
    68 + number: (kind, list(range(corners)))
    for number, (kind, corners) in enumerate([(3, 2), (5, 3), (9, 4), (10, 4), (12, 8), (13, 6)])
}


def write_xdmf(
    target: Path, points: Floats, times: Floats, frames: Iterable[Floats], layout: Layout
) -> None:
    """Takes one frame at a time. meshio's writer would put the HDF5 file in the working folder."""
    if ":" in target.name:
        raise InputError(f"the name of an XDMF export must hold no colon, but is {target}.")
    cells, vertices = _cells(target, points, layout)
    write = partial(_write_arrays, cells, vertices, vertices is points, times, frames, layout.name)
    write_indexed(target, target.with_suffix(".xdmf.h5"), write)


def _write_arrays(
    cells: Cells,
    vertices: Floats,
    on_points: bool,
    times: Floats,
    frames: Iterable[Floats],
    name: str,
    path: Path,
) -> Callable[[str], bytes]:
    """Returns the function from the HDF5 file's name to the XDMF text."""
    topology, corners = _topology(cells)
    centre = "Node" if on_points else "Cell"
    root = ET.Element("Xdmf", Version="3.0")
    series = ET.SubElement(
        ET.SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
    )
    with hdf5_at(path) as file:
        file.update(points=in_3d(vertices), cells=corners)
        for step, (time, frame) in enumerate(zip(times, frames, strict=True)):
            grid = ET.SubElement(series, "Grid", Name=f"step {step}", GridType="Uniform")
            ET.SubElement(grid, "Time", Value=repr(float(time)))
            _refer(ET.SubElement(grid, "Topology", topology), file["cells"])
            _refer(ET.SubElement(grid, "Geometry", GeometryType="XYZ"), file["points"])
            attribute = ET.SubElement(grid, "Attribute", Name=name, Center=centre)
            file[f"frames/{step}"] = _described(attribute, frame)
            _refer(attribute, file[f"frames/{step}"])
    ET.indent(root)
    items = {item: item.text for item in root.iter("DataItem")}

    def text(arrays: str) -> bytes:
        for item, inside in items.items():
            item.text = f"{arrays}:{inside}"
        return bytes(ET.tostring(root, "utf-8", xml_declaration=True))

    return text


def _described(attribute: ET.Element, frame: Floats) -> Floats:
    """VTK finds a vector only if it has three components."""
    components = frame.shape[1]
    kind = {1: "Scalar", 2: "Vector", 3: "Vector", 9: "Tensor"}.get(components, "Matrix")
    attribute.set("AttributeType", kind)
    if components == 2:
        ET.SubElement(attribute, "Information", Name="components", Value="2")
        return in_3d(frame)
    return frame[:, None] if kind == "Matrix" else frame


def _refer(parent: ET.Element, data: Any) -> None:
    item = ET.SubElement(parent, "DataItem", Format="HDF", Precision=str(data.dtype.itemsize))
    item.set("DataType", "Int" if data.dtype.kind == "i" else "Float")
    item.set("Dimensions", " ".join(map(str, data.shape)))
    item.text = data.name


def _cells(target: Path, points: Floats, layout: Layout) -> tuple[Cells, Floats]:
    if layout.cells is not None:
        if set(np.unique(layout.cells.kinds).tolist()) <= _OF_KIND.keys() | _NEAREST.keys():
            return _plain(layout.cells), points if layout.vertices is None else layout.vertices
        warnings.warn(
            f"{target} gets only points, as XDMF cannot hold these cells. Export to .pvd for them.",
            stacklevel=5,
        )
    return Cells.alike(VERTEX, np.arange(len(points))[:, None]), points


def _plain(cells: Cells) -> Cells:
    kinds, (starts, items) = cells.kinds.copy(), cells.corners
    items, kept, lengths = items.copy(), np.ones(len(items), bool), cells.corners.lengths
    for kind in _NEAREST.keys() & set(np.unique(kinds).tolist()):
        (nearest, order), mine = _NEAREST[kind], cells.kinds == kind
        places = starts[:-1][mine, None] + np.arange(len(order))
        items[places], kept[mine.repeat(cells.corners.lengths)] = items[places[:, order]], False
        kinds[mine], lengths[mine], kept[places] = nearest, len(order), True
    return Cells(kinds, Lists.of_lengths(lengths, items[kept]))


def _topology(cells: Cells) -> tuple[dict[str, str], Indices]:
    (starts, items), lengths = cells.corners, cells.corners.lengths
    count = {"NumberOfElements": str(len(lengths))}
    if not np.ptp(cells.kinds) and not np.ptp(lengths):
        named = {"TopologyType": _OF_KIND[cells.kinds[0]].name, "NodesPerElement": str(lengths[0])}
        return named | count, items.reshape(len(lengths), -1)
    table: NDArray[Any] = np.zeros((256, 2), int)
    table[list(_OF_KIND)] = [(shape.number, shape.corners) for shape in _OF_KIND.values()]
    numbers, counted = table[cells.kinds, 0], table[cells.kinds, 1] == 0
    places = np.concatenate([starts[:-1], starts[:-1][counted]])
    stream = np.insert(items, places, np.concatenate([numbers, lengths[counted]]))
    return {"TopologyType": "Mixed"} | count, stream
