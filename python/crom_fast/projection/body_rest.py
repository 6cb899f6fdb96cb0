"""A projected body's stiffness at rest, from which its implicit step starts."""

import numpy as np

from ..base import Floats, Indices, Memo, core
from ..problems import Solid
from .body_basis import BodyBasis

# Of its amplitude, by a mode that is too fast for the step. Less costs accuracy in the others.
# From 0.7 on, the ringing after a jerk can feed a slender body's swing without end.
_KEPT = 0.5
# The cubature's range: so many times the training runs' energy, or else that of this strain.
_ENERGY_MARGIN, _SMALL_STRAIN = 5, 0.1
_TETS_AT_ONCE = 1024


class RestStiffness:
    """For a unit mu and a unit lam, over the modes and then the mean. It is integrated exactly, so
    that the rule of `tets` and `shares` need stand only for the rest of the forces.

    `states` are coefficients along the training runs.
    """

    def __init__(self, basis: BodyBasis, tets: Indices, shares: Floats, states: Floats) -> None:
        self._free, self._states = slice(basis.prescribed, None), states
        self._exact = exact_stiffness(basis)
        self._missed = self._exact - _integrated(basis, tets, shares)
        self._known = Memo[tuple[core.RestMatrices, Floats]]()

    def matrices(self, body: Solid, dt: float, springs: Floats) -> tuple[core.RestMatrices, Floats]:
        """Also the constant force that the rule misses. The handles add springsᵀ springs."""
        moduli = np.array(body.material.moduli) / body.mean_density

        def make() -> tuple[core.RestMatrices, Floats]:
            stiffness = np.tensordot(moduli, self._exact, 1)[:-1, :-1]
            missed = -np.tensordot(moduli, self._missed, 1)[:-1]
            trained = np.einsum("si,si->s", self._states @ stiffness, self._states).max()
            edge = max(_ENERGY_MARGIN * trained, 2 * moduli[0] * _SMALL_STRAIN**2)
            spans = core.implicit_span(_KEPT) * dt, dt
            held = stiffness + springs.T @ springs
            inverses = (self._inverse(held, (1 + body.damping * h) / h**2) for h in spans)
            rest = core.RestMatrices(_KEPT, *inverses, missed[:, :-1], stiffness / edge)
            return rest, missed[:, -1]

        return self._known.get(self, (moduli, body.damping, dt, springs), make)

    def _inverse(self, stiffness: Floats, inertia: float) -> Floats:
        own, inverse = stiffness[self._free, self._free], np.zeros_like(stiffness)
        inverse[self._free, self._free] = np.linalg.inv(own + inertia * np.eye(len(own)))
        return inverse


def exact_stiffness(basis: BodyBasis) -> Floats:
    """(2, count + 1, count + 1)"""
    shares, tets = basis.mesh.volumes / basis.mesh.volume, np.arange(len(basis.mesh.tets))
    parts = np.array_split(tets, 1 + len(tets) // _TETS_AT_ONCE)
    return np.asarray(sum(_integrated(basis, some, shares[some]) for some in parts))


def _integrated(basis: BodyBasis, tets: Indices, shares: Floats) -> Floats:
    slopes, amounts = basis.slopes(tets).astype(float), basis.amounts(tets, shares)
    strains = (slopes + slopes.swapaxes(1, 2)) * np.sqrt(amounts[:, 0, None, None, None] / 2)
    strains, swellings = strains.reshape(-1, basis.count + 1), np.einsum("eiik->ek", slopes)
    return np.array([strains.T @ strains, (swellings * amounts[:, 1:]).T @ swellings])
