"""Elastic materials and their forces."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats
from .errors import InputError
from .geometry.mesh import TetMesh


@dataclass(frozen=True)
class Corotated:
    """Corotated elasticity, P = 2 mu (F - R) + lam tr(RᵀF - I) R, with Lamé parameters in Pa."""

    mu: float
    lam: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", _checks.number("the shear modulus mu", self.mu, above=0))
        object.__setattr__(self, "lam", _checks.number("lam", self.lam))
        if 3 * self.lam + 2 * self.mu <= 0:
            raise InputError(
                f"lam = {self.lam:g} makes the bulk modulus negative or zero. "
                f"It must be above -2 mu / 3 = {-2 * self.mu / 3:g}."
            )


def elastic_forces(mesh: TetMesh, positions: ArrayLike, material: Corotated) -> Floats:
    """The forces (N, 3) on the mesh's vertices when they are moved to `positions`."""
    _checks.instance("mesh", mesh, TetMesh)
    _checks.instance("material", material, Corotated)
    moved = _checks.unchecked_floats("positions", positions, mesh.points.shape, None)
    forces = mesh._elements.forces(moved, mesh.points, material.mu, material.lam)
    if forces is None:
        _checks.floats("positions", moved)
        raise InputError(
            "the forces overflowed 32-bit floats. Check the units of the mesh and the material."
        )
    return forces
