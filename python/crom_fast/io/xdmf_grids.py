"""The points, cells and fields of one XDMF grid."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from lxml import etree

from ..base import InputError, NDArray
from .layout import Cells, Lists, lattice_points
from .limits import MOST_POINTS, require_held, require_within
from .results import Piece
from .xdmf import SHAPES
from .xdmf_items import Element, children, item, numbers, setting

_COORDINATES = {"xyz": 3, "xy": 2, "x_y_z": 1, "x_y": 1}
_BY_NAME = {shape.name.lower(): shape for shape in SHAPES}
_BY_NUMBER = {shape.number: shape for shape in SHAPES}
_ALIASES = {"tri": "triangle", "quad": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}


class Mesh:
    def __init__(self, geometry: Element, topology: Element | None) -> None:
        self._topology = topology
        self._kind = "" if topology is None else setting(topology, "TopologyType", "Type")
        self.vertices = self._points(geometry)
        self.cells = cache(self._cells)

    @property
    def _sizes(self) -> list[int]:
        """The sizes of a structured grid, with the slowest axis first."""
        sizes = [
            int(each) for each in setting(self._topology, "Dimensions", "NumberOfElements").split()
        ]
        require_within(math.prod(sizes), MOST_POINTS, "points")
        return sizes

    def _points(self, geometry: Element) -> NDArray[Any]:
        kind = setting(geometry, "GeometryType", "Type", default="xyz")
        parts = [item(each).astype(float) for each in children(geometry, "DataItem")]
        if kind in _COORDINATES:
            return np.hstack([part.reshape(-1, _COORDINATES[kind]) for part in parts])
        if kind.startswith("origin_"):  # these too have the slowest axis first
            origin, spacing = (part.ravel()[-len(self._sizes) :] for part in parts)
            axes = [
                a + b * np.arange(n) for a, b, n in zip(origin, spacing, self._sizes, strict=True)
            ]
        elif kind in ("vxvy", "vxvyvz"):
            axes = [part.ravel() for part in parts[::-1]]
        else:
            raise InputError(f"its geometry is of the type {kind.upper()}, which is not read.")
        return lattice_points(axes[::-1])

    def _cells(self) -> Cells | None:
        if self._kind.endswith("mesh"):
            require_held(math.prod(self._sizes), len(self.vertices), "points")
            sizes = [size for size in self._sizes if size > 1]
            return Cells.lattice(sizes) if sizes else None
        if self._topology is None or not self._topology.findall("DataItem"):
            return None
        corners = numbers(self._topology).astype(np.int64)
        if self._kind == "mixed":
            return _mixed(corners.ravel().tolist())
        word, mark, nodes = self._kind.partition("_")
        if (shape := _BY_NAME.get(_ALIASES.get(word, word) + mark + nodes)) is None:
            return None
        width = shape.corners or int(self._topology.get("NodesPerElement", 0)) or corners.shape[-1]
        first = int(self._topology.get("BaseOffset", 0))
        return Cells.alike(shape.kind_for(width), corners.reshape(-1, width) - first)


def _mixed(stream: list[int]) -> Cells | None:
    kinds, corners, lengths, place = [], [], [], 0
    while place < len(stream):
        if (shape := _BY_NUMBER.get(stream[place])) is None:
            return None
        count, place = shape.corners or stream[place + 1], place + (1 if shape.corners else 2)
        if count < 1:
            raise InputError("one of its cells has no corners.")
        kinds.append(shape.kind_for(count))
        lengths.append(count)
        corners += stream[place : place + count]
        place += count
    return Cells(np.array(kinds, np.uint8), Lists.of_lengths(np.array(lengths), np.array(corners)))


class Meshes:
    """Frames mostly describe the same mesh again, so the last ones are kept."""

    def __init__(self) -> None:
        self._known: dict[bytes, Mesh] = {}
        self._before: dict[bytes, Mesh] = {}

    def next_frame(self) -> None:
        self._before, self._known = self._known, {}

    def of(self, geometry: Element, topology: Element | None) -> Mesh:
        parts = [element for element in (geometry, topology) if element is not None]
        key = b"".join(
            element.base.encode() + etree.tostring(element, with_tail=False) for element in parts
        )
        self._known[key] = self._known.get(key) or self._before.get(key) or Mesh(geometry, topology)
        return self._known[key]


def piece_of(grid: Element, mesh: Mesh, time: float | None) -> Piece:
    on_points: dict[str, Callable[[], NDArray[Any]]] = {}
    on_cells = dict(on_points)
    for attribute in children(grid, "Attribute"):
        name, centre = attribute.get("Name", ""), setting(attribute, "Center", default="node")
        if setting(attribute, "ItemType") == "finiteelementfunction":
            constant = attribute.get("ElementDegree") == "0"
            (on_cells if constant else on_points)[name] = partial(_function, attribute, mesh)
        elif centre == "node":
            on_points[name] = partial(_values, attribute, mesh, False)
        elif centre == "cell":
            on_cells[name] = partial(_values, attribute, mesh, True)
    return Piece(mesh.vertices, on_points, on_cells, mesh.cells, grid.get("Name", ""), time)


def _required_cells(mesh: Mesh) -> Cells:
    if (cells := mesh.cells()) is None:
        raise InputError("the field needs its cells, but their Topology is missing or not read.")
    return cells


def _values(attribute: Element, mesh: Mesh, on_cells: bool) -> NDArray[Any]:
    values = numbers(attribute)
    count = len(_required_cells(mesh).kinds if on_cells else mesh.vertices)
    while values.ndim > 2 and len(values) == 1 < count:  # a slab of all frames
        values = values[0]
    if values.shape == (1, count) or count not in values.shape[1:2] or len(values) == count:
        if not values.size or values.size % count:
            raise InputError(f"a field has {values.size:,} numbers, for {count:,} places.")
        values = values.reshape(count, -1)  # it may be flat, or shaped like a grid
    kept = attribute.find("Information[@Name='components']")  # our exports pad a plane's vectors
    return values if kept is None else values[:, : int(kept.get("Value"))]


def _function(attribute: Element, mesh: Mesh) -> NDArray[Any]:
    """FEniCS's checkpoint. A cell lists its unknowns by component, those at its corners first."""
    family, degree = setting(attribute, "ElementFamily"), int(attribute.get("ElementDegree", -1))
    unknowns, vector, starts, order = (
        item(child).ravel() for child in children(attribute, "DataItem")
    )
    cells, table = _required_cells(mesh), vector[unknowns.astype(int)].reshape(len(order), -1)
    corners = cells.corners.items.reshape(len(cells.kinds), -1)
    if degree == 0:
        return np.take(table, np.argsort(order), axis=0)
    simplex = setting(attribute, "ElementCell") in ("interval", "triangle", "tetrahedron")
    if family not in ("cg", "lagrange") or not simplex or np.ptp(np.diff(starts.astype(int))):
        raise InputError(
            f"its function is of the family {family.upper()}, of degree {degree}. Only Lagrange "
            "elements on simplices and constant ones are read. Write it with XDMFFile.write."
        )
    each = math.comb(degree + corners.shape[1] - 1, degree)
    at_corners = table.reshape(len(order), -1, each)[:, :, : corners.shape[1]].swapaxes(1, 2)
    values = np.full((len(mesh.vertices), at_corners.shape[2]), np.nan)
    # Such an element is defined on its corners in the order of their numbers.
    values[np.sort(corners[order.astype(int)], axis=1)] = at_corners
    return values
