"""Elastic materials and their forces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..base import ArrayLike, Floats, InputError, Memo, checks, core, cuda
from ..geometry import TetMesh

# Each mesh's native elements, by device and grading.
_elements = Memo[Any]()


@dataclass(frozen=True, eq=False)
class Material:
    """An isotropic elastic material, with the Lamé parameters of its small strains in Pa.

    On a mesh, either may be an array with one value for each tetrahedron.
    """

    mu: Any
    lam: Any
    _law: ClassVar[core.Law]

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", checks.per_element("the shear modulus mu", self.mu, above=0))
        object.__setattr__(self, "lam", checks.per_element("lam", self.lam))
        if np.ndim(self.mu) and np.ndim(self.lam) and len(self.mu) != len(self.lam):
            raise InputError(f"mu has {len(self.mu)} values, but lam has {len(self.lam)}.")
        if np.any(bad := 3 * self.lam + 2 * self.mu <= 0):
            mu, lam = (
                modulus.flat[np.argmax(bad)] for modulus in np.broadcast_arrays(self.mu, self.lam)
            )
            raise InputError(
                f"lam = {lam:g} makes the bulk modulus negative or zero. "
                f"It must be above -2 mu / 3 = {-2 * mu / 3:g}."
            )

    @cached_property
    def moduli(self) -> tuple[float, float]:
        """The largest mu and lam."""
        return float(np.max(self.mu)), float(np.max(self.lam) or np.min(self.lam))

    @cached_property
    def grading(self) -> Floats | None:
        """(tets, 2): each one's shares of the `moduli`. None if one number serves for each."""
        if not (np.ndim(self.mu) or np.ndim(self.lam)):
            return None
        mu, lam = self.moduli
        shares = np.broadcast_arrays(self.mu / mu, self.lam / lam if lam else 1)
        return checks.frozen(np.column_stack(shares).astype(np.float32))

    def native(self) -> core.Material:
        return core.Material(self._law, *self.moduli)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Material) or type(other) is not type(self):
            return NotImplemented
        return np.array_equal(self.mu, other.mu) and np.array_equal(self.lam, other.lam)

    def __hash__(self) -> int:
        return hash(self.moduli)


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
    return core.Material(_law_of(like), mu, lam)


def law_number(material: Material) -> int:
    """The law as a table names it."""
    return int(_law_of(material).value)


def _law_of(material: Material) -> core.Law:
    return material._law


def elastic_forces(
    mesh: TetMesh, positions: ArrayLike, material: Material, device: str = "cpu"
) -> Floats:
    """The forces (N, 3) on the mesh's vertices when they are moved to `positions`."""
    checks.instance("mesh", mesh, TetMesh)
    checks.instance("material", material, Material)
    require_one_each(mesh, mu=material.mu, lam=material.lam)
    if (device := cuda.checked_device(device)) == "cpu":
        moved = checks.unchecked_floats("positions", positions, mesh.points.shape, None)
        forces = native_elements(mesh, material).forces(moved, mesh.points, material.native())
    else:
        call = cuda.Call(device, positions)
        located = call.read("positions", positions, mesh.points.shape)
        forces, address = call.write(mesh.points.shape)
        native_elements(mesh, material, device).forces(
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


def require_one_each(mesh: TetMesh, **values: Any) -> None:
    for name, value in values.items():
        if np.ndim(value) and len(value) != len(mesh.tets):
            raise InputError(
                f"{name} has {len(value)} values, but the mesh has {len(mesh.tets)} tetrahedra. "
                "Give one number, or one for each."
            )


def native_elements(mesh: TetMesh, material: Material, device: str = "cpu") -> Any:
    def make() -> Any:
        if device == "cpu":
            return core.Elements(mesh.points, mesh.tets, material.grading)
        host = native_elements(mesh, material)
        return core.DeviceMesh(cuda.gpu_number(device), host, mesh.points)

    return _elements.get(mesh, (device, material.grading), make)
