"""Triangle surfaces, through trimesh."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Floats, Indices, InputError, checks
from .files import plain_text

SURFACE_SUFFIXES = (".obj", ".stl", ".ply", ".off", ".gltf", ".glb")


def read_surface(source: Path) -> tuple[Floats, Indices]:
    """The vertices and triangles of all its parts, each where the file places it."""
    import trimesh

    suffix = source.suffix.lower()
    if suffix not in SURFACE_SUFFIXES:
        raise InputError(
            f"the extension {source.suffix!r} names no surface format. "
            f"Use one of {', '.join(SURFACE_SUFFIXES)}."
        )
    content = source.read_bytes()
    if suffix in (".obj", ".off", ".gltf") or _is_ascii(suffix, content):
        content = _tidied(plain_text(content), suffix).encode()
    if suffix in (".gltf", ".glb"):
        _require_plain_gltf(content)
    try:
        scene = trimesh.load_scene(
            io.BytesIO(content),
            file_type=suffix[1:],
            resolver=trimesh.resolvers.FilePathResolver(str(source)),
            process=False,
            skip_materials=True,
        )
        parts = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh)]
    except Exception as error:  # its readers fail in many ways on a damaged file
        if suffix == ".ply" and (parts := _mixed_ply(content)):
            return _joined(parts)
        raise InputError(f"it is damaged ({type(error).__name__}: {error}).") from error
    return _joined(parts)


def _joined(parts: list[Any]) -> tuple[Floats, Indices]:
    if not any(len(part.faces) for part in parts):
        raise InputError("it has no faces. It is cut short, or holds only points or lines.")
    starts = np.cumsum([0, *(len(part.vertices) for part in parts)])
    vertices = checks.floats("its vertices", np.vstack([part.vertices for part in parts]))
    faces = [
        start + checks.indices("a face", part.faces, ("F", 3), len(part.vertices))
        for start, part in zip(starts, parts, strict=False)
        if len(part.faces)
    ]
    return vertices, np.vstack(faces)


def _mixed_ply(content: bytes) -> list[Any]:
    """In a binary file, trimesh takes all faces to have as many corners as the first."""
    import meshio
    import trimesh

    try:
        mesh = meshio.ply.read(io.BytesIO(content))
        fans = [
            own.data[:, [0, k - 1, k]] for own in mesh.cells for k in range(2, own.data.shape[1])
        ]
    except Exception:
        return []
    stated = re.search(rb"element\s+face\s+(\d+)", content)
    is_whole = stated and len(fans) > 1 and int(stated[1]) == sum(map(len, mesh.cells))
    return [trimesh.Trimesh(mesh.points, np.vstack(fans), process=False)] if is_whole else []


def _require_plain_gltf(content: bytes) -> None:
    """trimesh would pass over these, and give another shape."""
    if content.startswith(b"glTF"):
        content = content[20 : 20 + int.from_bytes(content[12:16], "little")]
    document = json.loads(content)
    parts = [part for mesh in document.get("meshes", ()) for part in mesh["primitives"]]
    used = {n for p in parts for n in (p["attributes"].get("POSITION"), p.get("indices"))} - {None}
    accessors = [document["accessors"][number] for number in used]
    faults = {
        "quantised": any(own.get("normalized") for own in accessors),
        "sparse": any("sparse" in own for own in accessors),
        "compressed": re.search("draco|meshopt", str(document.get("extensionsRequired"))),
    }
    for fault in filter(faults.get, faults):
        raise InputError(f"its vertices are {fault}, which is not read. Export it without that.")


def _absolute(lines: Iterable[str]) -> Iterator[str]:
    """In OBJ, the index -1 is the last vertex above the face. Only the vertices' indices stay."""
    count = 0
    for line in lines:
        count += line.startswith("v ")
        if line.startswith("f ") and "-" in line:
            corners = (int(word.partition("/")[0]) for word in line.split()[1:])
            yield "f " + " ".join(str(n if n > 0 else max(count + 1 + n, 0)) for n in corners)
        else:
            yield line


def _is_ascii(suffix: str, content: bytes) -> bool:
    head = content[:1024].decode("latin-1").replace("\0", "").lower()
    # A binary STL file may begin with "solid" too, but its length follows from its count.
    binary = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
    return "format ascii" in head if suffix == ".ply" else "facet" in head and not binary


def _tidied(text: str, suffix: str) -> str:
    """trimesh skips a line that is indented or split by tabs, and would then misnumber the rest."""
    if suffix == ".gltf":
        return text
    lines = (" ".join(line.split()) for line in text.replace("\\\n", " ").split("\n"))
    if suffix == ".obj":
        return (
            "\n".join(_absolute(filter(None, (line.partition("#")[0].strip() for line in lines))))
            + "\n"
        )
    return "\n".join(filter(None, lines)) + "\n"
