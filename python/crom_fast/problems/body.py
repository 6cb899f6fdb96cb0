"""What elastic bodies share, whether tetrahedra join their points or not."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, checks, core
from ..data import Traits
from ..geometry import Domain
from .base import Problem
from .boundaries import Grip, Obstacle, holders_at
from .materials import Material
from .restricted import Kernel

_MAX_SUBSTEPS = 100_000


def fewest_substeps(dt: float, damping: float, frequency: float) -> float:
    """A body's step is stable while (frequency · dt)² + 2 · damping · dt < 4."""
    return dt * (damping + math.hypot(damping, 2 * frequency)) / 4


class Body(Problem):
    """density · dv/dt = div P + density · (gravity - damping · v), from rest."""

    def __init__(
        self,
        domain: Domain,
        material: Material,
        density: ArrayLike,
        dt: float,
        damping: float,
        gravity: ArrayLike,
        boundaries: Iterable[Grip | Obstacle],
    ) -> None:
        super().__init__(domain, 0, dt)
        self.material = checks.instance("material", material, Material)
        self.density = checks.per_element("density", density, above=0)
        self.damping = checks.number("damping", damping, least=0)
        self.gravity = checks.frozen(checks.floats("gravity", gravity, (3,)))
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
        self.obstacles = [each for each in self.boundaries if isinstance(each, Obstacle)]
        # Time cannot steer a body that starts from a standstill. And with no grip to keep it on
        # course, its energy must be right: so must its strains, and its steps along a curved path.
        driven = any(np.any(np.array([grip.velocity, grip.spin])) for grip in self._grips)
        self.traits = Traits(
            gradients=self.traits.gradients,
            projection="linear" if driven else "gauss-newton",
            field_name="displacement",
            latents="time" if driven else "length" if self.obstacles else "modes",
            slope_length=0.0 if driven else 0.5,
            vector=True,
            ringing_time=1 / self.damping if self.damping else math.inf,
        )

    def _checked_initial(self, initial: ArrayLike) -> Floats:
        return np.broadcast_to(np.float32(0), self.points.shape)

    @cached_property
    def _holders(self) -> Indices:
        return holders_at(self._grips, self.points)

    @property
    def is_uniform(self) -> bool:
        """Whether one mu, one lam and one density serve the whole body."""
        return self.material.grading is None and not np.ndim(self.density)

    @property
    def held(self) -> Indices:
        """The points that a grip holds."""
        return np.flatnonzero(self._holders >= 0)

    @cached_property
    def substeps(self) -> int:
        """The fewest steps within each dt that keep the full-order solver stable."""
        needed = fewest_substeps(self.dt, self.damping, self._fastest_wave())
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

    def _substeps_to_try(self) -> list[int]:
        # A large deformation can stiffen the body beyond its limit at rest.
        return [self.substeps, math.ceil(1.25 * self.substeps), 3 * self.substeps]

    def _blow_up_limit(self, duration: float) -> float:
        speed = max((np.linalg.norm(np.asarray(b.velocity)) for b in self.boundaries), default=0)
        travel = duration * (speed + duration * np.linalg.norm(self.gravity))
        return float(100 * (np.linalg.norm(self.domain.extent) + travel))

    @cached_property
    def _origin(self) -> Floats:
        """Measuring from here keeps 32 bits enough for a body far from the origin."""
        return np.asarray(self.points.min(axis=0))

    def _native(self, points: Floats, holders: Indices) -> core.Body:
        grips = np.array([(g.point, g.normal, g.velocity, g.spin) for g in self._grips], float)
        grips = grips.reshape(-1, 4, 3)
        grips[:, 0] -= self._origin
        size = float(np.linalg.norm(self.domain.extent))
        obstacles = [obstacle.native(self._origin, size) for obstacle in self.obstacles]
        physics = self.material.native(), np.mean(self.density), self.damping, self.gravity
        return core.Body(*physics, grips, obstacles, points - self._origin, holders)

    def _weak_form(self, places: Floats) -> Kernel:
        return Kernel(
            core.weak_body(self._native(places, holders_at(self._grips, places))), self.dt
        )
