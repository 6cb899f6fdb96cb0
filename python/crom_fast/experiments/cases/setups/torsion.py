"""A solid that is stretched and twisted."""

from functools import cached_property
from typing import Any

import numpy as np

from ....base import InputError
from ....geometry import TetMesh
from ....problems import Grip, Solid
from ..schema import NonNegative, Number, Positive
from .base import GridSize, Setup
from .bodies import MATERIALS, MaterialName, fitted_mesh, grip_plane


class Torsion(Setup):
    """Two grips pull an elastic body apart and twist it. The runs differ in their material."""

    parameters = ("mu", "lam")
    file_key = "mesh"

    mesh: str | None = None
    vertices: tuple[GridSize, GridSize, GridSize] = (82, 29, 29)
    size: tuple[Positive, Positive, Positive] = (3.4, 1.2, 1.2)
    grip_distance: Positive = 2.0
    pull: Number = 4.0
    spin: Number = 11.3097
    material: MaterialName = "corotated"
    density: Positive = 1000.0
    damping: NonNegative = 10.8
    dt: Positive = 1 / 360

    def problem(self, **parameters: float) -> Solid:
        grips = [
            Grip((x, 0, 0), (-side, 0, 0), (side * self.pull, 0, 0), (side * self.spin, 0, 0))
            for side, x in zip((-1, 1), self._grip_planes, strict=True)
        ]
        material = MATERIALS[self.material](**parameters)
        return Solid(self._body, material, self.density, self.dt, self.damping, boundaries=grips)

    def contents(self) -> list[Any]:
        return [self._body.points, self._body.tets] if self.mesh else []

    @cached_property
    def _body(self) -> TetMesh:
        if self.mesh is None:
            half = np.array(self.size) / 2
            return TetMesh.box(self.vertices, -half, half)
        return fitted_mesh(self.mesh, self.size[0])

    @cached_property
    def _grip_planes(self) -> tuple[float, float]:
        if self.mesh is None:
            if self.grip_distance >= self.size[0]:
                raise InputError("grip_distance must be less than the bar's length, size[0].")
            return -self.grip_distance / 2, self.grip_distance / 2
        x, volumes = self._body.points[:, 0], self._body.vertex_volumes
        return grip_plane(x, volumes), -grip_plane(-x, volumes)
