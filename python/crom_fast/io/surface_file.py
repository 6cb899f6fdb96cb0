"""Triangle surfaces, through trimesh."""

import io
from pathlib import Path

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
        raise InputError(f"it is damaged ({type(error).__name__}: {error}).") from error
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
        lines = (line.partition("#")[0].strip() for line in lines)
    return "\n".join(filter(None, lines)) + "\n"
