"""The results of Fluent, CGNS, EnSight, Tecplot, LS-DYNA and Nek5000, through VTK's readers."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base import InputError
from .files import plain_text
from .results import Choice, Piece, Results, listed
from .vtk_file import new_reader, opened, strictly

_FLUENT_VELOCITY = ("SV_U", "SV_V", "SV_W")


def _as_a_frame(results: Results) -> Results:
    """A steady result, whose reader gives it the time 0."""
    return results._replace(times=None) if results.times == (0.0,) else results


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
    stem, kind, ending = re.findall(r"(?i)(.*)\.(cas|dat)(\.h5)?$", source.name)[0]

    def others(wanted: str) -> dict[str, Path]:
        end = f".{wanted}{ending}".lower()
        return {
            f.name[: -len(end)]: f
            for f in sorted(source.parent.iterdir())
            if f.name.lower().endswith(end)
        }

    if kind.lower() == "cas":
        if stem not in (found := others("dat")):
            raise InputError(
                f"it holds only the mesh, and {stem}.dat{ending} is missing. Name a data "
                "file, or their folder."
            )
        case, data = source, found[stem]
    else:
        cases = others("cas")
        fitting = sorted((name for name in cases if stem.startswith(name)), key=len) or list(
            cases
        ) * (len(cases) == 1)
        if not fitting:
            raise InputError(f"its mesh is in a case file, {stem}.cas{ending}, which is missing.")
        case, data = cases[fitting[-1]], source
    ending = ending.lower()
    with _linked({f"run.cas{ending}": case, f"run.dat{ending}": data}) as folder:
        names = (
            ("vtkIOFLUENTCFF", "vtkFLUENTCFFReader")
            if ending
            else ("vtkIOGeometry", "vtkFLUENTReader")
        )
        pieces = opened(new_reader(*names, folder / f"run.cas{ending}")).pieces(0)
    time = _flow_time(data) if ending else None
    return Results(None, lambda _: [replace(_with_velocity(piece), time=time) for piece in pieces])


def _flow_time(data: Path) -> float | None:
    import h5py

    with h5py.File(data, "r") as file:
        settings = file.get("settings/Data Variables")
        found = settings and re.search(
            rb"\(flow-time ([-+.\deE]+)\)", bytes(np.ravel(settings[()])[0])
        )
    return float(found[1]) if found else None


def _with_velocity(piece: Piece) -> Piece:
    parts = [piece.on_cells[name] for name in _FLUENT_VELOCITY if name in piece.on_cells]
    joined = (
        {"velocity": lambda: np.column_stack([part() for part in parts])} if len(parts) > 1 else {}
    )
    return replace(piece, on_cells={**joined, **piece.on_cells})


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


def open_tecplot(source: Path, _: Choice) -> Results:
    """VTK takes all zones for parts, so they are sorted by their times here."""
    if (content := source.read_bytes()).startswith(b"#!"):
        raise InputError("Tecplot's binary files are not read. Choose File > Write Data > ASCII.")
    text = plain_text(content)
    if re.search(r"(?i)VARSHARELIST|CONNECTIVITYSHAREZONE|PASSIVEVARLIST", text):
        raise InputError("its zones share variables or cells. Write it again with no sharing.")
    heads = re.findall(r"(?ims)^\s*ZONE\b(.*?)^\s*[-+.\d]", text)
    found = [re.search(r"(?i)SOLUTIONTIME\s*=\s*([-+.\dE]+)", head) for head in heads]
    times = [float(each[1]) if each else None for each in found]
    with tempfile.TemporaryDirectory() as folder:
        plain = re.sub(r"(?i)(SOLUTIONTIME|STRANDID)\s*=\s*[-+.\dE]+\s*,?", "", text)
        (copy := Path(folder, "run.dat")).write_text(plain.rstrip() + "\n", "utf-8")
        reader = new_reader("vtkIOGeometry", "vtkTecplotReader", copy)
        strictly(reader.UpdateInformation)
        for number in range(reader.GetNumberOfDataAttributes()):
            reader.SetDataArrayStatus(reader.GetDataAttributeName(number), 1)
        pieces = opened(reader).pieces(0)
    if len(pieces) != len(heads):
        raise InputError(f"only {len(pieces)} of its {len(heads)} zones can be read.")
    _require_all_numbers(text, pieces)
    steps = sorted({time for time in times if time is not None})
    if len(steps) < 2:
        return Results(
            None, lambda _: [replace(piece, time=steps[0] if steps else None) for piece in pieces]
        )
    return Results(
        steps,
        lambda step: [p for p, t in zip(pieces, times, strict=True) if t in (None, steps[step])],
    )


def _require_all_numbers(text: str, pieces: list[Piece]) -> None:
    """VTK takes what is missing for zeros."""
    rows = re.findall(r"(?m)^\s*[-+.\d].*", text)
    held = sum(int(count or 1) for row in rows for count in re.findall(r"(?:(\d+)\*)?[^\s,]+", row))
    needed = 0
    for number, piece in enumerate(pieces):
        arrays = {**piece.on_points, **piece.on_cells}
        if arrays.keys() != {*pieces[0].on_points, *pieces[0].on_cells}:
            raise InputError(f"its zone {number + 1} lacks some variables. It is cut short.")
        dimensions = int(np.count_nonzero(np.ptp(piece.vertices, axis=0)))
        needed += sum(read().size for read in arrays.values()) + len(piece.vertices) * dimensions
        if re.search(r"(?i)=\s*FE", text) and (cells := piece.cells()):
            needed += len(cells.corners.items)
    if held < needed:
        raise InputError(
            f"its zones need {needed:,} numbers, but it has {held:,}. It is cut short."
        )


def open_ls_dyna(source: Path, _: Choice) -> Results:
    reader = new_reader(
        "vtkIOLSDyna", "vtkLSDynaReader", source.with_name(source.name.rstrip("0123456789"))
    )
    reader.SetDeformedMesh(0)
    reader.SetRemoveDeletedCells(0)
    return opened(reader)


def open_nek5000(source: Path, _: Choice) -> Results:
    """By its .nek5000 file, or by any of its field files."""
    with tempfile.TemporaryDirectory() as folder:
        if found := re.fullmatch(r"(.*)0\.f\d{5}", source.name):
            steps = sorted(
                int(f.name[-5:])
                for f in source.parent.iterdir()
                if re.fullmatch(re.escape(found[1]) + r"0\.f\d{5}", f.name)
            )
            if steps != list(range(steps[0], steps[-1] + 1)):
                raise InputError(f"its series has gaps: the files are numbered {listed(steps)}.")
            template = f"{source.parent.resolve() / found[1]}".replace("%", "%%")
            text = (
                f"filetemplate: {template}%01d.f%05d\nfirsttimestep: {steps[0]}\nnumtimesteps: "
                f"{len(steps)}\n"
            )
            (source := Path(folder, "run.nek5000")).write_text(text)
        reader = new_reader("vtkIOParallel", "vtkNek5000Reader", source)
        strictly(reader.UpdateInformation)
    reader.EnableAllPointArrays()
    return opened(reader)
