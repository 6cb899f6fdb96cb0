"""Finds the reader for a run's files."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..base import PathLike, checks
from . import frame_folder, npz_file, snapshot_file, vtk_series, xdmf_reader
from .files import reading
from .series import Run

_READERS: dict[str, Callable[[Path, str | None, bool | None], Run]] = {
    ".npz": npz_file.read_npz,
    ".pvd": vtk_series.read_pvd,
    ".vtk": vtk_series.read_siblings,
    ".vtu": vtk_series.read_siblings,
    ".xdmf": xdmf_reader.read_series,
    ".xmf": xdmf_reader.read_series,
}


def read_run(path: PathLike | Sequence[PathLike], field: str | None, stream: bool | None) -> Run:
    if isinstance(path, list | tuple):
        return vtk_series.read_files([checks.path(file) for file in path], field, stream)
    source = checks.path(path)
    if not source.exists() and (matches := list(source.parent.glob(source.name))):
        return vtk_series.read_files(matches, field, stream)
    with reading(source, "snapshot folder" if source.is_dir() else "snapshot file"):
        if not source.is_dir():
            reader = _READERS.get(source.suffix.lower(), snapshot_file.read_snapshots)
        elif frame_folder.frame_files(source):
            reader = frame_folder.read_frames
        else:
            reader = vtk_series.read_folder
        return reader(source, field, stream)
