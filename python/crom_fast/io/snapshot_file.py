"""The package's own snapshot file, in HDF5. See docs/formats.md."""

import json
from pathlib import Path

import h5py
import numpy as np

from ..base import InputError, PathLike, checks
from .arrays import dataset, new_hdf5
from .files import require_version
from .frames import Frames, OnDisk, finite_frames, should_stream
from .series import Run, chosen_field, run_shape, stored

FORMAT = "crom-fast-snapshots"
VERSION = 2


def write_snapshots(run: Run, path: PathLike) -> None:
    frames = run.frames
    with new_hdf5(path) as file:
        file.attrs.update(format=FORMAT, format_version=1, substeps=run.substeps)
        if run.parameters is not None:
            file.attrs.update(format_version=VERSION, parameters=json.dumps(run.parameters))
        file.update(points=run.points, times=run.times)
        values = file.create_dataset("values", frames.shape, np.float32)
        if isinstance(frames, OnDisk):
            for number, frame in enumerate(frames):
                values[number] = frame
        else:
            values[...] = frames.whole()
        offset = values.id.get_offset()
    if isinstance(frames, OnDisk):
        frames.follow(checks.path(path), offset)


def read_snapshots(source: Path, field: str | None, stream: bool | None) -> Run:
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
        points = checks.coordinates("points", dataset(file, "points")[()])
        times = checks.times(dataset(file, "times")[()])
        frames = _frames(source, values, run_shape("values", values.shape, points, times), stream)
        substeps = checks.integer("substeps", int(file.attrs["substeps"]), 1)
        parameters = None
        if "parameters" in file.attrs:
            parameters = checks.parameters(json.loads(file.attrs["parameters"]))
        return Run(points, frames, times, substeps, parameters)


def _frames(
    source: Path, values: h5py.Dataset, shape: tuple[int, ...], stream: bool | None
) -> Frames:
    frames, offset = finite_frames(values), values.id.get_offset()
    if offset is None or values.dtype != np.float32 or not should_stream(shape, stream):
        return stored(frames, shape, stream)
    for _ in frames:  # checks them
        pass
    return OnDisk(source, offset, shape)
