"""Elastic materials and their forces."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _checks, _core, _cuda
from ._checks import Floats
from .errors import InputError
from .geometry.mesh import TetMesh


@dataclass(frozen=True)
class Material(ABC):
    """An isotropic elastic material, with the Lamé parameters of its small strains in Pa."""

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

    @abstractmethod
    def _native(self) -> _core.Material: ...


class Corotated(Material):
    """Corotated elasticity, P = 2 mu (F - R) + lam tr(RᵀF - I) R."""

    def _native(self) -> _core.Material:
        return _core.Material(_core.Law.corotated, self.mu, self.lam)


class NeoHookean(Material):
    """Stable neo-Hookean elasticity (Smith, de Goes and Kim, 2018), which survives inversion.

    P = 4/3 mu |F|² / (|F|² + 1) F + ((lam + 5/6 mu) (det F - 1) - mu) cof F
    """

    def _native(self) -> _core.Material:
        return _core.Material(_core.Law.neo_hookean, self.mu, self.lam)


def elastic_forces(
    mesh: TetMesh, positions: ArrayLike, material: Material, device: str = "cpu"
) -> Floats:
    """The forces (N, 3) on the mesh's vertices when they are moved to `positions`."""
    _checks.instance("mesh", mesh, TetMesh)
    _checks.instance("material", material, Material)  # type: ignore[type-abstract]
    forces: Floats | None
    if (device := _cuda.checked_device(device)) == "cpu":
        moved = _checks.unchecked_floats("positions", positions, mesh.points.shape, None)
        forces = mesh._elements.forces(moved, mesh.points, material._native())
    else:
        call = _cuda.Call(device, positions)
        located = call.read("positions", positions, mesh.points.shape)
        forces, address = call.write(mesh.points.shape)
        mesh._on_gpu(call.number).forces(call.stream, material._native(), located.native, address)
        forces = forces if call.finish() else None
    if forces is None:
        _checks.floats("positions", positions)
        raise InputError(
            "the forces overflowed 32-bit floats. Check the units of the mesh and the material."
        )
    return forces
