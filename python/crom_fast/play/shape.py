"""What is played with: a surface to draw, and perhaps the tetrahedra within it."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, InputError, checks, core
from ..geometry import TetMesh
from ..io.files import reading
from ..io.skin import Skin, read_skins
from ..io.surface_file import SURFACE_SUFFIXES
from .cactus import cactus

SIZE = 2.0
"""Every shape's diagonal is scaled to so many metres."""
DIRECTIONS = {
    sign + axis: factor * np.eye(3)[number] + 0.0
    for number, axis in enumerate("xyz")
    for sign, factor in (("", 1), ("+", 1), ("-", -1))
}
UP = DIRECTIONS["y"]


class Shape(NamedTuple):
    """Upright along y, around the origin, and scaled."""

    name: str
    skins: list[Skin]
    mesh: TetMesh | None
    hold: Floats
    """The side that is held."""

    @classmethod
    def read(cls, path: Path | None, up: str | None = None, hold: str | None = None) -> Self:
        """The shape in a file, or the built-in one. `up` and `hold` name the file's axes."""
        skins, mesh = _contents(path)
        usual = "z" if path and path.suffix.lower() == ".stl" else "y"
        upward = DIRECTIONS[checks.choice("--up", up or usual, DIRECTIONS)]
        held = DIRECTIONS[checks.choice("--hold", hold, DIRECTIONS)] if hold else -upward
        axis = np.cross(upward, UP) if not upward[1] else DIRECTIONS["x"]
        turn = core.rotation_matrix(np.arccos(upward[1]) * axis).round()
        used = np.vstack([skin.vertices[skin.triangles.ravel()] for skin in skins])
        if not (size := np.linalg.norm(np.ptp(used, axis=0))):
            raise InputError("none of its triangles has an area.")

        def placed(points: Floats) -> Floats:
            return np.asarray(SIZE / size * (points - (used.min(0) + used.max(0)) / 2) @ turn.T)

        skins = [s._replace(vertices=placed(s.vertices), normals=s.normals @ turn.T) for s in skins]
        mesh = mesh and TetMesh(placed(mesh.points), mesh.tets)
        return cls(path.name if path else "cactus", skins, mesh, turn @ held + 0.0)

    @property
    def vertices(self) -> Floats:
        return np.vstack([skin.vertices for skin in self.skins])

    @property
    def triangles(self) -> Indices:
        starts = np.cumsum([0, *(len(skin.vertices) for skin in self.skins)])
        return np.vstack(
            [at + skin.triangles for at, skin in zip(starts, self.skins, strict=False)]
        )


def _contents(path: Path | None) -> tuple[list[Skin], TetMesh | None]:
    if path is None:
        return [Skin.plain(*cactus())], None
    if path.suffix.lower() not in SURFACE_SUFFIXES:
        mesh = TetMesh.read(path)
        return [Skin.plain(mesh.points, mesh.surface)], mesh
    with reading(path, "surface file") as source:
        return read_skins(source), None
