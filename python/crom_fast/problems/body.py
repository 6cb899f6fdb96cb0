"""What elastic bodies share, whether tetrahedra join their points or not."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, checks
from ..forms import Elastic, Form, Traits
from ..geometry import Domain
from ..mechanics import Grip, Material, Obstacle
from ..steppers import INTEGRATORS, Stepper
from .base import BuiltIn

# Beyond this many within one dt, the units are most likely wrong.
_MAX_SUBSTEPS = 100_000
# A run has blown up beyond so many times the body's size and the way that it can travel.
_BLOW_UP = 100


class Body(BuiltIn):
    """density · dv/dt = div P + density · (gravity - damping · v), from rest."""

    _integrators = INTEGRATORS

    def __init__(
        self,
        domain: Domain,
        material: Material,
        density: ArrayLike,
        dt: float,
        damping: float,
        gravity: ArrayLike,
        boundaries: Iterable[Grip | Obstacle],
        integrator: str | Stepper = "euler",
    ) -> None:
        super().__init__(domain, 0, dt, integrator)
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
        self._grips = tuple(each for each in self.boundaries if isinstance(each, Grip))
        self.obstacles = [each for each in self.boundaries if isinstance(each, Obstacle)]
        # Time cannot steer a body that starts from a standstill. And with no grip to keep it on
        # course, its energy must be right: so must its strains, and its steps along a curved path.
        driven = any(grip.pose or grip.moves_steadily for grip in self._grips)
        self.traits = Traits(
            gradients=self.traits.gradients if self.integrator == "euler" else ("numerical",),
            projection="linear" if driven else "gauss-newton",
            field_name="displacement",
            latents="time" if driven else "length" if self.obstacles else "modes",
            slope_length=0.0 if driven else 0.5,
            vector=True,
            ringing_time=1 / self.damping if self.damping else math.inf,
        )

    def _checked_initial(self, initial: ArrayLike) -> Floats:
        return np.broadcast_to(np.float32(0), self.points.shape)

    _elastic: Elastic

    def _build_form(self) -> Form:
        (mu, lam), material = self.material.moduli, self.material
        scalars = {"mu": mu, "lam": lam, "density": self.mean_density, "damping": self.damping}
        arrays = {"mu": material.mu, "lam": material.lam, "density": self.density}
        setting = {name: value if np.ndim(value) else None for name, value in arrays.items()}
        setting |= {"material": type(material), "gravity": self.gravity}
        setting |= {"boundaries": self.boundaries, **self._geometry()}
        return self._form_of(self._elastic, scalars=scalars, setting=setting, inertia=True)

    @property
    def mean_density(self) -> float:
        return float(self.density)

    @abstractmethod
    def _geometry(self) -> dict[str, object]:
        """The rest of the form's setting."""

    @property
    def is_uniform(self) -> bool:
        """Whether one mu, one lam and one density serve the whole body."""
        return self.material.grading is None and not np.ndim(self.density)

    @property
    def held(self) -> Indices:
        """The points that a grip holds."""
        return np.flatnonzero(self._elastic.holders >= 0)

    @cached_property
    def substeps(self) -> int:
        """The fewest steps within each dt that keep the full-order solver stable.

        A step h is stable while (frequency h)² + 2 damping h < 4.
        """
        if self.stepper.is_implicit:
            return 1
        frequency, damping = self._fastest_wave(), self._strongest_damping()
        needed = self.dt * (damping + math.hypot(damping, 2 * frequency)) / 4
        if needed > _MAX_SUBSTEPS:
            raise InputError(
                f"dt = {self.dt:g} is {needed:.3g} times this body's stability limit. Check the "
                f"units of the body and the material, {self._refinement_advice}, "
                "or use a smaller dt."
            )
        return max(1, math.ceil(needed))

    def _strongest_damping(self) -> float:
        return self.damping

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
        return float(_BLOW_UP * (np.linalg.norm(self.domain.extent) + travel))
