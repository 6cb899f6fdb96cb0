"""MED, as Code_Aster and Salome write it, through meshio."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import meshio
import numpy as np

from ..base import NDArray
from .cell_kinds import KINDS
from .layout import Cells
from .results import Choice, Piece, Results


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
                {} if details is None else {name: partial(_cell_means, details)},
                partial(Cells.alike, KINDS[block.type], block.data),
                block.type,
            )
            for block, details in blocks
        ] or [Piece(mesh.points, on_points)]

    return Results(times, pieces)


def _cell_means(values: NDArray[Any]) -> NDArray[Any]:
    """The mean over each cell's Gauss points or corners."""
    return np.asarray(values.mean(axis=1) if values.ndim == 3 else values)
