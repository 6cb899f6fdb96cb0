"""Elastodynamics on tetrahedra."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Indices
from ..geometry.mesh import TetMesh
from ..materials import Material, elastic_forces
from ._lanczos import largest_eigenvalue
from .base import Discretised, number_after
from .body import Body
from .boundaries import Grip, Obstacle

# The limit is found at rest. This margin covers the error of its estimate.
_STABILITY_MARGIN = 0.99


class Solid(Body):
    """An elastic body, density · dv/dt = div P + density · (gravity - damping · v), from rest.

    The field is the displacement. Where dt is above the mesh's stability limit, the full-order
    solver takes the fewest stable `substeps`. Where grips overlap, the later one holds.
    """

    _gradients = ("numerical", "analytic")
    _gpu_gradients = ("numerical",)

    def __init__(
        self,
        mesh: TetMesh,
        material: Material,
        density: float = 1000,
        dt: float = 1 / 360,
        damping: float = 0,
        gravity: ArrayLike = (0, 0, 0),
        boundaries: Iterable[Grip | Obstacle] = (),
    ) -> None:
        self.mesh = _checks.instance("mesh", mesh, TetMesh)
        super().__init__(mesh.points, material, density, dt, damping, gravity, boundaries)

    @cached_property
    def _inverse_masses(self) -> Floats:
        masses = self.density * self.mesh.vertex_volumes
        return np.asarray(np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0))

    @property
    def _refinement_advice(self) -> str:
        return f"remove slivers (the smallest tetrahedron is number {self.mesh.volumes.argmin()})"

    def _fastest_wave(self) -> float:
        scale = (np.sqrt(self._inverse_masses) * (self._holders < 0)).repeat(3).astype(np.float32)
        if not scale.any():
            return 0.0
        shortest = float(np.cbrt(self.mesh.volumes.min()))

        def stiffness(vector: Floats) -> Floats:
            motion = vector * scale
            tiny = 1e-4 * shortest / float(np.abs(motion).max())  # so that forces are linear
            positions = self.points + (tiny * motion).reshape(-1, 3)
            forces = elastic_forces(self.mesh, positions, self.material)
            return np.asarray(forces.ravel() * scale / -tiny)

        start = np.random.default_rng(0).standard_normal(len(scale), np.float32) * (scale > 0)
        return math.sqrt(max(largest_eigenvalue(stiffness, start), 0)) / _STABILITY_MARGIN

    @property
    def _measure(self) -> Floats:
        return self.mesh.vertex_volumes

    @property
    def _cells(self) -> tuple[str, Indices]:
        return "Tetrahedron", self.mesh.tets

    def _stencil_sizes(self, indices: Indices) -> Floats:
        tets = np.diff(self.mesh._incidence[0])[indices]
        return np.where(self._holders[indices] < 0, 3 + tets / 2, 1)  # by Euler's formula

    def _closest_points(self, places: Floats) -> tuple[Floats, Indices]:
        distances, nearest = self.mesh._tree.query(places)
        return distances, nearest

    def _discretise(self, places: Floats, nearest: Indices, gradients: str) -> Discretised:
        if gradients == "analytic":
            return self._from_derivatives(places)
        holders = self._holders[nearest]
        # A held vertex needs no force, at full order as little as in a reduced run.
        rings = self.mesh._tets_around(nearest[holders < 0])
        used, tets = number_after(nearest, rings, len(self.points))
        points = self.points[used]
        body, elements = self._native(points, holders), _core.Elements(points, tets)
        return Discretised(_core.solid(body, elements, self._inverse_masses[nearest]), points)
