"""A decoder's modes on a mesh, rotated so that some follow the grips and the others are free."""

from abc import ABC, abstractmethod

import numpy as np

from ..base import Floats, Indices, InputError, with_ones
from ..data import ElementRule
from ..decoders import ModalField
from ..forms import Tetrahedra
from ..geometry import TetMesh
from ..mechanics import Applied, Material
from .grips import HeldPoints
from .linear_algebra import gram, orthonormal

# A mode follows the grips if it moves them by the second share of what it moves the body.
_FAINT_TRACE, _CLEAR_TRACE = 0.02, 0.3
# From the first share on it does too, unless they would drive it this many times as far as it went
# in training, plus a share of how far all modes went.
_OVERDRIVEN, _HARMLESS = 1.5, 0.01
# Of a mode's mass. With less outside the grips, it is no free mode.
_LEAST_FREE = 1e-3
# Integrated at a time, which bounds the memory of the modes' gradients.
_TETS_AT_ONCE = 1024
_VERTICES_AT_ONCE = 2048


class MeshModes(ABC):
    """Modes on a mesh's vertices: `count` displacements, the first `prescribed`, and a mean."""

    mesh: TetMesh
    material: Material
    count: int
    prescribed: int

    @abstractmethod
    def at(self, vertices: Indices) -> Floats:
        """(vertices, 3, count + 1): the modes, and then the mean."""

    def everywhere(self) -> Floats:
        """The modes and the mean (N, 3, count + 1) at all vertices, in 32 bits."""
        found = np.empty((len(self.mesh.points), 3, self.count + 1), np.float32)
        for some in np.array_split(np.arange(len(found)), 1 + len(found) // _VERTICES_AT_ONCE):
            found[some] = self.at(some)
        return found

    def slopes(self, tets: Indices) -> Floats:
        """(tets, 3, 3, count + 1): their gradients."""
        corners = self.mesh.tets[tets]
        values = self.at(corners.ravel()).reshape(len(tets), 4, -1)
        edges = self.mesh.points[corners[:, 1:]] - self.mesh.points[corners[:, :1]]
        found = np.linalg.inv(edges) @ (values[:, 1:] - values[:, :1])
        return np.ascontiguousarray(found.reshape(len(tets), 3, 3, -1).swapaxes(1, 2), np.float32)

    def amounts(self, tets: Indices, shares: Floats) -> Floats:
        """(tets, 2): their shares of the body, times theirs of the material's mu and lam."""
        grading = self.material.grading
        return np.asarray(shares[:, None] * (np.ones(2) if grading is None else grading[tets]))

    def stiffness(self, tets: Indices, shares: Floats) -> Floats:
        """(2, count + 1, count + 1): at rest, for a unit mu and a unit lam, with the mean last."""
        slopes, amounts = self.slopes(tets).astype(float), self.amounts(tets, shares)
        strains = (slopes + slopes.swapaxes(1, 2)) * np.sqrt(amounts[:, 0, None, None, None] / 2)
        strains, swellings = strains.reshape(-1, self.count + 1), np.einsum("eiik->ek", slopes)
        return np.array([strains.T @ strains, (swellings * amounts[:, 1:]).T @ swellings])

    def exact_stiffness(self) -> Floats:
        """The `stiffness` of all tetrahedra."""
        shares, tets = self.mesh.volumes / self.mesh.volume, np.arange(len(self.mesh.tets))
        parts = np.array_split(tets, 1 + len(tets) // _TETS_AT_ONCE)
        return np.asarray(sum(self.stiffness(some, shares[some]) for some in parts))


class BodyBasis(MeshModes):
    """The `prescribed` modes come first. The others are zero in the grips, orthonormal in the mean
    over its mass, and orthogonal to the first. `back` gives their coefficients from the decoder's.
    """

    def __init__(self, field: ModalField, body: Tetrahedra, rule: ElementRule) -> None:
        self.mesh, grips, motions = body.domain, body.grips, rule.motions
        if motions.shape[1] != len(grips):
            raise InputError(
                f"the samples were chosen for a body with {motions.shape[1]} grips, but this one "
                f"has {len(grips)}. Train on runs that are held like it."
            )
        self.holders = body.holders
        self.shares = body.masses / body.masses.sum()
        self.material = body.material
        self.held = HeldPoints(self.mesh.points, self.shares, self.holders, len(grips))
        self._columns = field.columns(self.mesh.points)
        self._inside, self._outside = (
            gram(self._columns, self.shares * part)
            for part in (self.holders >= 0, self.holders < 0)
        )
        whole = (self._inside + self._outside)[:-1, :-1]
        unit = orthonormal(whole, 1e-12 * whole.diagonal().max())
        traces, states = self.held.fitted(self._columns), field.coefficients(rule.states)
        rotation = self._separated(unit, motions, traces, states @ whole @ unit)
        self.back = np.linalg.pinv(unit.T @ whole @ rotation) @ unit.T @ whole
        self.count = rotation.shape[1]
        self._rotation = np.block(
            [[rotation, np.zeros((len(rotation), 1))], [np.zeros(self.count), 1]]
        )
        # In the grips every mode is made exact, or a decoder's noise would strain the body there.
        self.traces = self._rotation.T @ traces @ self._followed.T @ self._followed
        self._stray = self._rotation.T @ self._inside @ self._rotation - self.traces @ self.traces.T

    def _separated(self, unit: Floats, motions: Floats, traces: Floats, states: Floats) -> Floats:
        """The mixtures of the `unit` modes that follow the grips, and then the free ones.

        `states` are the training runs' coefficients of the `unit` modes.
        """
        span = self.held.span(motions)
        mixes, sizes, axes = np.linalg.svd(span @ traces[:-1].T @ unit)
        ways = mixes[:, : len(sizes)].T @ span
        # With few modes, a shape of the body may have a trace in the grips by chance.
        asked = _root_mean_square((self.held.coordinates(motions) - traces[-1]) @ ways.T)
        went = _root_mean_square(states @ axes.T)
        allowed = _OVERDRIVEN * went[: len(sizes)] + _HARMLESS * np.linalg.norm(went)
        held = np.sqrt(self.shares[self.held.rows].sum())
        least = held * np.where(asked <= allowed * sizes, _FAINT_TRACE, _CLEAR_TRACE)
        self.prescribed = int(np.cumprod(sizes > least).sum())
        self._followed = ways[: self.prescribed]
        driven, free = np.split(unit @ axes.T, [self.prescribed], axis=1)
        outside = self._outside[:-1, :-1]
        free = free @ orthonormal(free.T @ outside @ free, _LEAST_FREE)
        return np.hstack([driven - free @ (free.T @ outside @ driven), free])

    def at(self, vertices: Indices) -> Floats:
        columns = self._columns[vertices]
        found = (columns.reshape(-1, len(self._rotation)) @ self._rotation).reshape(
            *columns.shape[:2], -1
        )
        held = self.holders[vertices] >= 0
        found[held] = self.held.fields(vertices[held], self.traces)
        return np.asarray(found)

    def reach(self, load: Applied) -> Floats:
        """(count + 1, 3): how far each mode, and then the mean, moves the load's centre of mass."""
        held = self.holders[load.vertices] >= 0
        free = (
            np.tensordot(load.shares[~held], self._columns[load.vertices[~held]], 1)
            @ self._rotation
        )
        if not held.any():
            return np.asarray(free.T)
        gripped = self.held.fields(load.vertices[held], self.traces)
        return np.asarray((free + np.tensordot(load.shares[held], gripped, 1)).T)

    def translations(self) -> Floats:
        """(3, count): the free modes' means, by which a uniform force moves them."""
        shares = (self.shares * (self.holders < 0)).astype(np.float32)
        return np.asarray(np.tensordot(shares, self._columns, 1) @ self._rotation[:, :-1])

    def stray(self, states: Floats) -> float:
        """The root mean square by which the decoder leaves the grips' motions in these states."""
        full = with_ones(states)
        squares = np.einsum("si,ij,sj->", full, self._stray, full) / len(states)
        return float(np.sqrt(max(squares, 0) / (self.shares[self.held.rows].sum() or 1)))


def _root_mean_square(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(rows).mean(axis=0)))
