"""What holds an elastic body, and what it runs into."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, checks, core
from .poses import checked_pose, moved, pose_of, rigid_fit, turned_about

# A gap below this share of the body's size is a touch. Rounding is well below it.
_SKIN = 1e-5
# The friction that the kernels take for sticking, and the length that they take for infinite.
_STICKS, _ENDLESS = -1.0, 1e30

_Numbers = tuple[core.Shape, Floats, Floats, Floats, float, float]


def _keep_vectors(owner: object, *names: str) -> None:
    for name in names:
        what = f"a {type(owner).__name__.lower()}'s {name}"
        vector = checks.floats(what, getattr(owner, name), (3,))
        if name == "normal" and not vector.any():
            raise InputError(f"{what} must not be zero. It points towards the free side.")
        object.__setattr__(owner, name, tuple(vector.tolist()))


@dataclass(frozen=True)
class Grip:
    """Holds the points p that start with (p - point) · normal < 0.

    It moves them at velocity + spin × (p - point), while `point` moves at `velocity`. Or it
    has a `pose`: a function of the time that gives a rigid (4, 4) transform of their rest
    positions.
    """

    point: ArrayLike
    normal: ArrayLike
    velocity: ArrayLike = (0, 0, 0)
    spin: ArrayLike = (0, 0, 0)
    pose: Callable[[float], ArrayLike] | None = None

    def __post_init__(self) -> None:
        _keep_vectors(self, "point", "normal", "velocity", "spin")
        if self.pose is not None and not callable(self.pose):
            raise InputTypeError(
                f"a grip's pose must be a function of the time, but is {checks.shown(self.pose)}. "
                "For one that stays, pass lambda t: matrix."
            )
        if self.pose is not None and self.moves_steadily:
            raise InputError("a grip takes a pose, or a velocity and a spin, but not both.")

    @property
    def moves_steadily(self) -> bool:
        return bool(np.any(self.velocity) or np.any(self.spin))


@dataclass(frozen=True, eq=False)
class GripMotion:
    """A grip's motion from the time `since` on, when what it holds had the rigid `placement`.

    `affine` is the closest transform of any kind: the full-order step lets a spinning grip swell.
    """

    grip: Grip
    since: float = 0
    placement: Floats | None = None
    affine: Floats | None = None

    @classmethod
    def resumed(cls, grip: Grip, time: float, rest: Floats, places: Floats) -> Self:
        """The motion of a grip that takes over points which are now at these `places`."""
        placement, middle = rigid_fit(rest, places, np.ones(len(rest))), rest.mean(axis=0)
        left = np.linalg.lstsq(rest - middle, places - moved(placement, rest), 1e-4)[0].T
        affine = placement + pose_of(left, -left @ middle) - np.diag([0, 0, 0, 1])
        return cls(grip, time, placement, affine)

    @property
    def start(self) -> Floats:
        return np.eye(4) if self.placement is None else self.placement

    @property
    def pivot(self) -> Floats:
        """Where the grip's point is at the time `since`."""
        return moved(self.start, self.grip.point)

    @property
    def function(self) -> Callable[[float], Any]:
        """The pose as a function of t. It is the grip's own, unchecked, where that will do."""
        return self.grip.pose if self.grip.pose and self.placement is None else self.at

    def at(self, time: float) -> Floats:
        """The pose."""
        grip = self.grip
        if grip.pose is None:
            rotation = core.rotation_matrix(np.multiply(time - self.since, grip.spin))
            shift = np.multiply(time - self.since, grip.velocity)
        elif self.placement is None:
            return _pose_at(time, grip.pose(time))
        else:
            first, now = (_pose_at(t, grip.pose(t)) for t in (self.since, time))
            rotation = now[:3, :3] @ first[:3, :3].T
            shift = moved(now, grip.point) - moved(first, grip.point)
        return np.asarray(turned_about(self.pivot, rotation, shift) @ self.start)


def _pose_at(time: float, value: object) -> Floats:
    name = "a Grip's pose"
    return checked_pose(f"{name} at t = {time:g}", checks.signal(name, time, value))


class PoseSchedule:
    """Gives the native solvers the poses of the grips that are `posed`."""

    def __init__(self, motions: Sequence[GripMotion]) -> None:
        self.posed = [number for number, motion in enumerate(motions) if motion.grip.pose]
        self._functions = [motions[number].function for number in self.posed]

    def __call__(self, time: float) -> list[Any]:
        return [function(time) for function in self._functions]

    def __bool__(self) -> bool:
        return bool(self.posed)

    def checked(self, number: int, time: float, value: object) -> Floats:
        return _pose_at(time, value)


