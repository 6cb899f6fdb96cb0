"""Gmsh 2 and 4, in text and binary.

meshio is given the nodes and the elements alone, since it trips over physical groups that leave
some elements out. It also trusts the counts, so they are checked first.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError
from .files import plain_text, scratch_file
from .limits import MOST_POINTS, require_held, require_within
from .mesh_text import count_of, numbers, read_with_meshio, rows_of, table, tidy_lines

_HEADER = re.compile(rb"\$MeshFormat\s+(\d)(\.\d+)?\s+([01])\s+(\d+)")
_CORNERS = {"4": 4, "11": 10}
_NEEDED = ("MeshFormat", "Nodes", "Elements")


def read_gmsh(source: Path) -> Any:
    content = source.read_bytes()
    header = _HEADER.search(content)
    if not (header and header[3] == b"1"):
        content = "\n".join([*tidy_lines(plain_text(content)), ""]).encode("ascii", "replace")
        header = _HEADER.search(content)
    if not header:
        if content.startswith(b"("):
            return read_with_meshio(source, ["ansys"])
        raise InputError("it has no $MeshFormat, so it is not a mesh of Gmsh 2 or 4.")
    sections = {name: _section(content, name) for name in _NEEDED}
    if header[1] == b"2" and header[3] == b"0":
        sections["Elements"] = _checked_text_2(sections)
    elif header[1] == b"2":
        for name in _NEEDED[1:]:
            _require_room(
                count_of(sections[name][:32].decode("latin-1").split(), name), sections, name
            )
    elif header[1] == b"4":
        size = int(header[4]) if header[3] == b"1" else 0
        if not header[2]:  # Gmsh writes 4.0 as 4, which meshio takes for 4.1
            sections["MeshFormat"] = sections["MeshFormat"].replace(b"4", b"4.0", 1)
        _check_4(sections, size, has_ranges=header[2] not in (None, b".0"))
    kept = (
        f"${name}\n".encode() + body + f"$End{name}\n".encode() for name, body in sections.items()
    )
    with scratch_file("mesh.msh", b"".join(kept)) as copy:
        mesh = read_with_meshio(copy, ["gmsh"])
    if header[1] == b"4":
        claimed = _head(sections["Elements"], size, 2)[1]
        require_held(claimed, sum(len(block.data) for block in mesh.cells), "Elements")
    return mesh


def _section(content: bytes, name: str) -> bytes:
    starts = list(re.finditer(rb"(?m)^\$%s\r?\n" % name.encode(), content))
    end = content.find(f"$End{name}".encode(), starts[0].end()) if starts else -1
    if end < 0:
        raise InputError(f"it has no complete ${name} section. It is cut short or damaged.")
    if len(starts) > 1 and name != "MeshFormat":
        raise InputError(f"it has {len(starts)} ${name} sections. Save it again from Gmsh.")
    return content[starts[0].end() : end]


def _require_room(count: int, sections: dict[str, bytes], name: str) -> None:
    require_within(count, MOST_POINTS, name)
    if 4 * count > len(sections[name]):
        raise InputError(f"it claims {count:,} {name}, which is more than it can hold.")


def _checked_text_2(sections: dict[str, bytes]) -> bytes:
    """The elements without their tags."""
    words = sections["Nodes"].decode().split()
    labels = table(words[1:], count_of(words, "Nodes"), 4, "Nodes")[:, 0]
    _require_labels(labels.min(initial=1), labels.max(initial=1))
    header, *rows = [line.split() for line in sections["Elements"].decode().splitlines()] or [[]]
    require_held(count_of(header, "Elements"), len(rows), "Elements")
    rows = [[*row[:2], "0", *row[3 + int(row[2]) :]] for row in rows]
    for row in rows:
        if len(row) - 3 != _CORNERS.get(row[1], len(row) - 3):
            raise InputError(f"its element {row[0]} has {len(row) - 3} nodes.")
    rows_of(labels, numbers([word for row in rows for word in row[3:]], "Elements"))
    return "\n".join([header[0], *map(" ".join, rows), ""]).encode()


def _check_4(sections: dict[str, bytes], size: int, has_ranges: bool) -> None:
    for name in _NEEDED[1:]:
        for count in _head(sections[name], size, 2):
            _require_room(count, sections, name)
    if not has_ranges:
        return
    blocks, count, lowest, highest = _head(sections["Nodes"], size, 4)
    _require_labels(lowest if count else 1, highest)
    body = sections["Nodes"]
    if size:  # four numbers for each block, and a label and three coordinates for each node
        claimed = 4 * size + blocks * (12 + size) + count * (size + 24)
        held = len(body) - body.endswith(b"\n") * (len(body) != claimed)
    else:
        claimed, held = 4 * (1 + blocks + count), len(body.split())
    if claimed != held:
        raise InputError(
            f"it claims {count:,} Nodes, but holds something else. It is damaged, or was saved "
            "with parametric coordinates."
        )


def _head(body: bytes, size: int, count: int) -> list[int]:
    """The first numbers of a section of version 4, which take `size` bytes each in binary."""
    if size:
        return [int(number) for number in np.frombuffer(body, f"u{size}", count)]
    return [int(word) for word in body.split(maxsplit=count)[:count]]


def _require_labels(lowest: float, highest: float) -> None:
    if lowest < 1:
        raise InputError("its nodes are numbered from 0, but Gmsh numbers them from 1.")
    require_within(int(highest), MOST_POINTS, "as a node's number")
