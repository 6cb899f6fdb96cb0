"""The CROM authors' snapshots: a folder with one HDF5 file a frame.

Each `h5_f_<step>.h5` holds `x` (m, N), `q` (d, N) and `time`; for a solid also `tets`, `faces`
and `masses`.
"""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..base import FileError, NDArray, PathLike, checks
from .arrays import dataset, hdf5_at
from .files import reading
from .indexes import Entry, Listing
from .results import Choice, Piece, Results, chosen_field
from .series import Run
from .writing import writing

_FRAME_NAME = re.compile(r"h5_f_(\d+)\.h5", re.IGNORECASE)


def is_frame(file: Path) -> bool:
    return bool(_FRAME_NAME.fullmatch(file.name))


def listing(folder: Path) -> Listing | None:
    if not folder.is_dir():
        return None
    with reading(folder, "snapshot folder"):
        matches = [(_FRAME_NAME.fullmatch(file.name), file) for file in folder.iterdir()]
    numbered = sorted((float(match[1]), file) for match, file in matches if match)
    entries = [Entry(step, {"0": file}) for step, file in numbered]
    return Listing(str(folder), entries, "the names") if entries else None


def open_frame(source: Path, choice: Choice) -> Results:
    with h5py.File(source, "r") as file:
        points = checks.floats("x", dataset(file, "x")[()], ("m", "N"))
        name = chosen_field(
            choice.name or "q", [name for name in file if name not in ("x", "time")]
        )
        values = checks.floats(name, dataset(file, name)[()], ("d", points.shape[1]))
        time = checks.floats("time", dataset(file, "time")[()]).item()
    piece = Piece(points.T, {name: lambda: values.T}, time=time, padded=False)
    return Results(None, lambda _: [piece])


def write_frames(run: Run, path: PathLike, mesh: dict[str, NDArray[Any]]) -> None:
    folder = checks.path(path).resolve()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileError(f"{folder} exists, and is not an empty folder. Name a new one.")
    shared = {"x": run.points.T, **{name: np.atleast_2d(array.T) for name, array in mesh.items()}}
    with writing(folder) as partial:
        partial.mkdir()
        for step, (time, frame) in enumerate(zip(run.times, run.frames, strict=True)):
            with hdf5_at(partial / f"h5_f_{step:010}.h5") as file:
                file.update(shared, q=frame.T, time=[[time]])
        if folder.exists():
            folder.rmdir()
