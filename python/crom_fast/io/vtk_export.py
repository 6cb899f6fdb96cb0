"""Time series for ParaView in VTK's own format, which holds any kind of cell."""

import html
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree as ET

import numpy as np

from ..base import Floats
from .files import write_bytes
from .layout import VERTEX, Cells, Layout, in_3d

# VTK writes an array's name without escaping it.
_STAND_IN = "@field@"


def write_vtk(
    target: Path, points: Floats, times: Floats, frames: Iterable[Floats], layout: Layout
) -> None:
    """A .pvd file, with its frames in a folder beside it. One frame may also be a .vtu file."""
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    from .vtk_data import data_array, grid_of

    cells = layout.cells or Cells.alike(VERTEX, np.arange(len(points))[:, None])
    grid = grid_of(points if layout.vertices is None else layout.vertices, cells)
    holder = grid.GetPointData() if layout.vertices is None else grid.GetCellData()
    field = html.escape(layout.name)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    root = ET.Element("VTKFile", type="Collection", version="0.1")
    index, alone = ET.SubElement(root, "Collection"), target.suffix.lower() == ".vtu"
    for step, (time, frame) in enumerate(zip(times, frames, strict=True)):
        holder.AddArray(data_array(in_3d(frame) if frame.shape[1] == 2 else frame, _STAND_IN))
        grid.GetFieldData().AddArray(data_array(np.array([float(time)]), "TimeValue"))
        writer.Write()
        name = target.name if alone else f"{target.name}.frames/frame_{step:06}.vtu"
        write_bytes(
            target.parent / name, writer.GetOutputString().replace(_STAND_IN, field).encode()
        )
        ET.SubElement(index, "DataSet", timestep=repr(float(time)), file=name)
    if not alone:
        ET.indent(root)
        write_bytes(target, ET.tostring(root, "utf-8", xml_declaration=True))
