"""The package's own snapshot file, in HDF5.

Version 1 has the datasets `points` (N, m), `values` (T+1, N, d) and `times`, and the attributes
`format`, `format_version` and `substeps`. The problem is not stored.

Version 2 adds the JSON attributes `parameters` and `layout` (the field's name), and the group
`layout`: `volumes`, the cells' `kinds` by VTK's numbers, their `corners`, a polyhedron's `faces`
and `faces_of`, each list with its `_starts`, and for cell data the `vertices`.

Version 3 adds the JSON attribute `inputs`, with their names, and their signals as `inputs/K`. A run
of several fields has the JSON attribute `fields`, and each as a whole run in the group `fields/K`.
"""

import json
from collections.abc import Iterator, Mapping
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


def write_snapshots(runs: Mapping[str, Run], path: PathLike) -> None:
    """Write a snapshot file of one run with an empty name, or of one run for each field."""
    with new_hdf5(path) as file:
        groups = [
            file if not name else file.create_group(f"fields/{n}") for n, name in enumerate(runs)
        ]
        versions, offsets = zip(*map(_write, groups, runs.values()), strict=True)
        file.attrs.update(format=FORMAT, format_version=max(versions))
        if "" not in runs:
            file.attrs.update(format_version=3, fields=json.dumps(list(runs)))
    for run, offset in zip(runs.values(), offsets, strict=True):
        if isinstance(run.frames, OnDisk):
            run.frames.follow(checks.path(path), offset)


def _write(group: h5py.Group, run: Run) -> tuple[int, int]:
    """Returns the lowest version that holds it, and the offset of its values."""
    frames, group.attrs["substeps"] = run.frames, run.substeps
    if run.parameters is not None:
        group.attrs["parameters"] = json.dumps(run.parameters)
    if run.layout is not None:
        description, arrays = run.layout.stored()
        group.attrs["layout"] = json.dumps(description)
        group.create_group("layout").update(arrays)
    if run.inputs:
        group.attrs["inputs"] = json.dumps(list(run.inputs))
        group.create_group("inputs").update(
            {str(n): signal for n, signal in enumerate(run.inputs.values())}
        )
    group.update(points=run.points, times=run.times)
    values = group.create_dataset("values", frames.shape, np.float32)
    if isinstance(frames, OnDisk):
        for number, frame in enumerate(frames):
            values[number] = frame
    else:
        values[...] = frames.whole()
    version = 3 if run.inputs else 1 if run.parameters is None and run.layout is None else 2
    return version, values.id.get_offset()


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
    fields: list[str]
    group: str


def read_header(source: Path, field: str | None) -> Header | None:
    """A snapshot file's header, or None if the file is of another kind."""
    with reading(source, "snapshot file"):
        if not h5py.is_hdf5(source):
            return None
        with h5py.File(source, "r") as file:
            return _header(source, file, field) if str(file.attrs.get("format")) == FORMAT else None


def _header(source: Path, root: h5py.File, field: str | None) -> Header:
    require_version(source, int(root.attrs["format_version"]), VERSION)
    fields = json.loads(root.attrs.get("fields", "[]"))
    file = (
        root[f"fields/{fields.index(chosen_field(field or fields[0], fields))}"] if fields else root
    )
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
        label: checks.floats(label, dataset(file, f"inputs/{n}")[()], ("T",))
        for n, label in enumerate(names)
    }
    described = times, substeps, parameters, layout, inputs or None, fields
    return Header(points, shape, offset, *described, file.name)


def read_snapshots(source: Path, header: Header, field: str | None, stream: bool | None) -> Run:
    if field != "values" and not header.fields:
        chosen_field(field, [header.layout.name if header.layout else "values"])
    frames, rest = _frames(source, header, stream), (header.parameters, header.layout)
    run = Run(header.points, frames, header.times, header.substeps, *rest)
    return run._replace(inputs=header.inputs, fields=header.fields)


def _frames(source: Path, header: Header, stream: bool | None) -> Frames:
    if header.offset is None:
        return stored(isolation.streamed(_values, source, header.group), header.shape, stream)
    on_disk = OnDisk(source, header.offset, header.shape)
    if not should_stream(header.shape, stream):
        return stored(finite_frames(on_disk), header.shape, False)
    for _ in finite_frames(on_disk):  # checks them
        pass
    return on_disk


def _values(source: Path, group: str) -> Iterator[Floats]:
    with reading(source, "snapshot file"), h5py.File(source, "r") as file:
        yield from finite_frames(file[group]["values"])
