"""Fluent's case and data files, through VTK."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base import InputError
from .results import Choice, Piece, Results
from .vtk_file import new_reader, opened

_HDF5_READER = "vtkIOFLUENTCFF", "vtkFLUENTCFFReader"
_OLD_READER = "vtkIOGeometry", "vtkFLUENTReader"
_VELOCITY = ("SV_U", "SV_V", "SV_W")


@contextmanager
def _linked(files: dict[str, Path]) -> Iterator[Path]:
    """A folder in which the files have the names that a reader looks for."""
    with tempfile.TemporaryDirectory() as folder:
        for name, file in files.items():
            try:
                Path(folder, name).symlink_to(file.resolve())
            except OSError:  # Windows wants a privilege for that
                shutil.copyfile(file, Path(folder, name))
        yield Path(folder)


def open_fluent(source: Path, _: Choice) -> Results:
    """A case and one of its data files. Either may be named."""
    case, data = _case_and_data(source)
    is_hdf5 = source.suffix.lower() == ".h5"
    ending = ".h5" * is_hdf5
    with _linked({f"run.cas{ending}": case, f"run.dat{ending}": data}) as folder:
        reader = new_reader(
            *(_HDF5_READER if is_hdf5 else _OLD_READER), folder / f"run.cas{ending}"
        )
        pieces = opened(reader).pieces(0)
    time = _flow_time(data) if is_hdf5 else None
    return Results(None, lambda _: [replace(_with_velocity(piece), time=time) for piece in pieces])


def _case_and_data(source: Path) -> tuple[Path, Path]:
    stem, kind, ending = re.findall(r"(?i)(.*)\.(cas|dat)(\.h5)?$", source.name)[0]
    is_case = kind.lower() == "cas"
    end, near = f".{'dat' if is_case else 'cas'}{ending}".lower(), sorted(source.parent.iterdir())
    others = {file.name[: -len(end)]: file for file in near if file.name.lower().endswith(end)}
    if is_case:
        if stem not in others:
            raise InputError(
                f"it holds only the mesh, and {stem}.dat{ending} is missing. Name a data "
                "file, or their folder."
            )
        return source, others[stem]
    fitting = [name for name in others if stem.startswith(name) or len(others) == 1]
    if not fitting:
        raise InputError(f"its mesh is in a case file, {stem}.cas{ending}, which is missing.")
    return others[max(fitting, key=len)], source


def _flow_time(data: Path) -> float | None:
    import h5py

    with h5py.File(data, "r") as file:
        settings = file.get("settings/Data Variables")
        found = settings and re.search(
            rb"\(flow-time ([-+.\deE]+)\)", bytes(np.ravel(settings[()])[0])
        )
    return float(found[1]) if found else None


def _with_velocity(piece: Piece) -> Piece:
    parts = [piece.on_cells[name] for name in _VELOCITY if name in piece.on_cells]
    joined = (
        {"velocity": lambda: np.column_stack([part() for part in parts])} if len(parts) > 1 else {}
    )
    return replace(piece, on_cells={**joined, **piece.on_cells})
