"""Time series for ParaView in VTK's own format, which holds any kind of cell."""

import html
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree as ET

import numpy as np

from ..base import Floats
from .cell_kinds import VERTEX
from .layout import Cells, Layout, in_3d
from .writing import write_bytes, write_indexed

# VTK writes an array's name without escaping it.
_STAND_IN = "@field@"
_FRAME = "frame_{:06}.vtu"


def write_vtk(
    target: Path, points: Floats, times: Floats, frames: Iterable[Floats], layout: Layout
) -> None:
    """A .pvd file, with its frames in a folder beside it. One frame may also be a .vtu file."""
    files = _files(points, times, frames, layout)
    if target.suffix.lower() == ".vtu":
        return write_bytes(target, next(files))

    def index(folder: str) -> bytes:
        root = ET.Element("VTKFile", type="Collection", version="0.1")
        listed = ET.SubElement(root, "Collection")
        for step, time in enumerate(times.tolist()):
            name = f"{folder}/{_FRAME.format(step)}"
            ET.SubElement(listed, "DataSet", timestep=repr(float(time)), file=name)
        ET.indent(root)
        return bytes(ET.tostring(root, "utf-8", xml_declaration=True))

    def write(folder: Path) -> Callable[[str], bytes]:
        folder.mkdir()
        for step, content in enumerate(files):
            (folder / _FRAME.format(step)).write_bytes(content)
        return index

    write_indexed(target, target.with_name(f"{target.name}.frames"), write)


def _files(
    points: Floats, times: Floats, frames: Iterable[Floats], layout: Layout
) -> Iterator[bytes]:
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    from .vtk_data import data_array, grid_of

    cells = layout.cells or Cells.alike(VERTEX, np.arange(len(points))[:, None])
    grid = grid_of(points if layout.vertices is None else layout.vertices, cells)
    holder = grid.GetPointData() if layout.vertices is None else grid.GetCellData()
    field = html.escape(layout.name)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    for time, frame in zip(times, frames, strict=True):
        holder.AddArray(data_array(in_3d(frame) if frame.shape[1] == 2 else frame, _STAND_IN))
        grid.GetFieldData().AddArray(data_array(np.array([float(time)]), "TimeValue"))
        writer.Write()
        yield writer.GetOutputString().replace(_STAND_IN, field).encode()
