"""Ansys Mechanical's .rst and .rth, through Ansys's own reader."""

import warnings
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError, NDArray
from .results import Choice, Piece, Results, warn_of_few_nodes
from .vtk_data import cells_of

# By the reader's key, each result that is averaged from the elements: its name and its method.
_AVERAGED = {
    "ENS": ("stress", "nodal_stress"),
    "EEL": ("elastic_strain", "nodal_elastic_strain"),
    "EPL": ("plastic_strain", "nodal_plastic_strain"),
}
_GROUPS = {
    "displacement": ("UX", "UY", "UZ"),
    "rotation": ("ROTX", "ROTY", "ROTZ"),
    "temperature": ("TEMP",),
}


def open_ansys(source: Path, choice: Choice) -> Results:
    try:
        from ansys.mapdl.reader import read_binary
    except ImportError:
        raise InputError(
            "Ansys's results need its own reader. Run `pip install ansys-mapdl-reader`."
        ) from None
    with warnings.catch_warnings(action="ignore"):  # of its own dependencies
        file = read_binary(source)
        grid, freedoms = file.quadgrid, file.result_dof(0)
    nodes, vertices = np.asarray(grid.point_data["ansys_node_num"]), np.array(grid.points)
    fields = _fields(freedoms, file.available_results)
    method, columns = fields[name := choice.among(fields)]

    def values(step: int) -> NDArray[Any]:
        with warnings.catch_warnings(action="ignore"):
            numbers, found = getattr(file, method)(step)
        order = np.argsort(numbers)
        rows = order[numbers.searchsorted(nodes, sorter=order).clip(max=len(order) - 1)]
        table = found.reshape(len(numbers), -1)[rows][:, columns]
        return np.where((numbers[rows] == nodes)[:, None], table, np.nan)

    def pieces(step: int) -> list[Piece]:
        if known.all():
            return [Piece(vertices, {name: partial(values, step)}, cells=cells)]
        return [Piece(vertices[known], {name: lambda: values(step)[known]})]

    cells = cache(partial(cells_of, grid))
    if not (known := np.isfinite(values(0)).all(axis=1)).all():
        warn_of_few_nodes(name, known.sum(), len(nodes))
    return Results(file.time_values.tolist(), pieces)


def _fields(freedoms: list[str], available: Any) -> dict[str, tuple[str, Any]]:
    """For each field, the reader's method that gives it, and its columns there."""
    grouped = {freedom for group in _GROUPS.values() for freedom in group}
    groups = _GROUPS | {
        freedom.lower(): (freedom,) for freedom in freedoms if freedom not in grouped
    }
    fields: dict[str, tuple[str, Any]] = {
        name: ("nodal_solution", columns)
        for name, group in groups.items()
        if (columns := [freedoms.index(freedom) for freedom in group if freedom in freedoms])
    }
    averaged = (entry for key, entry in _AVERAGED.items() if available[key])
    return fields | {name: (method, slice(6)) for name, method in averaged}
