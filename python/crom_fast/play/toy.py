"""A shape made into an elastic body, with a model of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base import Floats, InputError, progress_bar
from ..data import Model
from ..geometry import TetMesh, components
from ..problems import Corotated, Grip, Solid, compliance, explore
from ..reduction import reduce
from .shape import SIZE, Shape

DT, DAMPING, DENSITY = 1 / 60, 2.0, 1000.0
_LAM_OVER_MU, _GRAVITY = 2, 9.81
_HELD_SHARE, _LARGEST_LOOSE_SHARE = 0.06, 0.05
# Of the size: how far the body would sag if gravity came from its weakest side.
_SAG = 0.15
# Tetrahedra times substeps. A body that would need more is made softer, in a weaker gravity.
_MOST_WORK = 1.2e6
# A frame must keep up with the screen, and the eye forgives a few percent.
_TOLERANCE, _SECONDS = 0.06, 45


@dataclass(frozen=True)
class Toy:
    shape: Shape
    mesh: TetMesh
    up: Floats
    hold: Floats
    """The side that is held."""
    mu: float
    gravity: float
    model: Model

    def body(self, stiffness: float = 1, damping: float = DAMPING, gravity: float = 1) -> Solid:
        """The stiffness and the gravity are multiples of the toy's own."""
        pull = -gravity * self.gravity * self.up
        return _body(self.mesh, self.hold, stiffness * self.mu, damping, pull)


def built_toy(shape: Shape, up: Floats, hold: Floats, say: Callable[[str], None]) -> Toy:
    with progress_bar("meshing", None):
        mesh = shape.mesh or TetMesh.from_surface(shape.vertices, shape.triangles)
    mesh = _without_loose_parts(mesh, hold)
    say(f"mesh     {len(mesh.tets):,} tetrahedra, for {len(shape.triangles):,} triangles")
    mu, gravity = _material(mesh, hold)
    runs = explore(_body(mesh, hold, mu, DAMPING, -gravity * up))
    say(f"explore  {len(runs)} runs under random pokes, at a shear modulus of {mu:,.0f} Pa")
    model = reduce(runs, _TOLERANCE, _SECONDS)
    assert model.validation is not None
    say(f"reduce   r = {model.latent_dim}, {model.validation.error:.1%} on pokes not trained on")
    return Toy(shape, mesh, up, hold, mu, gravity, model)


def _body(mesh: TetMesh, hold: Floats, mu: float, damping: float, gravity: Floats) -> Solid:
    depths = mesh.points @ hold
    # A grip of too few vertices would be a hinge.
    edge = min(
        depths.max() - _HELD_SHARE * np.ptp(depths),
        np.sort(depths)[-min(8, len(depths) // 2)] - 1e-6,
    )
    material, grip = Corotated(mu, _LAM_OVER_MU * mu), Grip(edge * hold, -hold)
    return Solid(mesh, material, DENSITY, DT, damping, gravity, [grip])


def _material(mesh: TetMesh, hold: Floats) -> tuple[float, float]:
    """The shear modulus and the gravity."""
    unit = _body(mesh, hold, 1, 0, np.zeros(3))
    response = compliance(mesh, unit.material, 1e-6 * mesh.vertex_volumes, unit.free)
    weights = (np.outer(unit.masses, _GRAVITY * down) for down in np.eye(3))
    mu = max(np.linalg.norm(response(own), axis=1).max() for own in weights) / (_SAG * SIZE)
    # Substeps grow with the root of the modulus.
    work = len(mesh.tets) * _body(mesh, hold, 1e4, 0, np.zeros(3)).substeps * (mu / 1e4) ** 0.5
    softening = min((_MOST_WORK / work) ** 2, 1)
    return float(softening * mu), float(softening * _GRAVITY)


def _without_loose_parts(mesh: TetMesh, hold: Floats) -> TetMesh:
    """A small one, such as an eye, is carried along by the body next to it."""
    parts = components(mesh.tets[:, [0, 1, 0, 2, 0, 3]].reshape(-1, 2), len(mesh.points))
    kept = np.isin(parts, parts[_body(mesh, hold, 1, 0, np.zeros(3)).held])[mesh.tets[:, 0]]
    if (loose := mesh.volumes[~kept].sum() / mesh.volume) > _LARGEST_LOOSE_SHARE:
        raise InputError(
            f"the shape has {parts.max() + 1} separate parts, and {loose:.0%} of its volume is in "
            "such as nothing holds. Join them, or hold another side with --hold."
        )
    used, tets = np.unique(mesh.tets[kept], return_inverse=True)
    return TetMesh(mesh.points[used], tets.reshape(-1, 4))
