"""MED, as Code_Aster and Salome write it, through meshio."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import meshio
import numpy as np

from ..base import NDArray
from .layout import Cells
from .results import Choice, Piece, Results

_KINDS = {
    "vertex": 1,
    "line": 3,
    "line3": 21,
    "triangle": 5,
    "triangle6": 22,
    "quad": 9,
    "quad8": 23,
    "tetra": 10,
    "tetra10": 24,
}
_KINDS |= {
    "hexahedron": 12,
    "hexahedron20": 25,
    "pyramid": 14,
    "pyramid13": 27,
    "wedge": 13,
    "wedge15": 26,
}


def open_med(source: Path, choice: Choice) -> Results:
    with h5py.File(source, "r") as file:
        steps = file["CHA"][name := choice.among(file.get("CHA", ()))]
        times = [float(steps[key].attrs["PDT"]) for key in sorted(steps)]
    mesh = meshio.med.read(source)

    def pieces(step: int) -> list[Piece]:
        key = f"{name}[{step}] - {times[step]:g}" if len(times) > 1 else name
        on_points = (
            {name: partial(np.asarray, mesh.point_data[key])} if key in mesh.point_data else {}
        )
        blocks = zip(mesh.cells, mesh.cell_data.get(key, [None] * len(mesh.cells)), strict=True)
        return [
            Piece(
                mesh.points,
                on_points,
                {} if own is None else {name: partial(_cell_means, own)},
                partial(Cells.alike, _KINDS[block.type], block.data),
                block.type,
            )
            for block, own in blocks
        ] or [Piece(mesh.points, on_points)]

    return Results(times, pieces)


def _cell_means(values: NDArray[Any]) -> NDArray[Any]:
    """Over each cell's Gauss points or corners."""
    return np.asarray(values.mean(axis=1) if values.ndim == 3 else values)
