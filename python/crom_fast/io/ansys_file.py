"""Ansys Mechanical's .rst and .rth, through Ansys's own reader."""

import warnings
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError, NDArray
from .results import Choice, Piece, Results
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
    groups = {
        name: [freedoms.index(f) for f in own if f in freedoms] for name, own in _GROUPS.items()
    }
    groups |= {
        f.lower(): [n]
        for n, f in enumerate(freedoms)
        if not any(f in own for own in _GROUPS.values())
    }
    fields: dict[str, tuple[str, Any]] = {
        name: ("nodal_solution", own) for name, own in groups.items() if own
    }
    fields |= {
        name: (method, slice(6))
        for key, (name, method) in _AVERAGED.items()
        if file.available_results[key]
    }
    method, columns = fields[name := choice.among(fields)]

    def values(step: int) -> NDArray[Any]:
        with warnings.catch_warnings(action="ignore"):
            numbers, found = getattr(file, method)(step)
        order = np.argsort(numbers)
        rows = order[numbers.searchsorted(nodes, sorter=order).clip(max=len(order) - 1)]
        return np.where(
            (numbers[rows] == nodes)[:, None],
            found.reshape(len(numbers), -1)[rows][:, columns],
            np.nan,
        )

    cells = cache(partial(cells_of, grid))
    if (known := np.isfinite(values(0)).all(axis=1)).all():
        return Results(
            file.time_values.tolist(),
            lambda step: [Piece(vertices, {name: partial(values, step)}, cells=cells)],
        )
    warnings.warn(
        f"{name} is given at only {known.sum():,} of the {len(nodes):,} nodes.", stacklevel=2
    )
    return Results(
        file.time_values.tolist(),
        lambda step: [Piece(vertices[known], {name: lambda: values(step)[known]})],
    )
