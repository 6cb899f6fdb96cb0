"""What is played with: a surface to draw, and perhaps the tetrahedra within it."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, InputError
from ..geometry import TetMesh, welded
from ..io.files import reading
from ..io.surface_file import SURFACE_SUFFIXES, read_surface
from .cactus import cactus

SIZE = 2.0
"""Every shape's diagonal is scaled to so many metres."""
DIRECTIONS = {
    sign + axis: factor * np.eye(3)[number]
    for number, axis in enumerate("xyz")
    for sign, factor in (("", 1), ("+", 1), ("-", -1))
}


class Shape(NamedTuple):
    name: str
    vertices: Floats
    triangles: Indices
    mesh: TetMesh | None
    up: str
    """By the custom of its format."""

    @classmethod
    def read(cls, path: Path | None) -> Self:
        """Around the origin, and scaled. With no path, it is the built-in shape."""
        if path is None:
            return cls._scaled("cactus", *cactus(), None, "y")
        if path.suffix.lower() not in SURFACE_SUFFIXES:
            mesh = TetMesh.read(path)
            return cls._scaled(path.name, mesh.points, mesh.surface, mesh, "y")
        with reading(path, "surface file") as source:
            up = "z" if path.suffix.lower() == ".stl" else "y"
            return cls._scaled(path.name, *read_surface(source), None, up)

    @classmethod
    def _scaled(
        cls, name: str, vertices: Floats, triangles: Indices, mesh: TetMesh | None, up: str
    ) -> Self:
        vertices, triangles = welded(vertices, triangles)
        if not len(triangles):
            raise InputError("none of its triangles has an area.")
        low, high = vertices.min(axis=0), vertices.max(axis=0)
        centre, scale = (low + high) / 2, SIZE / np.linalg.norm(high - low)
        mesh = mesh and TetMesh(scale * (mesh.points - centre), mesh.tets)
        return cls(name, scale * (vertices - centre), triangles, mesh, up)
