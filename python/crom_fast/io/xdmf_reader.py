"""Time series in XDMF 2 and 3.

meshio reads only one collection of a file, and would take a moving mesh for a fixed one.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ..base import InputError, NDArray
from .arrays import dataset
from .files import beside, reading, xml_root
from .limits import require_held
from .series import Frame, Run, chosen_field, joined, without_padding

_COORDINATES = {"XYZ": 3, "XY": 2, "X_Y_Z": 1, "X_Y": 1}


class _Step(NamedTuple):
    time: float
    grid: Element
    geometry: Element


def read_series(source: Path, field: str | None, stream: bool | None) -> Run:
    root = xml_root(source)
    steps = [step for series in _collections(root) for step in _steps(source, root, series)]
    attributes = [each for step in steps for each in step.grid.findall("Attribute")]
    on_points = {a.get("Name", ""): 0 for a in attributes if a.get("Center", "Node") == "Node"}
    on_cells = [a.get("Name", "") for a in attributes if a.get("Center") == "Cell"]
    name = chosen_field(field, on_points, on_cells)
    fields = [
        (step, attribute)
        for step in sorted(steps, key=lambda step: step.time)
        for attribute in step.grid.findall("Attribute")
        if attribute.get("Name", "") == name and attribute.get("Center", "Node") == "Node"
    ]
    return joined(_frames(source, fields), len(fields), stream)


def _collections(root: Element) -> list[Element]:
    found = [grid for grid in root.iter("Grid") if grid.get("GridType") == "Collection"]
    if not found:
        raise InputError("it holds no time series: no Grid is a Temporal Collection.")
    if any(grid.get("CollectionType") != "Temporal" for grid in found):
        raise InputError("its frames come in several parts. Merge them into one grid each.")
    return found


def _steps(source: Path, root: Element, series: Element) -> Iterator[_Step]:
    grids = series.findall("Grid")
    for grid, time in zip(grids, _times(source, series, grids), strict=True):
        # A grid with no geometry includes an earlier one: its series' first, or else the file's.
        own = (
            grid.findall("Geometry") or series.findall("*/Geometry") or root.findall(".//Geometry")
        )
        if not own:
            raise InputError("it has no Geometry.")
        yield _Step(time, grid, own[0])


def _times(source: Path, series: Element, grids: list[Element]) -> list[float]:
    listed = series.find("Time")
    if listed is not None and listed.get("TimeType") in ("List", "HyperSlab"):
        numbers = _numbers(source, listed).ravel()
        if listed.get("TimeType") == "HyperSlab":
            numbers = numbers[0] + numbers[1] * np.arange(len(grids))
        require_held(len(grids), len(numbers), "times")
        return [float(time) for time in numbers]
    times = [time.attrib["Value"] for grid in grids for time in grid.findall("Time[@Value]")]
    if len(times) != len(grids):
        raise InputError(f"only {len(times)} of its {len(grids)} frames have a Time.")
    return [float(time) for time in times]


def _frames(source: Path, fields: list[tuple[_Step, Element]]) -> Iterator[Frame]:
    geometry, points = None, np.empty(0)
    for step, attribute in fields:
        if step.geometry is not geometry:
            geometry, points = step.geometry, _points(source, step.geometry)
        values = _numbers(source, attribute)
        if values.size and values.size % len(points) == 0 and len(points) not in values.shape[1:2]:
            values = values.reshape(len(points), -1)  # it may be flat, or shaped like a grid
        yield Frame(f"the frame at time {step.time:g}", step.time, points, values)


def _points(source: Path, geometry: Element) -> NDArray[Any]:
    kind = geometry.get("GeometryType") or geometry.get("Type") or "XYZ"
    if kind not in _COORDINATES:
        raise InputError(f"its geometry is {kind}. Write it as {', '.join(_COORDINATES)}.")
    parts = [_item(source, item) for item in geometry.findall("DataItem")]
    return without_padding(np.hstack([part.reshape(-1, _COORDINATES[kind]) for part in parts]))


def _numbers(source: Path, parent: Element) -> NDArray[Any]:
    items = parent.findall("DataItem")
    if len(items) != 1:
        raise InputError(f"a {parent.tag} has {len(items)} DataItems, where one is understood.")
    return _item(source, items[0])


def _item(source: Path, item: Element) -> NDArray[Any]:
    kind = "Reference" if item.get("Reference") else item.get("ItemType", "Uniform")
    form, text = item.get("Format", "XML"), (item.text or "").strip()
    if kind != "Uniform" or form not in ("XML", "HDF"):
        raise InputError(f"it has a {kind} DataItem in {form}. Write plain ones, in HDF or XML.")
    if form == "XML":
        numbers = np.array(text.split(), float)
    else:
        name, _, inside = text.rpartition(":")
        with reading(beside(source, name), "HDF5 part") as path, h5py.File(path, "r") as file:
            numbers = dataset(file, inside)[()]
    shape = [int(length) for length in item.get("Dimensions", "").split()] or numbers.shape
    require_held(math.prod(shape), numbers.size, "numbers in a DataItem")
    return numbers.reshape(shape)
