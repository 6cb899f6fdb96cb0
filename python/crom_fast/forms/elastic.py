"""Elastodynamics: density dv/dt = div P + density (gravity - damping v) + loads."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import DropsCache, Floats, Indices, InputError, Table
from ..geometry import Domain, TetMesh
from ..mechanics import (
    Applied,
    Force,
    Grip,
    GripMotion,
    Handle,
    Material,
    Obstacle,
    PoseSchedule,
    holders_at,
    law_number,
    load_entries,
    moved,
    obstacle_rows,
)
from .restricted import number_after
from .terms import NativeTerm, Tabulated

USE_A_FRAME = "Use cf.reduce(solid), whose model has a floating frame."
VISCOUS_MARGIN = 2
"""A stable step allows for so many times the stiffness damping, since strain stiffens it."""
# Of the body's size.
_SAME_POSE = 1e-4


@dataclass(frozen=True, eq=False)
class Elastic(NativeTerm, DropsCache):
    """A body in weak form: the deformation gradient is the decoder's own, so a point needs no
    neighbours. Its coefficients are "mu", "lam", "density" and "damping"."""

    domain: Domain
    material: Material
    gravity: Floats
    grips: tuple[Grip, ...]
    obstacles: tuple[Obstacle, ...]
    resumed: tuple[GripMotion, ...] = field(default=(), kw_only=True)
    """The grips' motions, if they took the body over within a run."""

    def changed(self, **fields: Any) -> Self:
        """A copy with other loads or motions, which shares what was computed for each point."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    @property
    def motions(self) -> tuple[GripMotion, ...]:
        return self.resumed or tuple(map(GripMotion, self.grips))

    @property
    def callbacks(self) -> tuple[str, ...]:
        return ("pose",) if any(grip.pose for grip in self.grips) else ()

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
        """The table entries of every kernel for a body. The first `points` have these `holders`."""
        rows = [
            (m.pivot - np.multiply(m.since, g.velocity) - self.origin, g.normal, g.velocity, g.spin)
            for g, m in zip(self.grips, self.motions, strict=True)
        ]
        return {f"{name}*{name}": 1.0 for name in ("mu", "lam", "density", "damping")} | {
            "law": law_number(self.material),
            "gravity": self.gravity,
            "grips": np.array(rows, float).reshape(-1, 4, 3),
            "pose": PoseSchedule(self.motions) or None,
            "origin": self.origin,
            "obstacles": obstacle_rows(self.obstacles, self.origin, self.size),
            "rest": points - self.origin,
            "holders": holders,
        }

    def tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        body = self.entries(places, holders_at(self.grips, places))
        return Tabulated(places if rows is None else rows, Table(weak_body=body), ("dx",))


@dataclass(frozen=True, eq=False)
class Tetrahedra(Elastic):
    """A body of linear finite elements with lumped `masses` (N,), under the `applied` loads.

    It starts with the `velocity`, and the `spin` about its centre of mass.
    """

    domain: TetMesh
    density: Any
    """One number, or one for each tetrahedron. The coefficient "density" is its mean."""
    masses: Floats
    applied: tuple[Applied, ...] = ()
    velocity: tuple[float, ...] = (0, 0, 0)
    spin: tuple[float, ...] = (0, 0, 0)
    stiffness_damping: float = 0

    @property
    def needs_a_frame(self) -> bool:
        """Whether only a floating frame reduces it."""
        is_posed = any(grip.pose for grip in self.grips)
        return bool(is_posed or self.stiffness_damping or any(self.velocity) or any(self.spin))

    def require_no_frame(self) -> None:
        if self.needs_a_frame:
            raise InputError(
                "a body with a pose, a first velocity or spin, or a stiffness_damping is not "
                f"reduced from runs, since fixed modes cannot follow it. {USE_A_FRAME}"
            )

    @cached_property
    def centre(self) -> Floats:
        """The centre of mass at rest."""
        return np.asarray(self.masses @ self.domain.points / self.masses.sum())

    @cached_property
    def first_pose(self) -> Floats:
        """The body's rigid transform (4, 4) at t = 0, which is that of its grips."""
        first, *others = [GripMotion(grip).at(0.0) for grip in self.grips] or [np.eye(4)]
        corners = self.origin + self.domain.extent * np.vstack([np.zeros(3), np.eye(3)])
        for number, pose in enumerate(others, 1):
            if np.abs(moved(pose, corners) - moved(first, corners)).max() > _SAME_POSE * self.size:
                raise InputError(
                    f"at t = 0, grips 0 and {number} have different poses. The body starts "
                    "undeformed, so they must agree then, and part later."
                )
        return first

    def velocities(self, places: Floats) -> Floats:
        """The velocities at t = 0 of the parts that are then at these `places`."""
        arms = places - moved(self.first_pose, self.centre)
        return np.asarray(np.cross(self.spin, arms) + self.velocity)

    def entries(self, points: Floats, holders: Indices) -> dict[str, Any]:
        launch = [self.velocities(self.origin), self.spin] if self.needs_a_frame else None
        return super().entries(points, holders) | {"launch": launch}

    @property
    def loads(self) -> tuple[Force | Handle, ...]:
        return tuple(applied.load for applied in self.applied)

    @property
    def callbacks(self) -> tuple[str, ...]:
        return super().callbacks + ("loads",) * any(load.varies for load in self.applied)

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
        if self.stiffness_damping and (rows is None or len(rows) < len(mesh.points)):
            raise InputError(f"stiffness_damping reads every vertex's velocity. {USE_A_FRAME}")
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
            "stiffness_damping*stiffness_damping": 1.0 if self.stiffness_damping else None,
            "regions": {str(n): _region(used, load) for n, load in enumerate(self.applied)},
        }
        volumes = [load.mass / self.mean_density for load in self.applied]
        return Tabulated(used, Table(solid=entries | load_entries(self.applied, volumes)))


def _region(used: Indices, load: Applied) -> dict[str, Any]:
    _, places, among = np.intersect1d(used, load.vertices, True, return_indices=True)
    return {"points": places, "shares": load.shares[among]}
