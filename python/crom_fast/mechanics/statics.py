"""A solid's stresses, and its response to forces at small strain."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import Floats, Indices, Sparse, core, rough_solver, unknowns_of
from ..geometry import TetMesh
from .materials import Material, native_material


def restoring_stresses(
    material: Material, moduli: tuple[float, float], gradients: Floats, tets: Indices | slice
) -> Floats:
    """Minus the first Piola-Kirchhoff stress in these `tets`, had the material these `moduli`."""
    if material.grading is None:
        return core.restoring_stresses(native_material(material, *moduli), gradients)
    shares = material.grading[tets, :, None, None]
    by_mu = core.restoring_stresses(native_material(material, moduli[0], 0), gradients)
    by_lam = core.restoring_stresses(native_material(material, 0, moduli[1]), gradients)
    return np.asarray(shares[:, 0] * by_mu + shares[:, 1] * by_lam)


def cauchy_stress(mesh: TetMesh, material: Material, displacement: Floats) -> Floats:
    gradients = (mesh.gradient @ displacement).reshape(-1, 3, 3).swapaxes(1, 2)
    stress = -restoring_stresses(material, material.moduli, gradients, slice(None))
    f = gradients + np.eye(3)
    swelling = np.einsum("ei,ei->e", f[:, 0], np.cross(f[:, 1], f[:, 2]))
    pushed = stress @ f.swapaxes(1, 2)
    with np.errstate(divide="ignore", invalid="ignore"):  # an element may be crushed flat
        return np.asarray((pushed + pushed.swapaxes(1, 2)) / (2 * swelling[:, None, None]))


def rest_stiffness(mesh: TetMesh, material: Material) -> Sparse:
    """The stiffness matrix (3 N, 3 N) at small strain, with a vertex's components together."""
    from scipy import sparse

    along = [mesh.gradient[axis::3] for axis in range(3)]

    def products(modulus: Any) -> list[list[Sparse]]:
        weights = sparse.diags_array(modulus * mesh.volumes)
        return [[a.T @ weights @ b for b in along] for a in along]

    mu, lam = products(material.mu), products(material.lam)
    laplacian = mu[0][0] + mu[1][1] + mu[2][2]
    blocks = [[lam[i][j] + mu[j][i] + (i == j) * laplacian for j in range(3)] for i in range(3)]
    by_vertex = np.arange(mesh.points.size).reshape(3, -1).T.ravel()
    return sparse.csr_array(sparse.block_array(blocks))[by_vertex][:, by_vertex]


def compliance(
    mesh: TetMesh, material: Material, springs: Floats, free: Indices
) -> Callable[[Floats], Floats]:
    """The map from forces (N, 3) to displacements, with a spring on each `free` vertex."""
    from scipy import sparse

    unknowns = unknowns_of(free, 3)
    matrix = rest_stiffness(mesh, material) + sparse.diags_array(springs.repeat(3))
    solve = rough_solver(matrix.tocsr()[unknowns][:, unknowns], definite=True)

    def displacement(forces: Floats) -> Floats:
        found = np.zeros(forces.shape)
        found[free] = solve(forces[free].astype(float).ravel()).reshape(-1, 3)
        return found

    return displacement
