"""What VTK's reader gets wrong of OpenFOAM's files: macros, and points in 64 bits."""

import gzip
import re
from pathlib import Path

import numpy as np

from ..base import Floats, InputError
from .mesh_text import DEEPEST_INCLUDE

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)\*/")
_INCLUDE = re.compile(r'#s?include(?:IfPresent)?\s+"([^"]+)"')


def content_of(path: Path) -> bytes:
    """Empty if there is no such file, compressed or not."""
    packed = path.with_name(f"{path.name}.gz")
    if path.is_file() or not packed.is_file():
        return path.read_bytes() if path.is_file() else b""
    return gzip.decompress(packed.read_bytes())


def _text(path: Path, case: Path, depth: int = 0) -> str:
    if depth > DEEPEST_INCLUDE:
        raise InputError(f"{path.name} includes itself.")

    def included(found: re.Match[str]) -> str:
        name = re.sub(r"^(\$FOAM_CASE|\$\{FOAM_CASE\}|<case>)", lambda _: str(case), found[1])
        name = re.sub(r"^<(system|constant)>", lambda match: str(case / match[1]), name)
        return _text(path.parent / name, case, depth + 1)

    return _INCLUDE.sub(included, _COMMENT.sub("", content_of(path).decode("latin-1")))


def uniform_value(path: Path, case: Path) -> Floats | None:
    """A field's one value in all cells, with its macros expanded. None if it is anything else."""
    text = _text(path, case)
    if not (field := re.search(r"\binternalField\s+([^;]*);", text)):
        return None
    known = dict(re.findall(r"(\w+)\s+([^;{}#]*);", text[: field.start()]))
    value = field[1]
    for _ in range(DEEPEST_INCLUDE):
        value = re.sub(r"\$\{?(\w+)\}?", lambda name: known.get(name[1], "?"), value)
    words = re.sub(r"[()]", " ", value).split()
    try:
        return np.array(words[1:], float) if words[:1] == ["uniform"] and words[1:] else None
    except ValueError:
        return None


def points_of(mesh: Path) -> Floats:
    """(N, 3), from a polyMesh folder. It is empty if that has none."""
    content = content_of(mesh / "points")
    if not (start := re.search(rb"\}(?:\s|//[^\n]*)*(\d+)\s*\(", content)):
        return np.zeros((0, 3))
    head, body, count = content[: start.start()], content[start.end() :], 3 * int(start[1])
    if re.search(rb"format\s+binary", head):
        kind = (">" if b"MSB" in head else "<") + ("f4" if b"scalar=32" in head else "f8")
        return np.frombuffer(body, kind, count).astype(float).reshape(-1, 3)
    words = body.translate(bytes.maketrans(b"()", b"  ")).split()
    return np.array(words[:count], float).reshape(-1, 3)
