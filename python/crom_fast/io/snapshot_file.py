"""The package's own snapshot file, in HDF5. See docs/formats.md."""

from __future__ import annotations

import h5py

from ..errors import FormatError
from ..snapshots import Snapshots
from .files import PathLike, reading, require_version, writing

FORMAT = "crom-fast-snapshots"
VERSION = 1


def write_snapshots(run: Snapshots, path: PathLike) -> None:
    # Writing through a Python file turns a full disk into an ordinary OSError.
    with writing(path) as partial, partial.open("w+b") as stream, h5py.File(stream, "w") as file:
        file.attrs.update(format=FORMAT, format_version=VERSION, substeps=run.substeps)
        file.update(points=run.points, values=run.values, times=run.times)


def read_snapshots(path: PathLike) -> Snapshots:
    with reading(path, "snapshot file") as source, h5py.File(source, "r") as file:
        if file.attrs.get("format") != FORMAT:
            raise FormatError(f"{source} is an HDF5 file, but does not hold crom-fast snapshots.")
        require_version(source, int(file.attrs["format_version"]), VERSION)
        points, values, times = (file[name][()] for name in ("points", "values", "times"))
        return Snapshots(points, values, times, substeps=int(file.attrs["substeps"]))
