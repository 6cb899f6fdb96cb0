"""The results of CGNS, EnSight, LS-DYNA and Nek5000, which VTK's readers take as they are."""

import os
import re
from contextlib import nullcontext
from pathlib import Path

from ..base import InputError
from .files import scratch_file
from .results import Choice, Results, listed
from .vtk_file import new_reader, opened, strictly


def _as_a_frame(results: Results) -> Results:
    """A steady result, whose reader gives it the time 0."""
    return results._replace(times=None) if results.times == (0.0,) else results


def open_cgns(source: Path, _: Choice) -> Results:
    reader = new_reader("vtkIOCGNSReader", "vtkCGNSReader", source)
    strictly(reader.UpdateInformation)
    reader.EnableAllBases()
    reader.EnableAllPointArrays()
    reader.EnableAllCellArrays()
    return _as_a_frame(opened(reader))


def open_ensight(source: Path, _: Choice) -> Results:
    from vtkmodules.vtkIOEnSight import vtkGenericEnSightReader

    if b"FORMAT" not in source.read_bytes():
        raise InputError("it has no FORMAT section, so it is no EnSight case.")
    reader = vtkGenericEnSightReader()
    reader.SetCaseFileName(str(source))
    reader.ReadAllVariablesOn()
    return _as_a_frame(opened(reader))


def open_ls_dyna(source: Path, _: Choice) -> Results:
    reader = new_reader(
        "vtkIOLSDyna", "vtkLSDynaReader", source.with_name(source.name.rstrip("0123456789"))
    )
    reader.SetDeformedMesh(0)
    reader.SetRemoveDeletedCells(0)
    return opened(reader)


def open_nek5000(source: Path, _: Choice) -> Results:
    """A Nek5000 run, from its .nek5000 file or any of its field files."""
    named = re.fullmatch(r"(.*)0\.f\d{5}", source.name)
    index = scratch_file("run.nek5000", _nek_index(source.parent, named[1])) if named else None
    with index or nullcontext(source) as path:
        reader = new_reader("vtkIOParallel", "vtkNek5000Reader", path)
        strictly(reader.UpdateInformation)
    reader.EnableAllPointArrays()
    return opened(reader)


def _nek_index(folder: Path, stem: str) -> bytes:
    """The .nek5000 file that would list the field files of this stem."""
    pattern = re.compile(re.escape(stem) + r"0\.f(\d{5})")
    steps = sorted(int(found[1]) for f in folder.iterdir() if (found := pattern.fullmatch(f.name)))
    if steps != list(range(steps[0], steps[-1] + 1)):
        raise InputError(f"its series has gaps: the files are numbered {listed(steps)}.")
    template = str(folder.resolve() / stem).replace("%", "%%")
    counts = f"firsttimestep: {steps[0]}\nnumtimesteps: {len(steps)}\n"
    return os.fsencode(f"filetemplate: {template}%01d.f%05d\n{counts}")
