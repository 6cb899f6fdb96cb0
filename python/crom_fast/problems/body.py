"""What elastic bodies share, whether tetrahedra join their points or not."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Indices
from ..errors import DivergenceError, InputError, InputTypeError
from ..materials import Material
from .base import Discretised, Problem
from .boundaries import Grip, Obstacle

_MAX_SUBSTEPS = 100_000


class Body(Problem):
    """density · dv/dt = div P + density · (gravity - damping · v), from rest."""

    _field_name = "displacement"

    def __init__(
        self,
        points: Floats,
        material: Material,
        density: float,
        dt: float,
        damping: float,
        gravity: ArrayLike,
        boundaries: Iterable[Grip | Obstacle],
    ) -> None:
        self.points = points
        self.material = _checks.instance("material", material, Material)  # type: ignore[type-abstract]
        self.density = _checks.number("density", density, above=0)
        self.dt = _checks.number("dt", dt, above=0)
        self.damping = _checks.number("damping", damping, least=0)
        self.gravity = _checks.frozen(_checks.floats("gravity", gravity, (3,)))
        if not isinstance(boundaries, Iterable):
            raise InputTypeError("boundaries must be a list, such as [grip].")
        self.boundaries = tuple(boundaries)
        for boundary in self.boundaries:
            if not isinstance(boundary, Grip | Obstacle):
                raise InputTypeError(
                    "each boundary must be a Grip, Plane, Platform or Sphere, "
                    f"but one is a {type(boundary).__name__}."
                )
        self._grips = [each for each in self.boundaries if isinstance(each, Grip)]
        self._obstacles = [each for each in self.boundaries if isinstance(each, Obstacle)]
        self.initial = np.broadcast_to(np.float32(0), self.points.shape)
        if any(np.any(np.array([grip.velocity, grip.spin])) for grip in self._grips):
            self._chart = "time"
            return
        # Time cannot steer a body that starts from a standstill. And with no grip to keep it on
        # course, its energy must be right: so must its strains, and its steps along a curved path.
        self._chart = "length" if self._obstacles else "modes"
        self._slope_length, self._projection = 0.5, "gauss-newton"

    def _holders_at(self, places: Floats) -> Indices:
        """The grip that holds each place, or -1."""
        holders = np.full(len(places), -1)
        for number, grip in enumerate(self._grips):
            holders[(places - np.asarray(grip.point)) @ np.asarray(grip.normal) < 0] = number
        return holders

    @cached_property
    def _holders(self) -> Indices:
        return self._holders_at(self.points)

    @property
    def held(self) -> Indices:
        """The points that a grip holds."""
        return np.flatnonzero(self._holders >= 0)

    @cached_property
    def substeps(self) -> int:
        """The fewest steps within each dt that keep the full-order solver stable."""
        # The scheme is stable while (frequency · dt)² + 2 · damping · dt < 4.
        needed = self.dt * (self.damping + math.hypot(self.damping, 2 * self._fastest_wave())) / 4
        if needed > _MAX_SUBSTEPS:
            raise InputError(
                f"dt = {self.dt:g} is {needed:.3g} times this body's stability limit. Check the "
                f"units of the body and the material, {self._refinement_advice}, "
                "or use a smaller dt."
            )
        return max(1, math.ceil(needed))

    @abstractmethod
    def _fastest_wave(self) -> float:
        """The highest angular frequency at rest, from above."""

    @property
    @abstractmethod
    def _refinement_advice(self) -> str: ...

    def _solve_into(self, frames: Floats, device: str) -> int:
        equation = self._full_order()
        # A large deformation can stiffen the body beyond its limit at rest.
        for substeps in (self.substeps, math.ceil(1.25 * self.substeps)):
            with suppress(DivergenceError):
                self._advance(equation, frames, substeps, device)
                return substeps
        self._advance(equation, frames, 3 * self.substeps, device)
        return 3 * self.substeps

    def _blow_up_limit(self, duration: float) -> float:
        speed = max((np.linalg.norm(np.asarray(b.velocity)) for b in self.boundaries), default=0)
        travel = duration * (speed + duration * np.linalg.norm(self.gravity))
        return float(100 * (np.linalg.norm(self._extent) + travel))

    @cached_property
    def _origin(self) -> Floats:
        """Measuring from here keeps 32 bits enough for a body far from the origin."""
        return np.asarray(self.points.min(axis=0))

    def _native(self, points: Floats, holders: Indices) -> _core.Body:
        grips = np.array([(g.point, g.normal, g.velocity, g.spin) for g in self._grips], float)
        grips = grips.reshape(-1, 4, 3)
        grips[:, 0] -= self._origin
        size = float(np.linalg.norm(self._extent))
        return _core.Body(
            self.material._native(),
            self.density,
            self.damping,
            self.gravity,
            grips,
            [obstacle._native(self._origin, size) for obstacle in self._obstacles],
            points - self._origin,
            holders,
        )

    def _rings_for(self, duration: float) -> bool:
        return self.damping * duration < 1

    def _is_weak(self, gradients: str) -> bool:
        return gradients == "analytic"

    def _from_derivatives(self, places: Floats) -> Discretised:
        return Discretised(_core.weak_body(self._native(places, self._holders_at(places))), places)
