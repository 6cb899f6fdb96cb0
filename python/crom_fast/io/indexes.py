"""Files that list other files: the frames of a run, or the parts of a frame."""

import html
import json
import re
from pathlib import Path
from typing import NamedTuple

from ..base import InputError
from .files import beside, plain_text, reading, xml_root

INDEXES = (".pvd", ".series")
CONTAINERS = (".pvtu", ".pvti", ".pvtp", ".pvtr", ".pvts", ".vtm", ".vtmb")
_PART = re.compile(r"""<(?:Piece|DataSet)\b[^>]*\s(?:Source|file)\s*=\s*(["'])(.+?)\1""")


class Entry(NamedTuple):
    """One frame, or one file that holds a whole run."""

    time: float
    parts: dict[str, Path]
    """By their names."""


class Listing(NamedTuple):
    """The files of one run."""

    label: str
    entries: list[Entry]
    clock: str
    """Where the entries' times come from."""
    is_index: bool = False
    """Whether they count for more than those within the files."""
    doubt: str = ""
    """Why they cannot be used."""

    @property
    def files(self) -> list[Path]:
        return [file for entry in self.entries for file in entry.parts.values()]


def contents(file: Path) -> list[Path]:
    """The parts that a container names. Any other file has none."""
    if file.suffix.lower() not in CONTAINERS:
        return []
    with reading(file, "frame"):
        named = _PART.findall(plain_text(file.read_bytes()))
    return [beside(file, html.unescape(name)) for _, name in named]


def read_index(source: Path) -> Listing:
    with reading(source, "index"):
        rows = _of_pvd(source) if source.suffix.lower() == ".pvd" else _of_series(source)
        if not rows:
            raise InputError("it lists no frames.")
    entries: list[Entry] = []
    last: dict[float, Entry] = {}
    for time, part, name in rows:
        # A part that comes again at one time belongs to a restart.
        if time not in last or part in last[time].parts:
            last[time] = Entry(time, {})
            entries.append(last[time])
        last[time].parts[part] = beside(source, name)
    return Listing(str(source), entries, source.name, is_index=True)


def _of_pvd(source: Path) -> list[tuple[float, str, str]]:
    sets = [each.attrib for each in xml_root(source).iter("DataSet")]
    timed = {"timestep" in each for each in sets}
    untimed_parts = timed == {False} and len({each.get("part") for each in sets}) == len(sets)
    if not all("file" in each for each in sets) or (False in timed and not untimed_parts):
        raise InputError("it must list its frames, each as a DataSet with a timestep and a file.")
    rows = [
        (float(each.get("timestep", 0)), f"{each.get('group', '')}/{each.get('part', '0')}", each)
        for each in sets
    ]
    # A name tells parts apart, unless it is only another for the frame.
    names = {each.get("name") for each in sets}
    named = len(names) < len(sets) or len({time for time, _, _ in rows}) == 1
    return [
        (time, f"{part}/{each.get('name', '') * named}".strip("/"), each["file"])
        for time, part, each in rows
    ]


def _of_series(source: Path) -> list[tuple[float, str, str]]:
    # Scripts leave a last comma.
    text = re.sub(r",\s*([\]}])", r"\1", plain_text(source.read_bytes()))
    return [(float(each["time"]), "0", each["name"]) for each in json.loads(text)["files"]]
