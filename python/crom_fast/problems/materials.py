"""Elastic materials and their forces."""

from dataclasses import dataclass
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from ..base import ArrayLike, Floats, InputError, checks, core, cuda
from ..geometry import TetMesh

# Each mesh's native elements, by device.
_elements: WeakKeyDictionary[TetMesh, dict[str, Any]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Material:
    """An isotropic elastic material, with the Lamé parameters of its small strains in Pa."""

    mu: float
    lam: float
    _law: ClassVar[core.Law]

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", checks.number("the shear modulus mu", self.mu, above=0))
        object.__setattr__(self, "lam", checks.number("lam", self.lam))
        if 3 * self.lam + 2 * self.mu <= 0:
            raise InputError(
                f"lam = {self.lam:g} makes the bulk modulus negative or zero. "
                f"It must be above -2 mu / 3 = {-2 * self.mu / 3:g}."
            )

    def native(self) -> core.Material:
        return core.Material(self._law, self.mu, self.lam)


class Corotated(Material):
    """Corotated elasticity, P = 2 mu (F - R) + lam tr(RᵀF - I) R."""

    _law = core.Law.corotated


class NeoHookean(Material):
    """Stable neo-Hookean elasticity (Smith, de Goes and Kim, 2018), which survives inversion.

    P = 4/3 mu |F|² / (|F|² + 1) F + ((lam + 5/6 mu) (det F - 1) - mu) cof F
    """

    _law = core.Law.neo_hookean


def native_material(like: Material, mu: float, lam: float) -> core.Material:
    """The same law with any moduli, even such as no material has."""
    return core.Material(like._law, mu, lam)


def elastic_forces(
    mesh: TetMesh, positions: ArrayLike, material: Material, device: str = "cpu"
) -> Floats:
    """The forces (N, 3) on the mesh's vertices when they are moved to `positions`."""
    checks.instance("mesh", mesh, TetMesh)
    checks.instance("material", material, Material)
    if (device := cuda.checked_device(device)) == "cpu":
        moved = checks.unchecked_floats("positions", positions, mesh.points.shape, None)
        forces = native_elements(mesh, device).forces(moved, mesh.points, material.native())
    else:
        call = cuda.Call(device, positions)
        located = call.read("positions", positions, mesh.points.shape)
        forces, address = call.write(mesh.points.shape)
        native_elements(mesh, device).forces(
            call.stream, material.native(), located.native, address
        )
        forces = forces if call.finish() else None
    if forces is None:
        checks.floats("positions", positions)
        raise InputError(
            "the forces overflowed 32-bit floats. Check the units of the mesh and the material."
        )
    checked: Floats = forces
    return checked


def native_elements(mesh: TetMesh, device: str = "cpu") -> Any:
    known = _elements.setdefault(mesh, {})
    if device not in known:
        host = known.get("cpu") or core.Elements(mesh.points, mesh.tets)
        on_cpu = device == "cpu"
        known[device] = (
            host if on_cpu else core.DeviceMesh(cuda.gpu_number(device), host, mesh.points)
        )
    return known[device]
