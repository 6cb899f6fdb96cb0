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
    return _joined(read_parts(source, False))


def read_parts(source: Path, with_looks: bool) -> list[tuple[Any, Floats]]:
    """The `trimesh.Trimesh` parts that have faces, each with the (4, 4) transform that places
    it."""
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
    parts: list[tuple[Any, Floats]]
    try:
        scene = trimesh.load_scene(
            io.BytesIO(content),
            file_type=suffix[1:],
            resolver=trimesh.resolvers.FilePathResolver(str(source)),
            process=False,
            skip_materials=not with_looks,
        )
        nodes = (scene.graph[node] for node in scene.graph.nodes_geometry)
        parts = [(scene.geometry[name], transform) for transform, name in nodes]
    except Exception as error:  # its readers fail in many ways on a damaged file
        if not (
            suffix == ".ply" and (parts := [(part, np.eye(4)) for part in _mixed_ply(content)])
        ):
            raise InputError(f"it is damaged ({type(error).__name__}: {error}).") from error
    parts = [part for part in parts if isinstance(part[0], trimesh.Trimesh) and len(part[0].faces)]
    if not parts:
        raise InputError("it has no faces. It is cut short, or holds only points or lines.")
    return parts


def placed(part: Any, transform: Floats) -> tuple[Floats, Indices]:
    """A part's vertices and triangles after the transform. A mirror keeps their outer side."""
    vertices = checks.floats("its vertices", part.vertices) @ transform[:3, :3].T + transform[:3, 3]
    faces = checks.indices("a face", part.faces, ("F", 3), len(vertices))
    return vertices, faces[:, :: -1 if np.linalg.det(transform[:3, :3]) < 0 else 1]


def _joined(parts: list[tuple[Any, Floats]]) -> tuple[Floats, Indices]:
    vertices, faces = zip(*(placed(*part) for part in parts), strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    return np.vstack(vertices), np.vstack([a + b for a, b in zip(starts, faces, strict=True)])


def _mixed_ply(content: bytes) -> list[Any]:
    """The mesh of a binary PLY file with faces of several sizes, which trimesh misreads."""
    import meshio
    import trimesh

    try:
        mesh = meshio.ply.read(io.BytesIO(content))
        fans = [
            block.data[:, [0, k - 1, k]]
            for block in mesh.cells
            for k in range(2, block.data.shape[1])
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
        "quantised": any(accessor.get("normalized") for accessor in accessors),
        "sparse": any("sparse" in accessor for accessor in accessors),
        "compressed": re.search("draco|meshopt", str(document.get("extensionsRequired"))),
    }
    for fault in filter(faults.get, faults):
        raise InputError(f"its vertices are {fault}, which is not read. Export it without that.")


def _absolute(lines: Iterable[str]) -> Iterator[str]:
    """OBJ lines with absolute indices: -1 is the last vertex, texture coordinate or normal so
    far."""
    counts = {"v": 0, "vt": 0, "vn": 0}

    def corner(word: str) -> str:
        pairs = zip(word.split("/"), counts.values(), strict=False)
        return "/".join(str(max(count + 1 + int(n), 0)) if "-" in n else n for n, count in pairs)

    for line in lines:
        if (kind := line.partition(" ")[0]) in counts:
            counts[kind] += 1
        is_relative = kind == "f" and "-" in line
        yield " ".join(["f", *map(corner, line.split()[1:])]) if is_relative else line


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
