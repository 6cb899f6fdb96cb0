"""Between VTK's data sets and arrays."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
from vtkmodules import vtkCommonCore as common
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkThreshold, vtkThresholdPoints
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

from ..base import Floats, Indices, InputError, NDArray
from .cell_kinds import NODES, POLYHEDRON
from .layout import Cells, Lists, in_3d, lattice_points
from .limits import MOST_POINTS, require_held, require_within
from .results import Arrays, Piece

_TIME_NAMES = ("timevalue", "time")
_BOOKKEEPING = ("vtkGhostType", "vtkGhostLevels", "vtkOriginalPointIds", "vtkOriginalCellIds")
_HIDDEN = model.vtkDataSetAttributes.HIDDENPOINT
_SIZES = ("VertexCount", "Length", "Area", "Volume")


@contextmanager
def complaints() -> Iterator[list[str]]:
    """VTK only prints its errors and warnings, and carries on. They are in the list afterwards."""
    window, before = common.vtkStringOutputWindow(), common.vtkOutputWindow.GetInstance()
    verbosity, found = common.vtkLogger.GetCurrentVerbosityCutoff(), list[str]()
    common.vtkOutputWindow.SetInstance(window)
    common.vtkLogger.SetStderrVerbosity(common.vtkLogger.VERBOSITY_OFF)
    try:
        yield found
    finally:
        common.vtkOutputWindow.SetInstance(before)
        common.vtkLogger.SetStderrVerbosity(verbosity)
    said = window.GetOutput()
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    for message in text.split("\n\n"):
        if words := message.strip().partition("\n")[2].split("): ", 1)[-1].split():
            found.append(" ".join(words)[:200])


def pieces_of(data: Any, name: str = "", time: float | None = None) -> Iterator[Piece]:
    """The pieces of a data set, or of all that a composite one holds."""
    if data is None:
        return
    time = _stated_time(data) if time is None else time
    if data.IsA("vtkDataSet"):
        yield _piece(data, name, time)
    elif data.IsA("vtkDataObjectTree"):
        walk = data.NewTreeIterator()
        walk.VisitOnlyLeavesOff()
        walk.TraverseSubTreeOff()
        walk.InitTraversal()
        while not walk.IsDoneWithTraversal():
            label = walk.GetCurrentMetaData().Get(data.NAME()) or str(walk.GetCurrentFlatIndex())
            yield from pieces_of(walk.GetCurrentDataObject(), f"{name}/{label}".lstrip("/"), time)
            walk.GoToNextItem()
    else:
        raise InputError(f"it holds a {data.GetClassName()}. Resample it onto one mesh.")


def _stated_time(data: Any) -> float | None:
    arrays = _arrays(data.GetFieldData(), None)
    times = [read() for name, read in arrays.items() if name.lower() in _TIME_NAMES]
    return next((float(each.flat[0]) for each in times if each.size == 1), None)


def _piece(data: Any, name: str, time: float | None) -> Piece:
    require_within(data.GetNumberOfPoints(), MOST_POINTS, "points")
    if (marks := data.GetPointGhostArray()) and (hidden := vtk_to_numpy(marks) & _HIDDEN > 0).any():
        data = _without_points(data, hidden)
    if data.HasAnyGhostCells() or data.HasAnyBlankCells():
        data = _unstructured(data)
        data.RemoveGhostCells()
    on_points = _arrays(data.GetPointData(), data.GetNumberOfPoints())
    on_cells = _arrays(data.GetCellData(), data.GetNumberOfCells())
    return Piece(_vertices(data), on_points, on_cells, cache(partial(cells_of, data)), name, time)


def _without_points(data: Any, hidden: NDArray[Any]) -> Any:
    """The data set without the hidden points and their cells."""
    warnings.warn(f"{hidden.sum():,} points are marked as hidden, and are left out.", stacklevel=2)
    bare = data.NewInstance()
    bare.ShallowCopy(data)
    bare.GetPointData().AddArray(data_array(hidden.astype(np.uint8), "vtkGhostLevels"))
    bare.GetPointData().RemoveArray("vtkGhostType")
    kept = vtkThreshold() if data.GetNumberOfCells() else vtkThresholdPoints()
    kept.SetInputData(bare)
    kept.SetInputArrayToProcess(0, 0, 0, bare.FIELD_ASSOCIATION_POINTS, "vtkGhostLevels")
    kept.SetLowerThreshold(0)
    kept.SetUpperThreshold(0)
    kept.Update()
    return kept.GetOutput()


def _vertices(data: Any) -> NDArray[Any]:
    if not data.GetNumberOfPoints():
        return np.zeros((0, 3))
    if data.IsA("vtkPointSet"):
        return np.asarray(vtk_to_numpy(data.GetPoints().GetData()))
    if data.IsA("vtkRectilinearGrid"):
        axes = [vtk_to_numpy(getattr(data, f"Get{axis}Coordinates")()) for axis in "XYZ"]
        return lattice_points(axes)
    extent, matrix = data.GetExtent(), data.GetIndexToPhysicalMatrix()
    places = lattice_points([np.arange(extent[i], extent[i + 1] + 1.0) for i in (0, 2, 4)])
    move = np.array([[matrix.GetElement(row, column) for column in range(4)] for row in range(3)])
    return np.asarray(places @ move[:, :3].T + move[:, 3])


def _arrays(holder: Any, rows: int | None) -> Arrays:
    def read(array: Any) -> NDArray[Any]:
        if rows is not None:
            require_held(rows, array.GetNumberOfTuples(), f"rows in {array.GetName()!r}")
        if array.IsA("vtkBitArray"):
            array, bits = common.vtkUnsignedCharArray(), array
            array.DeepCopy(bits)
        return np.asarray(vtk_to_numpy(array))

    numeric = (holder.GetArray(number) for number in range(holder.GetNumberOfArrays()))
    named = {_text(array.GetName()): array for array in numeric if array is not None}
    return {name: partial(read, array) for name, array in named.items() if name not in _BOOKKEEPING}


def _text(name: str | bytes | None) -> str:
    return name.decode("latin-1") if isinstance(name, bytes) else name or ""


def _unstructured(data: Any) -> Any:
    if data.IsA("vtkUnstructuredGrid"):
        return data
    append = vtkAppendFilter()
    append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
    append.AddInputData(data)
    append.Update()
    return append.GetOutput()


def cells_of(data: Any) -> Cells | None:
    if not data.GetNumberOfCells():
        return None
    grid = _unstructured(data)
    try:
        kinds = np.array(vtk_to_numpy(grid.GetCellTypes()), np.uint8)
    except TypeError:  # before VTK 9.6
        kinds = np.array(vtk_to_numpy(grid.GetCellTypesArray()), np.uint8)
    lists = [grid.GetCells()]
    if POLYHEDRON in kinds:
        lists += [grid.GetPolyhedronFaces(), grid.GetPolyhedronFaceLocations()]
    return Cells(kinds, *map(_lists, lists))


def _lists(array: Any) -> Lists:
    parts = array.GetOffsetsArray(), array.GetConnectivityArray()
    starts, items = (np.array(vtk_to_numpy(part), np.int64) for part in parts)
    return Lists(starts, items[: starts[-1]])  # VTK 9.4 leaves the room of removed ghosts


def _cell_array(lists: Lists) -> Any:
    array = model.vtkCellArray()
    array.SetData(
        *(numpy_to_vtkIdTypeArray(np.array(indices, np.int64), deep=True) for indices in lists)
    )
    return array


def data_array(values: NDArray[Any], name: str) -> Any:
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    return array


def grid_of(vertices: Floats, cells: Cells) -> Any:
    grid, points = model.vtkUnstructuredGrid(), common.vtkPoints()
    points.SetData(data_array(in_3d(vertices), "Points"))
    grid.SetPoints(points)
    kinds, corners = data_array(cells.kinds, "types"), _cell_array(cells.corners)
    if POLYHEDRON in cells.kinds:
        grid.SetPolyhedralCells(kinds, corners, *map(_cell_array, (cells.faces_of, cells.faces)))
    else:
        grid.SetCells(kinds, corners)
    return grid


def simplices_of(vertices: Floats, cells: Cells) -> Indices:
    """(S, m + 1): the cells that fill their space, cut into lines, triangles or tetrahedra."""
    from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter

    cutter, corners = vtkDataSetTriangleFilter(), vertices.shape[1] + 1
    cutter.SetInputData(grid_of(vertices, cells))
    with complaints():
        cutter.Update()
    lists = cut.corners if (cut := cells_of(cutter.GetOutput())) else Lists()
    return lists.items[lists.starts[:-1][lists.lengths == corners, None] + np.arange(corners)]


def kind_name(kind: int) -> str:
    """Such as "tetra" or "quadratic wedge"."""
    cell = model.vtkGenericCell()
    with complaints():
        cell.SetCellType(kind)
    if cell.GetCellType() != kind:
        raise InputError(f"it has cells of type {kind}, which VTK does not know.")
    name = cell.GetRepresentativeCell().GetClassName().removeprefix("vtk")
    return "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in name).strip()


def dimensions(kinds: NDArray[np.uint8]) -> Indices:
    table, cell = np.zeros(256, int), model.vtkGenericCell()
    for kind in np.unique(kinds).tolist():
        kind_name(kind)
        cell.SetCellType(kind)
        table[kind] = cell.GetCellDimension()
    return table[kinds]


def require_whole(cells: Cells) -> None:
    """Refuses a cell with too few corners, since VTK would read past the end of its list."""
    for kind in NODES.keys() & set(np.unique(cells.kinds).tolist()):
        if (cells.corners.lengths[cells.kinds == kind] != NODES[kind]).any():
            raise InputError(f"a {kind_name(kind)} of it does not have {NODES[kind]} corners.")


def sizes(vertices: Floats, cells: Cells) -> Floats:
    """The volumes, areas or lengths of the cells of the highest dimension. The others get zero."""
    require_whole(cells)
    highest = int(dimensions(cells.kinds).max())
    if not highest or vertices.shape[1] > 3:
        return np.zeros(len(cells.kinds))
    measure = vtkCellSizeFilter()
    measure.SetInputData(grid_of(vertices - vertices.min(axis=0), cells))
    with complaints():
        measure.Update()
    found = vtk_to_numpy(measure.GetOutput().GetCellData().GetArray(_SIZES[highest]))
    return np.asarray(np.abs(np.nan_to_num(found)))
