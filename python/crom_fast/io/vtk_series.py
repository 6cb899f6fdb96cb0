"""Runs with one VTU or VTK file a frame, listed in a PVD file or numbered in their names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError
from .files import beside, reading, xml_root
from .series import Frame, Run, chosen_field, joined, without_padding
from .vtk_file import read_vtk

_NUMBERED = re.compile(r"(.*?)(\d+)(\D*\.vt[uk])", re.IGNORECASE | re.DOTALL)
_TIME_NAMES = ("timevalue", "time")


def read_pvd(source: Path, field: str | None, stream: bool | None) -> Run:
    entries = list(xml_root(source).iter("DataSet"))
    if not entries or not all({"timestep", "file"} <= entry.attrib.keys() for entry in entries):
        raise InputError("it must list its frames, each as a DataSet with a timestep and a file.")
    if len({entry.get("part", "0") for entry in entries}) > 1:
        raise InputError("its frames come in several parts. Merge them, or list one part alone.")
    timed = sorted((float(e.attrib["timestep"]), beside(source, e.attrib["file"])) for e in entries)
    return joined(_frames(timed, field, own_times=False), len(timed), stream)


def read_folder(folder: Path, field: str | None, stream: bool | None) -> Run:
    indexes = [file for file in _visible(folder) if file.suffix.lower() == ".pvd"]
    if len(indexes) == 1:
        return read_pvd(indexes[0], field, stream)
    if files := [file for file in _visible(folder) if _NUMBERED.fullmatch(file.name)]:
        return read_files(files, field, stream)
    raise InputError(
        "it has no files named h5_f_<step>.h5, and no numbered .vtu files. "
        "Name the folder or the file of one run."
    )


def read_siblings(source: Path, field: str | None, stream: bool | None) -> Run:
    if not _NUMBERED.fullmatch(source.name):
        return joined(_frames([(0, source)], field, own_times=True), 1, stream)
    files = [file for file in _visible(source.parent) if _NUMBERED.fullmatch(file.name)]
    return read_files([f for f in files if _series(f) == _series(source)], field, stream)


def read_files(files: Sequence[Path], field: str | None, stream: bool | None) -> Run:
    names = sorted({_series(file) for file in files})
    if len(names) != 1:
        listed = ", ".join(names[:5]) or "none"
        raise InputError(f"a run is one series of files, but there are {len(names)}: {listed}.")
    numbered = sorted((int(_parts(file)[1]), file) for file in files)
    return joined(_frames(numbered, field, own_times=True), len(files), stream)


def _visible(folder: Path) -> list[Path]:
    """macOS leaves a hidden companion beside each file that it copies."""
    return [file for file in folder.iterdir() if not file.name.startswith(".")]


def _parts(file: Path) -> tuple[str, ...]:
    if match := _NUMBERED.fullmatch(file.name):
        return match.groups()
    raise InputError(f"{file} is not a numbered .vtu or .vtk file, such as u_12.vtu.")


def _series(file: Path) -> str:
    before, _, after = _parts(file)
    return f"{before}*{after.lower()}"


def _frames(
    timed: Sequence[tuple[float, Path]], field: str | None, own_times: bool
) -> Iterator[Frame]:
    for time, path in timed:
        with reading(path, "frame"):
            mesh = read_vtk(path)
            field = chosen_field(field, mesh.point_data, mesh.cell_data)
            found = _stored_time(mesh.field_data, time) if own_times else time
        yield Frame(path.name, found, without_padding(mesh.points), mesh.point_data[field])


def _stored_time(field_data: Mapping[str, Any], default: float) -> float:
    times = (value for name, value in field_data.items() if name.lower() in _TIME_NAMES)
    return float(np.ravel(next(times, default))[0])
