"""Elastodynamics: density dv/dt = div P + density (gravity - damping v) + loads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import DropsCache, Floats, Indices, InputError, Table
from ..geometry import Domain, TetMesh
from ..mechanics import (
    Applied,
    Force,
    Grip,
    Handle,
    Material,
    Obstacle,
    holders_at,
    law_number,
    load_entries,
    obstacle_rows,
)
from .restricted import number_after
from .terms import NativeTerm, Tabulated


@dataclass(frozen=True, eq=False)
class Elastic(NativeTerm, DropsCache):
    """A body in weak form: the deformation gradient is the decoder's own, so a point needs no
    neighbours. Its coefficients are "mu", "lam", "density" and "damping"."""

    domain: Domain
    material: Material
    gravity: Floats
    grips: tuple[Grip, ...]
    obstacles: tuple[Obstacle, ...]

    @property
    def loads(self) -> tuple[Force | Handle, ...]:
        return ()

    @cached_property
    def holders(self) -> Indices:
        """(N,): the grip that holds each point, or -1."""
        return holders_at(self.grips, self.domain.points)

    @cached_property
    def origin(self) -> Floats:
        """Measuring from here keeps 32 bits enough for a body far from the origin."""
        return np.asarray(self.domain.points.min(axis=0))

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.domain.extent))

    def entries(self, points: Floats, holders: Indices) -> dict[str, Any]:
        """What every kernel for a body takes, at these points. The first have these `holders`."""
        grips = np.array([(g.point, g.normal, g.velocity, g.spin) for g in self.grips], float)
        grips = grips.reshape(-1, 4, 3)
        grips[:, 0] -= self.origin
        return {f"{name}*{name}": 1.0 for name in ("mu", "lam", "density", "damping")} | {
            "law": law_number(self.material),
            "gravity": self.gravity,
            "grips": grips,
            "obstacles": obstacle_rows(self.obstacles, self.origin, self.size),
            "rest": points - self.origin,
            "holders": holders,
        }

    def tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        body = self.entries(places, holders_at(self.grips, places))
        return Tabulated(places if rows is None else rows, Table(weak_body=body), ("dx",))


@dataclass(frozen=True, eq=False)
class Tetrahedra(Elastic):
    """A body of linear finite elements with lumped `masses` (N,), under the `applied` loads."""

    domain: TetMesh
    density: Any
    """One number, or one for each tetrahedron. The coefficient "density" is its mean."""
    masses: Floats
    applied: tuple[Applied, ...] = ()

    def under(self, applied: tuple[Applied, ...]) -> Self:
        """The same body under other loads. It keeps what it has computed for each vertex."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), applied=applied)
        return other

    @property
    def loads(self) -> tuple[Force | Handle, ...]:
        return tuple(applied.load for applied in self.applied)

    @property
    def callbacks(self) -> tuple[str, ...]:
        return ("loads",) if any(load.varies for load in self.applied) else ()

    @cached_property
    def mean_density(self) -> float:
        uniform = np.ndim(self.density) == 0
        return float(self.density if uniform else self.masses.sum() / self.domain.volume)

    @cached_property
    def free(self) -> Indices:
        """The vertices that forces move: those that have a mass, and that no grip holds."""
        return np.flatnonzero((self.holders < 0) & (self.masses > 0))

    @cached_property
    def inverse_masses(self) -> Floats:
        masses = self.masses
        return np.asarray(np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0))

    @property
    def springs(self) -> float:
        """The square of the highest angular frequency that the handles alone could have."""
        return float(sum(load.stiffness / load.mass for load in self.applied))

    def external_forces(self, displacement: Floats, time: float) -> Floats:
        """(N, 3): the weight and the loads."""
        forces = np.outer(self.masses, self.gravity)
        for load in self.applied:
            forces[load.vertices] += np.outer(load.shares, load.force(time, displacement))
        return forces

    def tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        mesh, grading = self.domain, self.material.grading
        if rows is None:
            if self.applied or grading is not None or np.ndim(self.density):
                raise InputError(
                    "loads, and a material or density for each tetrahedron, are known only on the "
                    "mesh. Use gradients='numerical'."
                )
            return super().tabulate(rows, places)
        holders = self.holders[rows]
        # A held vertex needs no force, at full order as little as in a reduced run.
        around = mesh.tets_around(rows[holders < 0])
        pulled = [load.vertices for load in self.applied if load.stiffness]
        read = np.concatenate([mesh.tets[around].ravel(), *pulled])
        used, numbers = number_after(rows, read, len(mesh.points))
        points, tets = mesh.points[used], numbers[: 4 * len(around)].reshape(-1, 4)
        elements = {"points": points, "tets": tets}
        entries = self.entries(points, holders) | {
            "elements": elements if grading is None else elements | {"grading": grading[around]},
            "inverse_masses/density": self.inverse_masses[rows] * self.mean_density,
            "regions": {str(n): _region(used, load) for n, load in enumerate(self.applied)},
        }
        volumes = [load.mass / self.mean_density for load in self.applied]
        return Tabulated(used, Table(solid=entries | load_entries(self.applied, volumes)))


def _region(used: Indices, load: Applied) -> dict[str, Any]:
    _, places, among = np.intersect1d(used, load.vertices, True, return_indices=True)
    return {"points": places, "shares": load.shares[among]}
