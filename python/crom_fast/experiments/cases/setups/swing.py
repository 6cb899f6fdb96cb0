"""Bodies that are held at one end, and swing under gravity."""

from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from ....base import InputError
from ....geometry import PointCloud, TetMesh
from ....problems import Grip, Material, Particles, Solid
from ..schema import NonNegative, Number, Positive
from .base import GridSize, Setup
from .bodies import MATERIALS, MaterialName, fitted_mesh, grip_plane
from .creature import creature


class _Swing(Setup):
    parameters = ("young",)

    poisson: Annotated[float, Field(strict=True, gt=-1, lt=0.5)] = 0.3
    material: MaterialName = "corotated"
    density: Positive = 1000.0
    damping: NonNegative = 0.0
    gravity: Number = 9.8
    dt: Positive = 0.005

    def _arguments(
        self, young: float, plane: float
    ) -> tuple[Material, float, float, float, tuple[float, float, float], list[Grip]]:
        if young <= 0:
            raise InputError(f"Young's modulus must be positive, but young is {young:g}.")
        mu = young / (2 + 2 * self.poisson)
        material = MATERIALS[self.material](mu, 2 * mu * self.poisson / (1 - 2 * self.poisson))
        clamp = Grip((plane, 0, 0), (1, 0, 0))
        return material, self.density, self.dt, self.damping, (0, -self.gravity, 0), [clamp]


class SwingingBody(_Swing):
    """A soft body, held at one end, swings far from rest. The runs differ in Young's modulus."""

    file_key = "mesh"

    mesh: str | None = None
    cells: Annotated[int, Field(strict=True, ge=20)] = 48
    length: Positive = 3.0

    def problem(self, **parameters: float) -> Solid:
        plane = grip_plane(self._body.points[:, 0], self._body.vertex_volumes)
        return Solid(self._body, *self._arguments(parameters["young"], plane))

    def contents(self) -> list[Any]:
        return [self._body.points, self._body.tets] if self.mesh else []

    @cached_property
    def _body(self) -> TetMesh:
        if self.mesh is None:
            return creature(self.cells, self.length)
        return fitted_mesh(self.mesh, self.length)


class SwingingBeam(_Swing):
    """A beam of particles, clamped at one end, swings by the material point method.

    The runs differ in Young's modulus.
    """

    particles: tuple[GridSize, GridSize, GridSize] = (66, 22, 22)
    size: tuple[Positive, Positive, Positive] = (3.0, 1.0, 1.0)
    clamped_length: Positive = 0.15

    def problem(self, **parameters: float) -> Particles:
        return Particles(self._beam, *self._arguments(parameters["young"], self.clamped_length))

    @cached_property
    def _beam(self) -> PointCloud:
        return PointCloud.box(self.particles, (0, 0, 0), self.size)
