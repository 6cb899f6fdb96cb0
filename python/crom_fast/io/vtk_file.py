"""VTK's own formats, through its readers, with checks on what those would trust."""

import importlib
import math
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from ..base import InputError
from .files import head_of, plain_text, reading, scratch_file
from .indexes import CONTAINERS, contents
from .limits import MOST_POINTS, require_within
from .results import Choice, Piece, Results

_HEAD_BYTES = 1 << 16
_LEGACY_ARRAYS = "Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"
_LEGACY_COUNT = re.compile(rb"(?mi)^(POINTS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA) +(\d+)")
_UNCOUNTED_TIME = re.compile(rb"""(?i)<DataArray(?![^>]*NumberOfTuples)(?=[^>]*Name=["']time)""")


def new_reader(module: str, name: str, source: Path) -> Any:
    reader = getattr(importlib.import_module(f"vtkmodules.{module}"), name)()
    reader.SetFileName(str(source))
    return reader


def strictly(call: Callable[..., object], *arguments: Any) -> None:
    """Call VTK, and raise if it complains: a reader's output may then be anything."""
    from .vtk_data import complaints

    with complaints() as said:
        call(*arguments)
    # A solver's own notes on an array are of no concern.
    if said := [text for text in said if not text.startswith("Could not locate key")]:
        raise InputError(f"it is damaged, or in another format. VTK says: {said[0]}")


def opened(reader: Any, set_step: Callable[[int], None] | None = None) -> Results:
    """A reader's results, at its time steps if it has any. Two share a time only by `set_step`."""
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as pipeline

    from .vtk_data import pieces_of

    strictly(reader.UpdateInformation)
    times = reader.GetOutputInformation(0).Get(pipeline.TIME_STEPS()) or None

    def pieces(step: int) -> list[Piece]:
        if set_step and times:
            set_step(step)
        if set_step or times is None:
            strictly(reader.Update)
        else:
            strictly(reader.UpdateTimeStep, times[step])
        return list(pieces_of(reader.GetOutputDataObject(0)))

    if times and len(set(times)) < len(times) and not set_step:
        raise InputError("it holds two frames at one time. Save it again without one of them.")
    return Results(times, pieces)


def open_hdf(source: Path, _: Choice) -> Results:
    reader = new_reader("vtkIOHDF", "vtkHDFReader", source)
    return opened(reader, reader.SetStep)


def open_xml(source: Path, choice: Choice) -> Results:
    if source.suffix.lower() in CONTAINERS:
        for part in contents(source):
            with reading(part, "part"):
                _require_modest_xml(_head(part))
    # VTK would join these into one grid, in which a piece's ghost cells cover real ones.
    if source.suffix.lower() in (".pvti", ".pvtr", ".pvts") and b"vtkGhost" in _head(source):
        pieces = [piece for part in contents(source) for piece in open_xml(part, choice).pieces(0)]
        return Results(None, lambda _: pieces)
    with _as_vtk_wants(source, _plain_xml(source)) as path:
        kind = re.search(
            rb"""<VTKFile[^>]*\stype\s*=\s*["'](?:vtk)?(\w+?)(?:DataSet)?["']""", _head(path)
        )
        if not kind:
            raise InputError("it has no VTKFile element, so it is not one of VTK's XML files.")
        name = {"MultiBlock": "MultiBlockData"}.get(kind[1].decode(), kind[1].decode())
        return _one_frame(opened(new_reader("vtkIOXML", f"vtkXML{name}Reader", path)))


def open_legacy(source: Path, _: Choice) -> Results:
    with _as_vtk_wants(source, _plain_legacy(source)) as path:
        reader = new_reader("vtkIOLegacy", "vtkGenericDataObjectReader", path)
        for kind in _LEGACY_ARRAYS:
            getattr(reader, f"ReadAll{kind}On")()
        return _one_frame(opened(reader))


def _one_frame(results: Results) -> Results:
    """The results' single frame, read at once because its file may be temporary."""
    if results.times is not None and len(results.times) > 1:
        return results
    pieces = results.pieces(0)
    return Results(None, lambda _: pieces)


def _as_vtk_wants(source: Path, mended: bytes | None) -> AbstractContextManager[Path]:
    """The file itself, or a copy with the `mended` content."""
    if mended is None:
        return nullcontext(source)
    return scratch_file(f"copy{source.suffix.lower()}", mended)


def _head(source: Path) -> bytes:
    return head_of(source, _HEAD_BYTES)


def _plain_xml(source: Path) -> bytes | None:
    """Editors change the encoding, and scripts leave out the size of the time's array."""
    head, content = _head(source), None
    if b"\0" in head[:8] or not head.startswith(b"<"):
        content = re.sub(r"^<\?xml.*?\?>", "", plain_text(source.read_bytes()).lstrip()).encode()
    if source.suffix.lower() in CONTAINERS:  # a copy must still find the parts
        folder = str(source.parent.resolve()).replace("&", "&amp;").encode()
        named = rb"""(\s(?:Source|file)\s*=\s*["'])(?![/"'])"""
        return content and re.sub(named, lambda found: found[1] + folder + b"/", content)
    _require_modest_xml(content or head)
    if _UNCOUNTED_TIME.search((content or head).partition(b"<Piece")[0]):
        content = _UNCOUNTED_TIME.sub(
            rb'\g<0> NumberOfTuples="1"', content or source.read_bytes(), 1
        )
    return content


def _require_modest_xml(head: bytes) -> None:
    for count in re.findall(rb"""NumberOf(?:Points|Cells)\s*=\s*["']\s*(\d+)""", head):
        require_within(int(count), MOST_POINTS, "points or cells")
    for extent in re.findall(rb"""Extent\s*=\s*["']([-\d\s]+)["']""", head):
        ends = list(map(int, extent.split()))
        lengths = (
            max(last - first + 1, 0) for first, last in zip(ends[::2], ends[1::2], strict=False)
        )
        require_within(math.prod(lengths), MOST_POINTS, "points")


def _plain_legacy(source: Path) -> bytes | None:
    given = content = source.read_bytes()
    if b"".join(content.split(b"\n", 3)[2:3]).strip().upper() != b"BINARY":
        content = plain_text(content).lstrip().encode()
    if not content.startswith(b"# vtk DataFile"):
        raise InputError("it does not start with '# vtk DataFile', so it is not a VTK file.")
    for name, count in _LEGACY_COUNT.findall(content):
        require_within(int(count), MOST_POINTS, name.decode())
        if int(count) > len(content):
            raise InputError(f"it claims more {name.decode()} than it can hold.")
    for lengths in re.findall(rb"(?mi)^DIMENSIONS +(\d+) +(\d+) +(\d+)", content):
        require_within(math.prod(map(int, lengths)), MOST_POINTS, "points")
    content += b"" if content.endswith(b"\n") else b"\n"
    return None if content == given else content
