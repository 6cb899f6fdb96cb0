"""Elastodynamics on tetrahedra."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Indices
from ..errors import DivergenceError, InputError, InputTypeError
from ..geometry.mesh import TetMesh
from ..materials import Corotated, elastic_forces
from ._lanczos import largest_eigenvalue
from .base import Discretised, Problem, number_after

# The limit is found at rest. This margin covers the error of its estimate.
_STABILITY_MARGIN = 0.99
_MAX_SUBSTEPS = 100_000


@dataclass(frozen=True)
class Grip:
    """Holds the vertices p that start with (p - point) · normal < 0.

    It moves them at velocity + spin × (p - point), while `point` moves at `velocity`.
    """

    point: ArrayLike
    normal: ArrayLike
    velocity: ArrayLike = (0, 0, 0)
    spin: ArrayLike = (0, 0, 0)

    def __post_init__(self) -> None:
        for name in ("point", "normal", "velocity", "spin"):
            vector = _checks.floats(f"a grip's {name}", getattr(self, name), (3,))
            object.__setattr__(self, name, tuple(vector.tolist()))
        if not np.any(self.normal):
            raise InputError("a grip's normal must not be zero. It points away from what is held.")


class Solid(Problem):
    """An elastic body, density · dv/dt = div P + density · (gravity - damping · v), from rest.

    The field is the displacement. Where dt is above the mesh's stability limit, the full-order
    solver takes the fewest stable `substeps`. Where grips overlap, the later one holds.
    """

    _chart = "time"
    _field_name = "displacement"

    def __init__(
        self,
        mesh: TetMesh,
        material: Corotated,
        density: float = 1000,
        dt: float = 1 / 360,
        damping: float = 0,
        gravity: ArrayLike = (0, 0, 0),
        boundaries: Iterable[Grip] = (),
    ) -> None:
        self.mesh = _checks.instance("mesh", mesh, TetMesh)
        self.material = _checks.instance("material", material, Corotated)
        self.density = _checks.number("density", density, above=0)
        self.dt = _checks.number("dt", dt, above=0)
        self.damping = _checks.number("damping", damping, least=0)
        self.gravity = _checks.frozen(_checks.floats("gravity", gravity, (3,)))
        if not isinstance(boundaries, Iterable):
            raise InputTypeError("boundaries must be a list, such as [grip].")
        self.boundaries = tuple(_checks.instance("each boundary", b, Grip) for b in boundaries)
        self.points = mesh.points
        self.initial = np.broadcast_to(np.float32(0), self.points.shape)

    @cached_property
    def _holders(self) -> Indices:
        """The grip that holds each vertex, or -1."""
        holders = np.full(len(self.points), -1)
        for number, grip in enumerate(self.boundaries):
            holders[(self.points - np.asarray(grip.point)) @ np.asarray(grip.normal) < 0] = number
        return holders

    @property
    def held(self) -> Indices:
        """The vertices that a grip holds."""
        return np.flatnonzero(self._holders >= 0)

    @cached_property
    def _inverse_masses(self) -> Floats:
        masses = self.density * self.mesh.vertex_volumes
        return np.asarray(np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0))

    @cached_property
    def substeps(self) -> int:
        """The fewest steps within each dt that keep the full-order solver stable."""
        # The scheme is stable while (frequency · dt)² + 2 · damping · dt < 4.
        frequency = self._highest_frequency() / _STABILITY_MARGIN
        needed = self.dt * (self.damping + math.hypot(self.damping, 2 * frequency)) / 4
        if needed > _MAX_SUBSTEPS:
            raise InputError(
                f"dt = {self.dt:g} is {needed:.3g} times this body's stability limit. Check "
                "the units "
                f"of the mesh and the material, remove slivers (the smallest tetrahedron is number "
                f"{self.mesh.volumes.argmin()}), or use a smaller dt."
            )
        return max(1, math.ceil(needed))

    def _highest_frequency(self) -> float:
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
        return math.sqrt(max(largest_eigenvalue(stiffness, start), 0))

    def _solve_into(self, frames: Floats) -> int:
        equation = self._full_order()
        # A large deformation can stiffen the body beyond its limit at rest.
        for substeps in (self.substeps, math.ceil(1.25 * self.substeps)):
            with suppress(DivergenceError):
                self._advance(equation, frames, substeps)
                return substeps
        self._advance(equation, frames, 3 * self.substeps)
        return 3 * self.substeps

    def _blow_up_limit(self, duration: float) -> float:
        speed = max((np.linalg.norm(np.asarray(g.velocity)) for g in self.boundaries), default=0)
        travel = duration * (speed + duration * np.linalg.norm(self.gravity))
        return float(100 * (np.linalg.norm(self._extent) + travel))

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
        holders = self._holders[nearest]
        held = np.flatnonzero(holders >= 0)
        # A held vertex needs no force, at full order as little as in a reduced run.
        rings = self.mesh._tets_around(nearest[holders < 0])
        used, tets = number_after(nearest, rings, len(self.points))
        grips = np.array([(g.point, g.velocity, g.spin) for g in self.boundaries]).reshape(-1, 3, 3)
        motions = grips[holders[held]]
        motions[:, 0] = places[held] - motions[:, 0]
        points = self.points[used]
        equation = _core.solid(
            _core.Elements(points, tets),
            self._inverse_masses[nearest],
            held,
            motions,
            self.material.mu,
            self.material.lam,
            self.damping,
            self.gravity.tolist(),
        )
        return Discretised(equation, points)
