"""The CROM authors' snapshots: a folder with one HDF5 file a frame. See docs/formats.md."""

from __future__ import annotations

import re
from pathlib import Path

import h5py
import numpy as np

from .. import _checks
from .._checks import Floats
from ..errors import InputError
from ..snapshots import Snapshots
from .files import PathLike, reading

_FRAME_NAME = re.compile(r"h5_f_(\d+)\.h5", re.IGNORECASE)


def read_frames(path: PathLike) -> Snapshots:
    with reading(path, "snapshot folder") as folder:
        files = _frame_files(folder)
        points, first, _ = _read_frame(files[0])
        values = _checks.allocate("the snapshots", (len(files), *first.shape), np.float32)
        times = np.empty(len(files))
        for number, file in enumerate(files):
            own_points, frame, times[number] = _read_frame(file)
            if frame.shape != first.shape or not np.array_equal(own_points, points):
                raise InputError(
                    f"{file.name} and {files[0].name} disagree in their points or in shape "
                    f"({frame.shape} and {first.shape}). All frames of a run share their points."
                )
            values[number] = frame
        return Snapshots(points, values, times)


def _frame_files(folder: Path) -> list[Path]:
    matches = ((_FRAME_NAME.fullmatch(file.name), file) for file in folder.iterdir())
    numbered = sorted((int(match[1]), file) for match, file in matches if match)
    if not numbered:
        raise InputError("it has no files named h5_f_<step>.h5. Name the folder of one run.")
    return [file for _, file in numbered]


def _read_frame(path: Path) -> tuple[Floats, Floats, float]:
    with reading(path, "frame") as source, h5py.File(source, "r") as file:
        if missing := [name for name in ("x", "q", "time") if name not in file]:
            raise InputError(f"it has no dataset named {missing[0]!r}.")
        points = _checks.floats("x", file["x"][()], ("m", "N"))
        values = _checks.floats("q", file["q"][()], ("d", points.shape[1]))
        return points.T, values.T, float(_checks.floats("time", file["time"][()]).item())
