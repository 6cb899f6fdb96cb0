"""A solid's small vibrations, and how its shapes curve at larger amplitudes."""

import numpy as np

from ..base import TINY, Floats, Indices, definite_solver, unknowns_of
from ..geometry import TetMesh
from .materials import Material, elastic_forces
from .statics import rest_stiffness

# Of the largest squared frequency: the shift that makes the stiffness definite, and the square
# below which a mode is no vibration but a part that is loose.
_SHIFT, _LOOSE = 1e-11, 1e-13
_KRYLOV_BLOCKS = 4
# Forces are differenced at shapes whose largest gradient is this.
_PROBED_GRADIENT = 0.05


class Vibrations:
    """The modes of a body whose `free` vertices move. If that is all, rigid motion is left out.

    A *shape* is a column (3 N,) of displacements times the roots of the vertices' shares of the
    mass, so that its length is their root mean square. `modes` are the lowest `count` of
    `stiffness` shape = `squares` shape.
    """

    def __init__(
        self, mesh: TetMesh, material: Material, masses: Floats, free: Indices, count: int
    ) -> None:
        from scipy import sparse

        self.mesh, self._material, self._mass = mesh, material, float(masses.sum())
        self.shares = masses / self._mass
        self.arms = mesh.points - self.shares @ mesh.points
        self._roots = np.sqrt(self.shares).repeat(3)[:, None]
        self._inverse_roots = (self._roots > 0) / np.where(self._roots, self._roots, 1)
        scale = sparse.diags_array(self._inverse_roots[:, 0] / self._mass**0.5)
        self.stiffness = (scale @ rest_stiffness(mesh, material) @ scale).tocsr()
        self._unknowns = unknowns_of(free, 3)
        free_stiffness = self.stiffness[self._unknowns][:, self._unknowns]
        top = self.stiffness.diagonal().max()
        self._solve = definite_solver(
            free_stiffness + _SHIFT * top * sparse.eye_array(free_stiffness.shape[0])
        )
        is_free = len(free) == np.count_nonzero(masses)
        self._known = self.shapes(rigid_fields(self.arms, self.shares))[:, : 6 * is_free]
        squares, self.modes = self._lowest(count)
        self._known = np.hstack([self._known, self.modes])
        firm = squares > _LOOSE * top
        self.has_loose_parts = not firm.all()
        self.squares = np.maximum(squares, squares[firm].min(initial=top))

    def shapes(self, fields: Floats) -> Floats:
        """The shapes of displacements (N, 3, K), or the loads for `response` of accelerations."""
        return np.asarray(self._roots * fields.reshape(len(self._roots), -1))

    def fields(self, shapes: Floats) -> Floats:
        return np.asarray(self._inverse_roots * shapes).reshape(len(self.shares), 3, -1)

    def _beyond_known(self, shapes: Floats) -> Floats:
        return np.asarray(shapes - self._known @ (self._known.T @ shapes))

    def _residual_response(self, loads: Floats) -> Floats:
        found = np.zeros(loads.shape)
        found[self._unknowns] = self._solve(self._beyond_known(loads)[self._unknowns])
        return self._beyond_known(found)

    def _lowest(self, count: int) -> tuple[Floats, Floats]:
        """The lowest eigenpairs, by Rayleigh-Ritz on a block Krylov space of the inverse."""
        block: Floats = np.random.default_rng(0).standard_normal((len(self._roots), count + 4))
        space = block[:, :0]
        for _ in range(_KRYLOV_BLOCKS):
            block = orthonormal_columns(self._residual_response(block), space)
            space = np.hstack([space, block])
        squares, mixes = np.linalg.eigh(space.T @ (self.stiffness @ space))
        return squares[:count], space @ mixes[:, :count]

    def response(self, loads: Floats, inertia: Floats | float = 0) -> Floats:
        """The shapes that balance the loads. Each one's `inertia` adds to the modes' squares."""
        modal = self.modes.T @ loads / (self.squares[:, None] + inertia)
        return np.asarray(self.modes @ modal + self._residual_response(loads))

    def gradients(self, shapes: Floats, tets: Indices) -> Floats:
        """(tets, 3, 3, K)"""
        flat = self.fields(shapes).reshape(len(self.shares), -1)
        rows = unknowns_of(tets, 3)
        return np.asarray(self.mesh.gradient[rows] @ flat).reshape(len(tets), 3, 3, -1)

    def _forces(self, shapes: Floats) -> Floats:
        fields = np.moveaxis(self.fields(shapes), 2, 0)
        found = [elastic_forces(self.mesh, self.mesh.points + u, self._material) for u in fields]
        return np.asarray(np.reshape(found, (len(found), -1)).T * self._inverse_roots / self._mass)

    def corrections(
        self, shapes: Floats, largest: Floats, inertia: Floats
    ) -> tuple[Floats, Floats]:
        """The terms of second and of third order that keep the shapes' faster modes in balance.

        The first are modal derivatives (Barbič and James, 2005). `largest` is each one's gradient.
        """
        small = _PROBED_GRADIENT / largest
        probe = small * shapes
        second = self.response((self._forces(probe) + self._forces(-probe)) / 2, inertia)
        odd = (self._forces(second + probe) - self._forces(second - probe)) / 2
        third = self.response(odd + self.stiffness @ probe, inertia)
        return second / small**2, third / small**3


def rigid_fields(arms: Floats, shares: Floats) -> Floats:
    """(N, 3, 6): shifts and small rotations, mass-orthonormal, for `arms` from its centre."""
    rotations = np.cross(np.eye(3), arms[:, None]).swapaxes(1, 2)
    inertia = np.einsum("n,nci,ncj->ij", shares, rotations, rotations)
    rotations = rotations @ np.linalg.inv(np.linalg.cholesky(inertia)).T
    return np.concatenate([np.broadcast_to(np.eye(3), rotations.shape), rotations], axis=2)


def orthonormal_columns(columns: Floats, known: Floats) -> Floats:
    """A basis of what the columns add to the `known` ones, which are orthonormal."""
    columns = columns / (np.linalg.norm(columns, axis=0) + TINY)
    for faintest in (1e-13, 0.25):  # the second pass mends the first one's rounding
        columns = columns - known @ (known.T @ columns)
        energies, mixes = np.linalg.eigh(columns.T @ columns)
        kept = energies > faintest
        columns = columns @ (mixes[:, kept] / np.sqrt(energies[kept]))
    return np.asarray(columns)