def holders_at(grips: Sequence[Grip], places: Floats) -> Indices:
    """The grip that holds each place, or -1."""
    holders = np.full(len(places), -1)
    for number, grip in enumerate(grips):
        holders[(places - np.asarray(grip.point)) @ np.asarray(grip.normal) < 0] = number
    return holders


@dataclass(frozen=True)
class Obstacle(ABC):
    """A rigid shape that moves at `velocity`, and that every step tests the body's points against.

    What touches it sticks, unless it has a coefficient of Coulomb `friction`; 0 is smooth.
    """

    _: KW_ONLY
    velocity: ArrayLike = (0, 0, 0)
    friction: float | None = None

    def __post_init__(self) -> None:
        _keep_vectors(self, "velocity")
        if self.friction is not None:
            checks.number("friction", self.friction, least=0)

    @abstractmethod
    def shape(self, origin: Floats) -> tuple[core.Shape, Floats, Floats]:
        """The native shape and its two vectors, measured from `origin`."""

    def native(self, origin: Floats, size: float) -> core.Obstacle:
        return core.Obstacle(*_numbers(self, origin, size))


def _numbers(obstacle: Obstacle, origin: Floats, size: float) -> _Numbers:
    friction = _STICKS if obstacle.friction is None else obstacle.friction
    return *obstacle.shape(origin), np.asarray(obstacle.velocity), friction, _SKIN * size


def obstacle_rows(obstacles: Sequence[Obstacle], origin: Floats, size: float) -> Floats | None:
    """(obstacles, 12), as a table holds them: shape, two vectors, velocity, friction and skin."""
    numbers = (_numbers(obstacle, origin, size) for obstacle in obstacles)
    rows = [
        (shape.value, *a, *b, *velocity, mu, skin) for shape, a, b, velocity, mu, skin in numbers
    ]
    return np.clip(rows, -_ENDLESS, _ENDLESS) if rows else None


@dataclass(frozen=True)
class Plane(Obstacle):
    """The half-space (p - point) · normal < 0."""

    point: ArrayLike
    normal: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        _keep_vectors(self, "point", "normal")

    def shape(self, origin: Floats) -> tuple[core.Shape, Floats, Floats]:
        normal = np.asarray(self.normal)
        return core.Shape.plane, np.asarray(self.point) - origin, normal / np.linalg.norm(normal)


@dataclass(frozen=True)
class Platform(Obstacle):
    """A rectangle around `centre`, and all that lies within `depth` below it.

    `normal` points up along one axis, and `half_sizes` are along the other two, in order.
    """

    centre: ArrayLike
    half_sizes: ArrayLike
    normal: ArrayLike = (0, 1, 0)
    depth: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        _keep_vectors(self, "centre", "normal")
        if np.count_nonzero(self.normal) != 1:
            raise InputError(f"a platform's normal must lie along an axis, but is {self.normal}.")
        sizes = checks.floats("a platform's half_sizes", self.half_sizes, (2,))
        kept = tuple(checks.number("each of half_sizes", size, above=0) for size in sizes)
        object.__setattr__(self, "half_sizes", kept)
        if self.depth != math.inf:
            checks.number("a platform's depth", self.depth, above=0)

    def shape(self, origin: Floats) -> tuple[core.Shape, Floats, Floats]:
        axis, centre = int(np.flatnonzero(self.normal)[0]), np.asarray(self.centre) - origin
        reach = np.insert(np.asarray(self.half_sizes), axis, 0)
        corners = np.array([centre - reach, centre + reach])
        corners[0, axis] -= math.copysign(self.depth, np.asarray(self.normal)[axis])
        return core.Shape.box, corners.min(axis=0), corners.max(axis=0)


@dataclass(frozen=True)
class Sphere(Obstacle):
    """A solid ball."""

    centre: ArrayLike
    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _keep_vectors(self, "centre")
        checks.number("a sphere's radius", self.radius, above=0)

    def shape(self, origin: Floats) -> tuple[core.Shape, Floats, Floats]:
        return core.Shape.sphere, np.asarray(self.centre) - origin, np.full(3, float(self.radius))
