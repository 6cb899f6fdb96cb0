"""Cubature (An, Kim and James, 2008): few tetrahedra whose weighted forces on the free modes match
those of the whole mesh, in the training runs' states.

A rule is fitted within a pool. Then every tetrahedron is priced by the work that it would do
against what the rule misses, and the best join the pool for the next fit.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..base import TINY, Floats, Indices, InputError, core, with_ones
from ..mechanics import native_elements, native_material, restoring_stresses
from .body_basis import MeshModes
from .pursuit import sparse_weights

# The pool has so many tetrahedra for each of the rule, within this range.
_POOL_PER_ELEMENT, _POOL_RANGE = 6, (1000, 2000)
# The states in which all tetrahedra are priced, and those that are decoded at a time.
_PRICED_STATES, _STATES_AT_ONCE = 16, 32
# Of the stiffness. At 1, a force counts by how far it moves a body at rest; at ½, by its energy.
_COMPLIANCE_POWER = 0.75
# With more than so many free modes, a state is judged by its softest and by random mixtures of
# the others.
_MOST_MODES, _SOFTEST, _MIXTURES = 48, 14, 10
# Of a displacement, whose forces are then linear in it.
_TINY = 1e-4
# The stiffness of the modes is estimated on so many elements.
_STIFFNESS_ELEMENTS = 1024


class ElementFit:
    """The ECSW fit in `states` (S, count) of the basis, each with its ratio lam / mu.

    The forces' part that is linear in the displacement counts by the factor `linear`.
    """

    def __init__(self, basis: MeshModes, states: Floats, ratios: Floats, linear: float) -> None:
        self._basis, self._mesh, self._ratios, self._linear = basis, basis.mesh, ratios, linear
        self._elements = native_elements(basis.mesh, basis.material)
        self._states = with_ones(states).astype(np.float32)
        self._free = slice(basis.prescribed, basis.count)
        self._modes = basis.everywhere().reshape(-1, basis.count + 1)
        self._chances = self._mesh.volumes / self._mesh.volume
        self._metrics = self._sketched(self._compliance())
        self._target = (self._exact_forces()[:, None] @ self._metrics).ravel()

    def rule(self, count: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
        """The tetrahedra, and the shares of the body that they stand for."""
        size = max(int(np.clip(_POOL_PER_ELEMENT * count, *_POOL_RANGE)), 3 * count)
        total = len(self._chances)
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

    def _counted(self, forces: Callable[[Floats], Floats], field: Floats) -> Floats:
        if self._linear == 1:
            return forces(field)
        return forces(field) - (1 - self._linear) / _TINY * forces(_TINY * field)

    def _law(self, ratio: float) -> core.Material:
        return native_material(self._basis.material, 1, ratio)

    def _forces(self, ratio: float, field: Floats) -> Floats:
        rest = self._mesh.points
        found = self._elements.forces(rest + field, rest, self._law(ratio))
        if found is None:
            raise InputError("the runs' forces overflow 32-bit floats. Check their units.")
        return np.asarray(found)

    def _exact_forces(self) -> Floats:
        found = []
        for first in range(0, len(self._states), _STATES_AT_ONCE):
            fields = self._displacements(self._states[first : first + _STATES_AT_ONCE])
            for field, ratio in zip(fields, self._ratios[first:], strict=False):
                field[:] = self._counted(partial(self._forces, ratio), field)
            found.append(fields.reshape(len(fields), -1) @ self._modes)
        return np.asarray(np.concatenate(found)[:, self._free] / self._mesh.volume)

    def _compliance(self) -> Floats:
        """A wrong force on a soft mode moves the body further than one on a stiff mode."""
        quantiles = (np.arange(_STIFFNESS_ELEMENTS) + 0.5) / _STIFFNESS_ELEMENTS
        some = self._chances.cumsum()[:-1].searchsorted(quantiles)
        slopes = self._basis.slopes(some)[..., self._free].astype(float)
        rows = slopes.reshape(9 * len(some), slopes.shape[-1])
        stiffnesses, axes = np.linalg.eigh(rows.T @ rows)
        if not stiffnesses.any():
            return axes.astype(np.float32)
        floor = stiffnesses[stiffnesses > 1e-4 * stiffnesses[-1]][0]
        return np.asarray(axes * (1 + stiffnesses / floor) ** -_COMPLIANCE_POWER, np.float32)

    def _sketched(self, metric: Floats) -> Floats:
        """(states, free modes, tests), or one for all states."""
        if len(metric) <= _MOST_MODES:
            return metric[None]
        shape = len(self._states), len(metric) - _SOFTEST, _MIXTURES
        signs = (
            np.random.default_rng(0).choice(np.array([-1, 1], np.float32), shape) / _MIXTURES**0.5
        )
        softest = np.broadcast_to(metric[:, :_SOFTEST], (shape[0], len(metric), _SOFTEST))
        return np.concatenate([softest, metric[:, _SOFTEST:] @ signs], axis=2)

    def _columns(self, tets: Indices) -> Floats:
        """(tets, states · tests): their forces for each volume."""
        slopes = self._basis.slopes(tets).reshape(len(tets), 9, -1)
        gradients = (self._states @ slopes.reshape(9 * len(tets), -1).T).reshape(
            -1, len(tets), 3, 3
        )
        for gradient, ratio in zip(gradients, self._ratios, strict=True):
            law = partial(restoring_stresses, self._basis.material, (1, ratio), tets=tets)
            gradient[:] = self._counted(law, gradient)
        stresses = gradients.reshape(-1, len(tets), 9).swapaxes(0, 1)
        if len(self._metrics) == 1:
            return (stresses @ (slopes[..., self._free] @ self._metrics)).reshape(len(tets), -1)
        forces = (stresses @ slopes[..., self._free]).swapaxes(0, 1)
        return (forces @ self._metrics).swapaxes(0, 1).reshape(len(tets), -1)

    def _works(self, law: core.Material, motion: Floats, field: Floats) -> Floats:
        return np.asarray(self._elements.works(law, field, motion), float)

    def _gains(self, missed: Floats, rng: np.random.Generator) -> Floats:
        """The share of the squared residual that each tetrahedron could remove, roughly."""
        some = rng.permutation(len(self._states))[:_PRICED_STATES]
        motions = np.zeros_like(self._states[some])
        against = self._metrics @ missed.reshape(len(self._states), -1, 1)
        motions[:, self._free] = against[some, :, 0]
        works, squares = np.zeros((2, len(self._chances)))
        moves = self._displacements(motions / (np.abs(motions).max() or 1))
        for state, field, move in zip(
            some, self._displacements(self._states[some]), moves, strict=True
        ):
            law = self._law(self._ratios[state])
            work = self._counted(partial(self._works, law, move), field) / self._chances
            works += work
            squares += work * work
        return np.asarray(self._chances * (works.clip(0) ** 2 / (squares + TINY)) ** 2)


def _drawn(chances: Floats, count: int, rng: np.random.Generator) -> Indices:
    """A draw of `count` distinct indices by their `chances`, as a race of exponential clocks."""
    return np.argpartition(-chances / rng.exponential(size=len(chances)), count)[:count]
