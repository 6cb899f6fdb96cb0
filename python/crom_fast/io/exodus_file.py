"""Exodus II, as MOOSE and Sierra write it, through VTK."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..base import NDArray
from .netcdf_file import require_whole_if_classic
from .results import Arrays, Choice, Piece, Results
from .vtk_file import new_reader, opened, strictly


def open_exodus(source: Path, _: Choice) -> Results:
    require_whole_if_classic(source)
    reader = new_reader("vtkIOExodus", "vtkExodusIIReader", source)
    strictly(reader.UpdateInformation)
    reader.ApplyDisplacementsOff()
    reader.GenerateObjectIdCellArrayOff()
    reader.SetSqueezePoints(False)  # so that the nodes keep their order
    for kind in (reader.NODAL, reader.ELEM_BLOCK):
        reader.SetAllArrayStatus(kind, 1)
    results = opened(reader)
    nodal, elemental = (_sizes(reader, kind) for kind in (reader.NODAL, reader.ELEM_BLOCK))

    def as_written(piece: Piece) -> Piece:
        on_points, on_cells = _parted(piece.on_points, nodal), _parted(piece.on_cells, elemental)
        return replace(piece, on_points=on_points, on_cells=on_cells)

    return Results(results.times, lambda step: list(map(as_written, results.pieces(step))))


def _sizes(reader: Any, kind: int) -> dict[str, int]:
    return {
        reader.GetObjectArrayName(kind, n): reader.GetNumberOfObjectArrayComponents(kind, n)
        for n in range(reader.GetNumberOfObjectArrays(kind))
    }


def _parted(arrays: Arrays, sizes: dict[str, int]) -> Arrays:
    """VTK joins disp_x and disp_y into disp_, and adds a third component."""

    def column(name: str, axis: int) -> NDArray[Any]:
        return arrays[name]()[:, axis]

    found: dict[str, Callable[[], NDArray[Any]]] = {}
    for name, read in arrays.items():
        size = sizes.get(name, 1)
        if size in (2, 3):
            axes = enumerate("xyz"[:size])
            found |= {f"{name.rstrip('_')}_{axis}": partial(column, name, i) for i, axis in axes}
        else:
            found[name.rstrip("_") if size > 1 else name] = read
    return found
