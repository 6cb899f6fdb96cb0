"""Time series for ParaView: an XDMF file that describes the arrays of an HDF5 file beside it."""

from collections.abc import Iterable
from xml.etree import ElementTree as ET

import numpy as np

from ..base import Floats, Indices, InputError, PathLike, checks
from .arrays import new_hdf5
from .files import write_bytes


def write_series(
    path: PathLike,
    points: Floats,
    times: Floats,
    frames: Iterable[Floats],
    elements: tuple[str, Indices] | None,
    field_name: str,
) -> None:
    """Takes one frame at a time. meshio's writer would put the HDF5 file in the working folder."""
    target = checks.path(path)
    if target.suffix.lower() not in (".xdmf", ".xmf") or ":" in target.name:
        raise InputError(f"the export's name must end in .xdmf and hold no colon, but is {target}.")
    if not target.name.isprintable() or target.name[0] == " ":
        raise InputError(
            f"XML cannot hold the export's name {target.name!r}. Choose a plainer one."
        )
    if points.shape[1] > 3:
        raise InputError(f"XDMF holds at most 3 space dimensions, not {points.shape[1]}.")
    arrays = target.with_suffix(".xdmf.h5")
    root = ET.Element("Xdmf", Version="3.0")
    series = ET.SubElement(
        ET.SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
    )
    shape, cells = elements or ("Polyvertex", np.arange(len(points))[:, None])
    sizes = {"NumberOfElements": str(len(cells)), "NodesPerElement": str(cells.shape[1])}
    topology = {"TopologyType": shape, **sizes}
    with new_hdf5(arrays) as file:

        def refer(parent: ET.Element, name: str) -> None:
            data = file[name]
            item = ET.SubElement(
                parent, "DataItem", Format="HDF", Precision=str(data.dtype.itemsize)
            )
            item.set("DataType", "Int" if data.dtype.kind == "i" else "Float")
            item.set("Dimensions", " ".join(map(str, data.shape)))
            item.text = f"{arrays.name}:/{name}"

        file["points"] = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        file["cells"] = cells
        for step, (time, frame) in enumerate(zip(times, frames, strict=True)):
            file[f"frames/{step}"] = frame
            grid = ET.SubElement(series, "Grid", Name=f"step {step}", GridType="Uniform")
            ET.SubElement(grid, "Time", Value=repr(float(time)))
            refer(ET.SubElement(grid, "Topology", topology), "cells")
            refer(ET.SubElement(grid, "Geometry", GeometryType="XYZ"), "points")
            kind = {1: "Scalar", 3: "Vector"}.get(frame.shape[1], "Matrix")
            attribute = ET.SubElement(
                grid, "Attribute", Name=field_name, AttributeType=kind, Center="Node"
            )
            refer(attribute, f"frames/{step}")
    ET.indent(root)
    write_bytes(target, ET.tostring(root, "utf-8", xml_declaration=True))
