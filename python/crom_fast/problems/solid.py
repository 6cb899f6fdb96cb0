"""Elastodynamics on tetrahedra."""

import warnings
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks, core
from ..data import Traits
from ..geometry import TetMesh
from .body import Body
from .boundaries import Grip, Obstacle
from .materials import Material
from .restricted import Kernel, Restricted, number_after
from .waves import fastest_wave

# lam over mu at a Poisson's ratio of 0.476.
_LOCKING = 20


class Solid(Body):
    """An elastic body, density · dv/dt = div P + density · (gravity - damping · v), from rest.

    The field is the displacement. Where dt is above the mesh's stability limit, the full-order
    solver takes the fewest stable `substeps`. Where grips overlap, the later one holds.
    """

    traits = Traits(gradients=("numerical", "analytic"))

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
        self.mesh = checks.instance("mesh", mesh, TetMesh)
        super().__init__(mesh, material, density, dt, damping, gravity, boundaries)
        if material.lam > _LOCKING * material.mu:
            warnings.warn(
                f"lam is {material.lam / material.mu:.3g} times mu, so the material is nearly "
                "incompressible. Linear tetrahedra lock then, and the body is far too stiff. "
                f"Keep lam below {_LOCKING} mu.",
                stacklevel=2,
            )

    @cached_property
    def _inverse_masses(self) -> Floats:
        masses = self.density * self.mesh.vertex_volumes
        return np.asarray(np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0))

    @property
    def _refinement_advice(self) -> str:
        return f"remove slivers (the smallest tetrahedron is number {self.mesh.volumes.argmin()})"

    def _fastest_wave(self) -> float:
        return fastest_wave(self.mesh, self.material, self._inverse_masses * (self._holders < 0))

    def stencil_sizes(self, rows: Indices) -> Floats:
        by_euler = 3 + self.mesh.valences(rows) / 2
        return np.where(self._holders[rows] < 0, by_euler, 1)

    def restrict(self, where: ArrayLike) -> Restricted:
        rows, places = self._rows_and_places(where)
        if rows is None:
            return self._weak_form(places).reading(places)
        holders = self._holders[rows]
        # A held vertex needs no force, at full order as little as in a reduced run.
        used, tets = number_after(rows, self.mesh.tets_around(rows[holders < 0]), len(self.points))
        points = self.points[used]
        body, elements = self._native(points, holders), core.Elements(points, tets)
        return Kernel(core.solid(body, elements, self._inverse_masses[rows]), self.dt).reading(used)
