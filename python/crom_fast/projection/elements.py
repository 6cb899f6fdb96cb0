"""Cubature (An, Kim and James, 2008): few tetrahedra whose weighted forces on the free modes match
those of the whole mesh, in the training runs' states.

A rule is fitted within a pool. Then every tetrahedron is priced by the work that it would do
against what the rule misses, and the best join the pool for the next fit.
"""

import numpy as np

from ..base import Floats, Indices, core
from ..problems import Material, elastic_forces, native_elements
from .body_basis import BodyBasis
from .pursuit import sparse_weights

_POOL_PER_ELEMENT, _SMALLEST_POOL = 6, 1000
_PRICED_STATES, _STATES_AT_ONCE = 16, 32
# Of the stiffness. At 1, a force counts by how far it moves a body at rest; at ½, by its energy.
_COMPLIANCE_POWER = 0.75


class ElementFit:
    """`states` (S, count) are coefficients of the basis, and each has its material."""

    def __init__(self, basis: BodyBasis, states: Floats, materials: list[Material]) -> None:
        self._basis, self._mesh, self._materials = basis, basis.mesh, materials
        self._states = np.column_stack([states, np.ones(len(states))]).astype(np.float32)
        self._free = slice(basis.prescribed, basis.count)
        self._modes = basis.everywhere().reshape(-1, basis.count + 1)
        self._chances = self._mesh.volumes / self._mesh.volumes.sum()
        self._metric = self._compliance()
        self._target = (self._exact_forces() @ self._metric).ravel()

    def rule(self, count: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
        """The tetrahedra, and the shares of the body that they stand for."""
        size, total = max(_POOL_PER_ELEMENT * count, _SMALLEST_POOL), len(self._chances)
        if count >= total:
            return np.arange(total), self._chances
        pool = np.arange(total) if total <= size else _drawn(self._chances, size, rng)
        columns = self._columns(pool)
        chosen, weights = sparse_weights(columns, self._target, count)
        if not len(chosen):  # the runs were rigid, and say nothing
            return pool[:count], np.full(count, 1 / count)
        if total > size:
            gains = self._gains(self._target - weights @ columns[chosen], rng)
            gains[pool[chosen]] = 0
            pool = np.append(pool[chosen], _drawn(gains, size - len(chosen), rng))
            chosen, weights = sparse_weights(self._columns(pool), self._target, count)
        return pool[chosen], weights

    def _displacements(self, coefficients: Floats) -> Floats:
        return (coefficients @ self._modes.T).reshape(len(coefficients), -1, 3)

    def _exact_forces(self) -> Floats:
        found, mesh = [], self._mesh
        for first in range(0, len(self._states), _STATES_AT_ONCE):
            fields = self._displacements(self._states[first : first + _STATES_AT_ONCE])
            for field, material in zip(fields, self._materials[first:], strict=False):
                field[:] = elastic_forces(mesh, mesh.points + field, material)
            found.append(fields.reshape(len(fields), -1) @ self._modes)
        return np.asarray(np.concatenate(found)[:, self._free] / mesh.volumes.sum())

    def _compliance(self) -> Floats:
        """A wrong force on a soft mode moves the body further than one on a stiff mode."""
        some = self._chances.cumsum()[:-1].searchsorted((np.arange(1024) + 0.5) / 1024)
        slopes = self._basis.slopes(some)[..., self._free].astype(float)
        rows = slopes.reshape(9 * len(some), slopes.shape[-1])
        stiffnesses, axes = np.linalg.eigh(rows.T @ rows)
        if not stiffnesses.any():
            return axes.astype(np.float32)
        floor = stiffnesses[stiffnesses > 1e-4 * stiffnesses[-1]][0]
        return np.asarray(axes * (1 + stiffnesses / floor) ** -_COMPLIANCE_POWER, np.float32)

    def _columns(self, tets: Indices) -> Floats:
        """(tets, states · free modes): their forces for each volume."""
        slopes = self._basis.slopes(tets).reshape(len(tets), 9, -1)
        gradients = (self._states @ slopes.reshape(9 * len(tets), -1).T).reshape(
            -1, len(tets), 3, 3
        )
        for own, material in zip(gradients, self._materials, strict=True):
            own[:] = core.restoring_stresses(material.native(), own)
        stresses = gradients.reshape(-1, len(tets), 9).swapaxes(0, 1)
        return (stresses @ (slopes[..., self._free] @ self._metric)).reshape(len(tets), -1)

    def _gains(self, missed: Floats, rng: np.random.Generator) -> Floats:
        """For every tetrahedron, roughly how far it could lower the square of what is missed."""
        some = rng.permutation(len(self._states))[:_PRICED_STATES]
        motions = np.zeros_like(self._states[some])
        motions[:, self._free] = missed.reshape(len(self._states), -1)[some] @ self._metric.T
        elements, (works, squares) = native_elements(self._mesh), np.zeros((2, len(self._chances)))
        moves = self._displacements(motions / (np.abs(motions).max() or 1))
        for state, *fields in zip(
            some, self._displacements(self._states[some]), moves, strict=True
        ):
            work = elements.works(self._materials[state].native(), *fields)
            works += work
            squares += work * work
        return np.asarray(self._chances * (works.clip(0) ** 2 / (squares + 1e-300)) ** 2)


def _drawn(chances: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Distinct ones, by a race of exponential clocks."""
    return np.argpartition(-chances / rng.exponential(size=len(chances)), count)[:count]
