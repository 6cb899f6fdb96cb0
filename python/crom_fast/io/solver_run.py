"""The frames of a solver's files, one at a time. It is meant for the reading process."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..base import CromError, Floats, InputError
from .assembly import Assembly
from .files import reading
from .formats import open_results
from .indexes import Entry, Listing
from .layout import Layout
from .results import Choice, Piece, Results, whole_fields


class Heading(NamedTuple):
    count: int  # type: ignore[assignment]
    points: Floats
    layout: Layout
    parameters: dict[str, float] | None
    runs: int


class Frame(NamedTuple):
    listed_time: float
    stated_time: float | None
    values: Floats


class _Opened:
    """The files of one entry."""

    def __init__(self, entry: Entry, choice: Choice, what: str) -> None:
        self._what, self._parts = what, dict[str, tuple[Path, Results]]()
        for name, file in entry.parts.items():
            with reading(file, what):
                self._parts[name] = file, open_results(file, choice)
        self.file, (self.times, _, self.parameters, self.runs) = next(iter(self._parts.values()))
        for file, part in self._parts.values():
            with reading(file, what):
                if part.times is not None and not len(part.times):
                    raise InputError("it holds no frames.")
                if part.times != self.times:
                    raise InputError(f"it has other times than {self.file.name}.")

    def __len__(self) -> int:
        return 1 if self.times is None else len(self.times)

    def pieces(self, step: int) -> list[Piece]:
        found = []
        for name, (file, results) in self._parts.items():
            with reading(file, self._what):
                prefix = f"{name}/" * (len(self._parts) > 1)
                found += [
                    replace(p, name=(prefix + p.name).strip("/")) for p in results.pieces(step)
                ]
        return found


def read_frames(listing: Listing, choice: Choice) -> Iterator[Heading | Frame]:
    """A heading, and then the frames."""
    several, assembly = len(listing.entries) > 1, None
    what = "frame" if several else "snapshot file"
    for entry in listing.entries:
        opened = _Opened(entry, choice, what)
        for step in range(len(opened)):
            pieces = opened.pieces(step)
            at = (
                "" if len(opened) == 1 or not opened.times else f" (at time {opened.times[step]:g})"
            )
            with reading(opened.file, what + at * bool(step)):
                if several and len(opened) > 1:
                    raise InputError("it holds a whole run, not one frame. Read it alone.")
                first = assembly is None
                assembly = assembly or Assembly(pieces, choice, opened.file.name + at)
                values = assembly.values(pieces)
            if first:
                yield Heading(
                    len(listing.entries) * len(opened),
                    assembly.points,
                    assembly.layout,
                    opened.parameters,
                    opened.runs,
                )
            stored = (piece.time for piece in pieces if piece.time is not None)
            yield Frame(
                entry.time, opened.times[step] if opened.times else next(stored, None), values
            )


def field_names(listing: Listing, choice: Choice) -> list[str]:
    """The names of the fields in the first frame."""
    offered = choice.offered
    try:
        next(read_frames(listing._replace(entries=listing.entries[:1]), replace(choice, name=None)))
    except CromError:
        if not offered:
            raise
    return list(dict.fromkeys(offered))


def is_frame(source: Path, choice: Choice) -> bool:
    """Whether it has no axis of time."""
    with suppress(CromError), reading(source, "snapshot file"):
        return open_results(source, choice).times is None
    return False


def has_field(listing: Listing, choice: Choice) -> bool:
    with suppress(CromError):
        return choice.name in field_names(listing, choice)
    return False


def whole_field_names(listing: Listing, choice: Choice) -> list[str]:
    return whole_fields(field_names(listing, choice))
