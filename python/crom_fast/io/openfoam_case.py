"""An OpenFOAM case's own folder, through VTK."""

import re
import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Floats, InputError, NDArray
from .openfoam_files import content_of, points_of, uniform_value
from .results import Choice, Piece, Results, listed
from .vtk_file import new_reader, opened, strictly

_TIME = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_NO_FIELDS = ("uniform", "lagrangian", "polyMesh")
# Of the mesh's size. Points that 32 bits round by more are read again.
_COARSE = 1e-6


def is_case(folder: Path) -> bool:
    meshes = [*folder.glob("constant/polyMesh"), *folder.glob("*/*/polyMesh")]
    return bool(meshes) and (folder / "system").is_dir()


def open_case(case: Path, choice: Choice) -> Results:
    """The values in its cells. Each time comes from the whole case or from its processors."""
    ranks = [path for path in case.iterdir() if re.fullmatch(r"processor\d+", path.name)]
    ranks.sort(key=lambda path: int(path.name[9:]))
    stores = [_Store(case, folders, choice) for folders in ([case], ranks) if folders]
    if len(stores[-1].times) > len(stores[0].times):
        stores.reverse()
    source = {time: store for store in stores[::-1] for time in store.times}
    _require_none_collated(case, set(source), choice.name)
    if not source:
        if choice.name is None:
            raise InputError("it has no folders of times. Run its solver first.")
        return open_case(case, replace(choice, name=None))  # whose fields the error then lists
    if any(store.is_decomposed for store in source.values()):
        _require_all_ranks(case, ranks)
    # A field that the solver derives is not among the initial conditions.
    if lacking := {time for path in (case, *ranks) for time in _times(path, None)} - source.keys():
        named = listed([f"{time:g}" for time in sorted(lacking)])
        warnings.warn(
            f"the times {named} lack the field or a processor's part, and are left out.",
            stacklevel=2,
        )
    times = sorted(source)
    if len(times) > 1 and not source[times[0]].can_start(times[0], source[times[1]], times[1]):
        times.pop(0)
    return Results(times, lambda step: source[times[step]].pieces(times[step]))


def _times(folder: Path, field: str | None) -> dict[float, Path]:
    """The folders of times that hold the field, or with None any field, also in a region."""

    def holds(parent: Path, depth: int = 0) -> bool:
        return any(
            path.name.removesuffix(".gz") == (field or path.name.removesuffix(".gz"))
            if path.is_file()
            else not depth and path.name not in _NO_FIELDS and holds(path, 1)
            for path in parent.iterdir()
            if not path.name.startswith(".")
        )

    folders = (path for path in folder.iterdir() if _TIME.fullmatch(path.name) and path.is_dir())
    return {float(path.name): path for path in folders if holds(path)}


def _require_none_collated(case: Path, known: set[float], field: str | None) -> None:
    for folder in case.glob("processors[0-9]*"):
        if folder.is_dir() and _times(folder, field).keys() - known:
            raise InputError(
                f"some of its times are collated in {folder.name}, which is not read. "
                "Run reconstructPar first."
            )


def _require_all_ranks(case: Path, ranks: list[Path]) -> None:
    """Refuse a case that lacks a processor which another's patches name as a neighbour."""
    patches = b"".join(content_of(path / "constant/polyMesh/boundary") for path in ranks)
    present = {int(path.name[9:]) for path in ranks}
    named = {*map(int, re.findall(rb"neighbProcNo\s+(\d+)", patches)), *range(max(present))}
    if missing := sorted(named - present):
        raise InputError(f"it lacks the folder processor{missing[0]}. Copy the whole case again.")


class _Store:
    """The times that lie in the case's own folder, or in all of its processors'."""

    def __init__(self, case: Path, folders: list[Path], choice: Choice) -> None:
        self._case, self._folders, self._choice = case, folders, choice
        self.is_decomposed = folders != [case]
        first, *others = (_times(folder, choice.name) for folder in folders)
        self.times = {t: path for t, path in first.items() if all(t in other for other in others)}
        self._mended: dict[float, list[Piece]] = {}

    @cached_property
    def _results(self) -> Results:
        reader = new_reader(
            "vtkIOParallel", "vtkPOpenFOAMReader", self._case / "system/controlDict"
        )
        reader.SetCaseType(
            reader.DECOMPOSED_CASE if self.is_decomposed else reader.RECONSTRUCTED_CASE
        )
        reader.SetCreateCellToPoint(self._choice.on == "points")
        reader.SetSkipZeroTime(False)
        reader.SetUse64BitFloats(True)
        strictly(reader.UpdateInformation)
        self._reader = reader
        return opened(reader)

    def pieces(self, time: float) -> list[Piece]:
        if time in self._mended:
            return self._mended[time]
        known, name = np.array(self._results.times or [0]), self._choice.name
        for kind in ("Cell", "Point"):
            # Another field's file may be one that VTK cannot parse.
            getattr(self._reader, f"{'Dis' if name else 'En'}ableAll{kind}Arrays")()
            if name:
                getattr(self._reader, f"Set{kind}ArrayStatus")(name, 1)
        found = self._results.pieces(int(np.abs(known - time).argmin()))
        # A spray's parcels have fields of the same names as the cells'.
        found = [p for p in found if self._choice.part or "lagrangian" not in p.name.lower()]
        return [replace(piece, vertices=self._exact(piece.vertices)) for piece in found]

    def _exact(self, vertices: NDArray[Any]) -> NDArray[Any]:
        """VTK gives the points in 32 bits, which is too few far from the origin."""
        if (
            not len(vertices)
            or np.spacing(np.abs(vertices).max()) <= _COARSE * np.ptp(vertices, axis=0).max()
        ):
            return vertices
        for points in self._meshes:
            if np.array_equal(points.astype(vertices.dtype), vertices):
                return points
        warnings.warn(
            "the mesh lies far from the origin, and its points have only 32 bits.", stacklevel=2
        )
        return vertices

    @cached_property
    def _meshes(self) -> list[Floats]:
        first = self._folders[0]
        regions = [*first.glob("constant/polyMesh"), *first.glob("constant/*/polyMesh")]
        return [
            np.vstack([points_of(f / mesh.relative_to(first)) for f in self._folders])
            for mesh in regions
        ]

    def can_start(self, time: float, later: "_Store", next_time: float) -> bool:
        """The first files are written by hand, with macros that VTK does not know."""
        try:
            self.pieces(time)
        except InputError:
            folder, (mesh, *others) = self.times[time], later.pieces(next_time)
            values = {name: uniform_value(folder / name, self._case) for name in mesh.on_cells}
            arrays = {n: _filled(v, mesh.on_cells[n]()) for n, v in values.items() if v is not None}
            if others or not arrays or self._choice.on == "points":
                warnings.warn(
                    f"the fields in {folder} cannot be parsed, and are left out.", stacklevel=2
                )
                return False
            self._mended[time] = [replace(mesh, on_points={}, on_cells=arrays, time=time)]
        return True


def _filled(value: Floats, like: NDArray[Any]) -> Any:
    # VTK lists a symmetric tensor's diagonal first.
    ordered = value[[0, 3, 5, 1, 4, 2]] if len(value) == 6 else value
    return np.broadcast_to(ordered, like.shape).copy
