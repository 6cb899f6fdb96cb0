"""A shape made into an elastic body, with a model of it."""

import importlib
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base import Floats, InputError
from ..data import Model
from ..geometry import TetMesh, components
from ..problems import Corotated, Grip, Plane, Solid, compliance
from ..reduction import reduce
from .shape import SIZE, UP, Shape

DT, DENSITY = 1 / 60, 1000.0
_LAM_OVER_MU, _GRAVITY, _FRICTION = 2, 9.81, 0.6
# The air's damping of a body that is held, and of one that flies. The stiffness damping, in
# seconds.
_HELD_DAMPING, _FREE_DAMPING, _STIFFNESS_DAMPING = 1.5, 0.2, 0.004
_HELD_SHARE, _LARGEST_LOOSE_SHARE = 0.06, 0.05
# Of the size: how far the body would sag if gravity came from its weakest side.
_SAG = 0.15
# Of the size: the floor's depth under a body that is not held by its feet.
_CLEARANCE = 0.3
# Tetrahedra times substeps. A body that would need more is made softer, in a weaker gravity.
_MOST_WORK = 1.2e6
# The eye forgives a few percent. Within these seconds, only the usual size of model is tried.
_TOLERANCE, _SECONDS = 0.08, 1
# The second is for shapes that are too thin for the first.
_RESOLUTIONS = (12, 24)


class Settings(NamedTuple):
    """Multiples of the toy's own."""

    stiffness: float = 1
    damping: float = 1
    gravity: float = 1


@dataclass(frozen=True)
class Toy:
    shape: Shape
    mesh: TetMesh
    mu: float
    gravity: float
    model: Model

    @property
    def floor(self) -> float:
        return floor_under(self.mesh.points, self.shape.hold)

    def body(self, settings: Settings, is_held: bool) -> Solid:
        mu, damping = settings.stiffness * self.mu, _HELD_DAMPING if is_held else _FREE_DAMPING
        floor = Plane(self.floor * UP, UP, friction=_FRICTION)
        return Solid(
            self.mesh,
            Corotated(mu, _LAM_OVER_MU * mu),
            DENSITY,
            DT,
            settings.damping * damping,
            -settings.gravity * self.gravity * UP,
            [_grip(self.mesh, self.shape.hold), floor] if is_held else [floor],
            stiffness_damping=settings.damping * _STIFFNESS_DAMPING,
        )


def floor_under(points: Floats, hold: Floats) -> float:
    return float(points[:, 1].min() - _CLEARANCE * SIZE * (hold[1] >= 0))


def built_toy(shape: Shape, say: Callable[[str], None]) -> Toy:
    with ThreadPoolExecutor(1) as pool:
        pool.submit(importlib.import_module, "scipy.optimize")  # while the mesher has one core
        mesh = _without_loose_parts(shape.mesh or _filled(shape), shape.hold)
    say(f"mesh     {len(mesh.tets):,} tetrahedra, for {len(shape.triangles):,} triangles")
    mu, gravity = _material(mesh, shape.hold)
    with warnings.catch_warnings(action="ignore"):  # the page gives each run's own error
        model = reduce(_body(mesh, shape.hold, mu, gravity), _TOLERANCE, _SECONDS)
    assert model.validation is not None
    say(f"reduce   {model.validation.error:.1%} off full order when it is carried gently")
    return Toy(shape, mesh, mu, gravity, model)


def _filled(shape: Shape) -> TetMesh:
    try:
        return TetMesh.from_surface(shape.vertices, shape.triangles, resolution=_RESOLUTIONS[0])
    except InputError:
        return TetMesh.from_surface(shape.vertices, shape.triangles, resolution=_RESOLUTIONS[1])


def _grip(mesh: TetMesh, hold: Floats) -> Grip:
    depths = mesh.points @ hold
    # A grip of too few vertices would be a hinge.
    edge = min(
        depths.max() - _HELD_SHARE * np.ptp(depths),
        np.sort(depths)[-min(8, len(depths) // 2)] - 1e-6,
    )
    return Grip(edge * hold, -hold)


def _body(mesh: TetMesh, hold: Floats, mu: float, gravity: float = 0) -> Solid:
    material, grips = Corotated(mu, _LAM_OVER_MU * mu), [_grip(mesh, hold)]
    with warnings.catch_warnings(action="ignore"):  # loose parts are judged here
        return Solid(mesh, material, DENSITY, DT, _HELD_DAMPING, -gravity * UP, grips)


def _material(mesh: TetMesh, hold: Floats) -> tuple[float, float]:
    """The shear modulus and the gravity."""
    unit = _body(mesh, hold, 1)
    response = compliance(mesh, unit.material, 1e-6 * mesh.vertex_volumes, unit.free)
    weights = (np.outer(unit.masses, _GRAVITY * down) for down in np.eye(3))
    mu = max(np.linalg.norm(response(weight), axis=1).max() for weight in weights) / (_SAG * SIZE)
    # Substeps grow with the root of the modulus.
    work = len(mesh.tets) * _body(mesh, hold, 1e4).substeps * (mu / 1e4) ** 0.5
    softening = min((_MOST_WORK / work) ** 2, 1)
    return float(softening * mu), float(softening * _GRAVITY)


def _without_loose_parts(mesh: TetMesh, hold: Floats) -> TetMesh:
    """A small one, such as an eye, is carried along by the body next to it."""
    parts = components(mesh.tets[:, [0, 1, 0, 2, 0, 3]].reshape(-1, 2), len(mesh.points))
    kept = np.isin(parts, parts[_body(mesh, hold, 1).held])[mesh.tets[:, 0]]
    if (loose := mesh.volumes[~kept].sum() / mesh.volume) > _LARGEST_LOOSE_SHARE:
        raise InputError(
            f"the shape has {parts.max() + 1} separate parts, and {loose:.0%} of its volume is in "
            "such as nothing holds. Join them, or hold another side with --hold."
        )
    used, tets = np.unique(mesh.tets[kept], return_inverse=True)
    return TetMesh(mesh.points[used], tets.reshape(-1, 4))
