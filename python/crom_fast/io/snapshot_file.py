"""The package's own snapshot file, in HDF5. See docs/formats.md."""

from __future__ import annotations

from pathlib import Path

import h5py
import numpy as np

from .. import _checks
from .._frames import Frames, OnDisk, should_stream
from ..errors import InputError
from ..snapshots import Snapshots, finite_frames
from .arrays import dataset, new_hdf5
from .files import PathLike, as_path, require_version
from .series import chosen_field, run_shape, stored

FORMAT = "crom-fast-snapshots"
VERSION = 1


def write_snapshots(run: Snapshots, path: PathLike) -> None:
    frames = run._frames
    with new_hdf5(path) as file:
        file.attrs.update(format=FORMAT, format_version=VERSION, substeps=run.substeps)
        file.update(points=run.points, times=run.times)
        values = file.create_dataset("values", frames.shape, np.float32)
        if isinstance(frames, OnDisk):
            for number, frame in enumerate(run._each_frame()):
                values[number] = frame
        else:
            values[...] = run.values
        offset = values.id.get_offset()
    if isinstance(frames, OnDisk) and frames.path == as_path(path).resolve():
        run._frames = OnDisk(frames.path, offset, frames.shape)


def read_snapshots(source: Path, field: str | None, stream: bool | None) -> Snapshots:
    if not h5py.is_hdf5(source):
        raise InputError("it is not HDF5, and its name does not end in .xdmf, .pvd, .vtu or .npz.")
    with h5py.File(source, "r") as file:
        if file.attrs.get("format") != FORMAT:
            raise InputError(
                "it is an HDF5 file, but does not hold crom-fast snapshots. "
                "If it belongs to an XDMF file or to a folder of frames, name that."
            )
        require_version(source, int(file.attrs["format_version"]), VERSION)
        values = dataset(file, chosen_field(field, ["values"]))
        points = _checks.coordinates("points", dataset(file, "points")[()])
        times = _checks.floats("times", dataset(file, "times")[()], ("frames",))
        frames = _frames(source, values, run_shape("values", values.shape, points, times), stream)
        return Snapshots(points, frames, times, substeps=int(file.attrs["substeps"]))


def _frames(
    source: Path, values: h5py.Dataset, shape: tuple[int, ...], stream: bool | None
) -> Frames:
    frames, offset = finite_frames(values), values.id.get_offset()
    if offset is None or values.dtype != np.float32 or not should_stream(shape, stream):
        return stored(frames, shape, stream)
    for _ in frames:  # checks them
        pass
    return OnDisk(source, offset, shape)
