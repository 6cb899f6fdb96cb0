"""Exodus II, as MOOSE and Sierra write it, through VTK."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..base import InputError, NDArray
from .netcdf_file import opened_raw, require_whole_if_classic
from .results import Arrays, Choice, Piece, Results
from .vtk_file import new_reader, opened, strictly

Columns = dict[str, tuple[str, int | slice]]
"""For each field, VTK's array and its part of that."""


def open_exodus(source: Path, choice: Choice) -> Results:
    require_whole_if_classic(source)
    reader = new_reader("vtkIOExodus", "vtkExodusIIReader", source)
    strictly(reader.UpdateInformation)
    reader.ApplyDisplacementsOff()
    reader.GenerateObjectIdCellArrayOff()
    blocks = range(reader.GetNumberOfObjects(reader.ELEM_BLOCK))
    # A block owns only the nodes of its elements. The whole mesh keeps their order.
    reader.SetSqueezePoints(
        choice.part in [reader.GetObjectName(reader.ELEM_BLOCK, n) for n in blocks]
    )
    kinds = {reader.NODAL: "name_nod_var", reader.ELEM_BLOCK: "name_elem_var"}
    for kind in kinds:
        reader.SetAllArrayStatus(kind, 1)
    results = opened(reader, reader.SetTimeStep)
    nodal, elemental = (
        _columns(_sizes(reader, kind), _names(source, key), choice.name)
        for kind, key in kinds.items()
    )

    def as_written(piece: Piece) -> Piece:
        on_points, on_cells = _parted(piece.on_points, nodal), _parted(piece.on_cells, elemental)
        return replace(piece, on_points=on_points, on_cells=on_cells)

    return Results(results.times, lambda step: list(map(as_written, results.pieces(step))))


def _sizes(reader: Any, kind: int) -> dict[str, int]:
    return {
        reader.GetObjectArrayName(kind, n): reader.GetNumberOfObjectArrayComponents(kind, n)
        for n in range(reader.GetNumberOfObjectArrays(kind))
    }


def _names(source: Path, key: str) -> list[str]:
    """The file's own, unless it is in the CDF-5 format, which only VTK reads."""
    try:
        with opened_raw(source)[0] as data:
            rows = data[key].values if key in data else ()
    except InputError:
        return []
    return [row.tobytes().partition(b"\0")[0].decode("latin-1").strip() for row in rows]


def _columns(sizes: dict[str, int], names: list[str], wanted: str | None) -> Columns:
    """VTK glues neighbours such as disp_x and disp_y into disp_, and renames what is in the way."""
    parts = [(glued, axis) for glued, size in sizes.items() for axis in range(size)]
    by_name: Columns = dict(zip(names, parts, strict=True)) if len(names) == len(parts) else {}
    found: Columns = {}
    for glued, size in sizes.items():
        mine, whole = (
            {n: part for n, part in by_name.items() if part[0] == glued},
            glued.rstrip("_"),
        )
        if wanted in mine or (mine and (size == 1 or whole in by_name)):
            found |= mine
        elif size in (2, 3):
            found |= {f"{whole}_{axis}": (glued, n) for n, axis in enumerate("xyz"[:size])}
        else:
            found[whole if size > 1 else glued] = glued, slice(None)
    return found


def _parted(arrays: Arrays, columns: Columns) -> Arrays:
    def column(glued: str, part: int | slice) -> NDArray[Any]:
        values = arrays[glued]()
        return values.reshape(len(values), -1)[:, part]

    found: dict[str, Callable[[], NDArray[Any]]] = {
        name: partial(column, *part) for name, part in columns.items() if part[0] in arrays
    }
    return found
