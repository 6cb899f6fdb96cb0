"""The package's own snapshot file, in HDF5. See docs/formats.md."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from ..base import Floats, PathLike, checks
from . import isolation
from .arrays import dataset, new_hdf5
from .files import reading, require_version
from .frames import Frames, OnDisk, finite_frames, should_stream
from .layout import Layout
from .results import chosen_field
from .series import Run, run_shape, stored

FORMAT = "crom-fast-snapshots"
VERSION = 3


def write_snapshots(run: Run, path: PathLike) -> None:
    frames = run.frames
    with new_hdf5(path) as file:
        file.attrs.update(format=FORMAT, format_version=1, substeps=run.substeps)
        if run.parameters is not None:
            file.attrs.update(format_version=2, parameters=json.dumps(run.parameters))
        if run.layout is not None:
            description, arrays = run.layout.stored()
            file.attrs.update(format_version=2, layout=json.dumps(description))
            file.create_group("layout").update(arrays)
        if run.inputs:
            file.attrs.update(format_version=3, inputs=json.dumps(list(run.inputs)))
            file.create_group("inputs").update(
                {str(n): own for n, own in enumerate(run.inputs.values())}
            )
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


class Header(NamedTuple):
    points: Floats
    shape: tuple[int, ...]
    offset: int | None
    """Of the values, if they lie in one block of 32-bit numbers."""
    times: Floats
    substeps: int
    parameters: dict[str, float] | None
    layout: Layout | None
    inputs: dict[str, Floats] | None


def read_header(source: Path) -> Header | None:
    """None if the file is of another kind."""
    with reading(source, "snapshot file"):
        if not h5py.is_hdf5(source):
            return None
        with h5py.File(source, "r") as file:
            return _header(source, file) if str(file.attrs.get("format")) == FORMAT else None


def _header(source: Path, file: h5py.File) -> Header:
    require_version(source, int(file.attrs["format_version"]), VERSION)
    values = dataset(file, "values")
    points = checks.coordinates("points", dataset(file, "points")[()])
    times = checks.times(dataset(file, "times")[()])
    shape = run_shape("values", values.shape, points, times)
    substeps = checks.integer("substeps", int(file.attrs["substeps"]), 1)
    parameters, layout = None, None
    if "parameters" in file.attrs:
        parameters = checks.parameters(json.loads(file.attrs["parameters"]))
    if "layout" in file.attrs:
        arrays = {name: dataset(file["layout"], name)[()] for name in file["layout"]}
        layout = Layout.restored(json.loads(file.attrs["layout"]), arrays, len(points))
    offset = values.id.get_offset() if values.dtype == np.float32 else None
    names = json.loads(file.attrs.get("inputs", "[]"))
    inputs = {
        own: checks.floats(own, dataset(file, f"inputs/{n}")[()], ("T",))
        for n, own in enumerate(names)
    }
    return Header(points, shape, offset, times, substeps, parameters, layout, inputs or None)


def read_snapshots(source: Path, header: Header, field: str | None, stream: bool | None) -> Run:
    if field != "values":
        chosen_field(field, [header.layout.name if header.layout else "values"])
    return Run(header.points, _frames(source, header, stream), *header[3:-1], inputs=header.inputs)


def _frames(source: Path, header: Header, stream: bool | None) -> Frames:
    if header.offset is None:
        return stored(isolation.streamed(_values, source), header.shape, stream)
    on_disk = OnDisk(source, header.offset, header.shape)
    if not should_stream(header.shape, stream):
        return stored(finite_frames(on_disk), header.shape, False)
    for _ in finite_frames(on_disk):  # checks them
        pass
    return on_disk


def _values(source: Path) -> Iterator[Floats]:
    with reading(source, "snapshot file"), h5py.File(source, "r") as file:
        yield from finite_frames(file["values"])
