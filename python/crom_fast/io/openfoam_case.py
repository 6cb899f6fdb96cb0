"""An OpenFOAM case's own folder, through VTK."""

import re
from pathlib import Path

from ..base import InputError
from .results import Choice, Piece, Results
from .vtk_file import new_reader, opened, strictly

_TIME = re.compile(r"-?[\d.]+(e[-+]?\d+)?")


def is_case(folder: Path) -> bool:
    meshes = [*folder.glob("constant/polyMesh"), *folder.glob("*/*/polyMesh")]
    return bool(meshes) and (folder / "system").is_dir()


def open_case(folder: Path, choice: Choice) -> Results:
    """The values in its cells. A decomposed case is read from its processors, if they have more."""
    parts = sorted(folder.glob("processor[0-9]*"), key=lambda part: int(part.name[9:]))
    decomposed = bool(parts) and len(_times(parts[0])) > len(_times(folder))
    reader = new_reader("vtkIOParallel", "vtkPOpenFOAMReader", folder / "system" / "controlDict")
    reader.SetCaseType(reader.DECOMPOSED_CASE if decomposed else reader.RECONSTRUCTED_CASE)
    reader.SetCreateCellToPoint(choice.on == "points")
    reader.SetSkipZeroTime(False)
    reader.SetUse64BitFloats(True)
    strictly(reader.UpdateInformation)
    reader.EnableAllCellArrays()
    reader.EnableAllPointArrays()
    times, pieces = opened(reader)
    if times is None:
        raise InputError("it has no folders of times. Run its solver first.")
    # A field that the solver derives is not among the initial conditions.
    skipped = int(choice.name is not None and len(times) > 1 and not _has(pieces(0), choice.name))
    return Results(times[skipped:], lambda step: pieces(step + skipped))


def _times(folder: Path) -> list[Path]:
    return [each for each in folder.iterdir() if _TIME.fullmatch(each.name)]


def _has(pieces: list[Piece], name: str) -> bool:
    return any(name in piece.on_cells or name in piece.on_points for piece in pieces)
