"""Tecplot's text files, through VTK."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base import InputError
from .files import plain_text, scratch_file
from .results import Choice, Piece, Results
from .vtk_file import new_reader, opened, strictly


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
    plain = re.sub(r"(?i)(SOLUTIONTIME|STRANDID)\s*=\s*[-+.\dE]+\s*,?", "", text)
    with scratch_file("run.dat", f"{plain.rstrip()}\n".encode()) as copy:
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
