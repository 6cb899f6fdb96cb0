"""A floating body's modes and their cubature, from its mesh alone.

The basis has the lowest vibration modes, and the principal components of what else random shapes
hold. Those are the static responses to inertial loads and to pokes, with their corrections of
second and third order. The same shapes are the states in which the cubature is fitted.
"""

from typing import NamedTuple

import numpy as np

from ..base import TINY, Floats, Indices, InputError, Table, evenly_drawn, with_ones
from ..forms import Tetrahedra
from ..geometry import farthest_first
from ..mechanics import Vibrations, orthonormal_columns
from .body_basis import MeshModes
from .elements import ElementFit

# Of a basis: its vibration modes, and those whose frequency the step keeps. A free body rings more.
_VIBRATIONS, _RESOLVED = {"held": 1 / 3, "free": 0.75}, {"held": 0.67, "free": 0.9}
# A free body has so many times the modes of a held one.
_MORE_WHEN_FREE = 1.5
# Of the first basis's modes and tetrahedra: its twin's.
_TWIN_MODES, _TWIN_TETS = 0.58, 0.4
_SHAPES, _POKED_SHAPES, _POKES = 160, 80, 64
# Of the body's size.
_POKE_RADII = (0.05, 0.16)
# A shape is scaled until all but this share of the mesh is within the gradient, and the strain.
_OUTLYING, _GRADIENT, _STRAIN = 0.01, 1.2, 0.35
# The faintest shape, over that limit.
_FAINTEST = 0.25
# Modes up to about so many times a shape's frequency swing by themselves. Faster ones follow it.
_FOLLOWING = 3
# In the principal components: of a shape's energy beside its size, and of an inertial response.
_ENERGY_WEIGHT, _INERTIAL_WEIGHT = 0.05, 10
# The stiffness at rest is exact, so the cubature need only be roughly right there.
_LINEAR_SHARE = 0.05
# A shape's strain is measured on so many elements.
_STRAINED_ELEMENTS = 2048


class Size(NamedTuple):
    modes: int
    tets: int


class PlainModes(MeshModes):
    """The `fields` (N, 3, count) of a body, with no mean."""

    def __init__(self, body: Tetrahedra, fields: Floats, prescribed: int) -> None:
        self.mesh, self.material, self.prescribed = body.domain, body.material, prescribed
        self.fields, self.count = fields, fields.shape[2]
        self._columns = np.pad(fields, ((0, 0), (0, 0), (0, 1)))

    def at(self, vertices: Indices) -> Floats:
        return np.asarray(self._columns[vertices])


class Basis(NamedTuple):
    """A basis: its `shapes` (3 N, modes) as in `Vibrations`, and entries for a `FloatingRule`."""

    shapes: Floats
    entries: Table


class FloatingModes:
    """The modes of a `body` as its grips hold it. Each grip but the first prescribes twelve."""

    def __init__(self, body: Tetrahedra, size: Size, seed: int) -> None:
        if not len(body.free):
            raise InputError("the grips hold every vertex, so the body cannot deform.")
        if not body.grips:
            size = size._replace(modes=round(_MORE_WHEN_FREE * size.modes))
        self._body, self._size, self._rng = body, size, np.random.default_rng(seed)
        self._way = "held" if body.grips else "free"
        count = round(_VIBRATIONS[self._way] * size.modes)
        self.vibrations = Vibrations(body.domain, body.material, body.masses, body.free, count)
        self.prescribed = self._constraint_modes()
        self._inertial = self._inertial_responses()
        self._driven, linear = self._random_shapes()
        self._states, self._components = self._curved(linear)

    def _constraint_modes(self) -> Floats:
        """The static shapes for each entry of a grip's affine displacement (Craig and Bampton,
        1968)."""
        body, vibrations = self._body, self.vibrations
        arms = with_ones(vibrations.arms)
        held = body.holders[:, None] == np.arange(1, len(body.grips))
        shapes = vibrations.shapes(np.einsum("ng,ci,nj->ncgij", held, np.eye(3), arms))
        return np.asarray(shapes - vibrations.response(vibrations.stiffness @ shapes))

    def _unit_responses(self, accelerations: Floats) -> Floats:
        shapes = self.vibrations.response(self.vibrations.shapes(accelerations))
        return np.asarray(shapes / (np.linalg.norm(shapes, axis=0) + TINY))

    def _inertial_responses(self) -> Floats:
        """The static responses to the frame's acceleration, spin and angular acceleration."""
        vibrations, held = self.vibrations, self._body.holders == 0
        arms = vibrations.arms - (vibrations.arms[held].mean(axis=0) if held.any() else 0)
        arms = np.column_stack(
            [arms / (vibrations.shares @ (arms**2).sum(axis=1)) ** 0.5, 1 + 0 * held]
        )
        return vibrations.response(vibrations.shapes(np.einsum("ci,nj->ncij", np.eye(3), arms)))

    def _poked_responses(self) -> Floats:
        """The static responses to pokes all over the surface, and to the body's loads."""
        body, rng, points = self._body, self._rng, self._body.domain.points
        places = points[rng.permutation(body.domain.outermost(body.free))]
        radii = body.size * rng.uniform(*_POKE_RADII, _POKES)
        centres = places[np.resize(farthest_first(places, _POKES), _POKES)]
        regions = np.linalg.norm(points[:, None] - centres, axis=2) <= radii
        pokes = [regions[:, None] * rng.standard_normal((3, _POKES))]
        for load in body.applied:
            pokes.append(np.isin(np.arange(len(points)), load.vertices)[:, None, None] * np.eye(3))
        return self._unit_responses(np.concatenate(pokes, axis=2))

    def _random_shapes(self) -> tuple[Floats, Floats]:
        """The prescribed modes' coefficients, and the rest of each shape. Its modes ring."""
        vibrations, rng = self.vibrations, self._rng
        inertial, poked = self._inertial, self._poked_responses()
        shapes = inertial @ rng.standard_normal((inertial.shape[1], _SHAPES))
        shapes[:, :_POKED_SHAPES] = poked[:, -1 - np.arange(_POKED_SHAPES) % poked.shape[1]]
        modal = vibrations.modes.T @ shapes
        shapes += vibrations.modes @ (modal * np.cos(rng.uniform(0, np.pi, modal.shape)))
        shapes /= np.linalg.norm(shapes, axis=0) + TINY
        driven = np.zeros((self.prescribed.shape[1] // 12, 3, 4, _SHAPES))
        rotations = rng.standard_normal((len(driven), _SHAPES, 1, 3)) / self._body.size
        driven[:, :, :3] = np.cross(rotations, np.eye(3)).transpose(0, 3, 2, 1)
        driven[:, :, 3] = rng.standard_normal(driven[:, :, 3].shape) / 4
        return driven.reshape(-1, _SHAPES) * rng.exponential(4, _SHAPES), shapes

    def _curved(self, linear: Floats) -> tuple[Floats, Floats]:
        """The shapes at random amplitudes with their corrections, and the principal components."""
        vibrations, whole = self.vibrations, linear + self.prescribed @ self._driven
        slopes = vibrations.gradients(
            whole, evenly_drawn(len(vibrations.mesh.tets), _STRAINED_ELEMENTS)
        )
        gradient, strain = (
            np.quantile(np.sqrt(np.einsum("eijk,eijk->ek", a, a)), 1 - _OUTLYING, axis=0) + TINY
            for a in (slopes, (slopes + slopes.swapaxes(1, 2)) / 2)
        )
        scales = np.minimum(_GRADIENT / gradient, _STRAIN / strain)
        scales *= _FAINTEST ** self._rng.uniform(size=_SHAPES)
        squares = np.einsum("ik,ik->k", whole, vibrations.stiffness @ whole) / (whole**2).sum(
            axis=0
        )
        second, third = vibrations.corrections(
            scales * whole, scales * gradient, _FOLLOWING**2 * squares
        )
        self._driven *= scales
        sizes = np.linalg.norm(whole, axis=0)
        inertial = _INERTIAL_WEIGHT * self._inertial / np.linalg.norm(self._inertial, axis=0).max()
        shapes = np.hstack(
            [inertial, linear / sizes, second / (scales * sizes), third / (scales * sizes)]
        )
        self._softness = _ENERGY_WEIGHT / max(np.median(squares), vibrations.squares[0])
        self._weighted = weighted = shapes + self._softness * (vibrations.stiffness @ shapes)
        shapes -= vibrations.modes @ (vibrations.modes.T @ shapes)
        energies, mixes = np.linalg.eigh(shapes.T @ weighted)
        kept = np.flatnonzero(energies > 1e-12 * max(energies[-1], 1))[::-1][: self._size.modes]
        return scales * linear + second + third, shapes @ mixes[:, kept]

    def basis(self, is_twin: bool) -> Basis:
        vibrations, body, driven = self.vibrations, self._body, len(self._driven)
        count = round(self._size.modes * (_TWIN_MODES if is_twin else 1))
        exact = vibrations.modes[:, : round(_VIBRATIONS[self._way] * count)]
        more = self._twin_components(exact) if is_twin else self._components
        more = more[:, : count - exact.shape[1]]
        shapes = np.hstack([exact, orthonormal_columns(more, exact)])
        squares, mixes = np.linalg.eigh(shapes.T @ (vibrations.stiffness @ shapes))
        shapes, squares = shapes @ mixes, np.maximum(squares, vibrations.squares[0])
        # By their energy, since the closest states in size would be full of strain.
        states = (vibrations.stiffness @ shapes).T @ self._states / squares[:, None]
        shapes = np.hstack([self.prescribed, shapes])
        modes = PlainModes(body, vibrations.fields(shapes), driven)
        mu, lam = body.material.moduli
        fit = ElementFit(
            modes, np.vstack([self._driven, states]).T, np.full(_SHAPES, lam / mu), _LINEAR_SHARE
        )
        tets, shares = fit.rule(round(self._size.tets * (_TWIN_TETS if is_twin else 1)), self._rng)
        stiffness = modes.exact_stiffness()[:, :-1, :-1]
        energies = np.einsum("uii->ui", stiffness)[:, driven:] @ states**2
        resolved = driven + min(round(_RESOLVED[self._way] * count), len(squares)) - 1
        entries = Table(tets=tets, shares=shares, stiffness=stiffness, lam_over_mu=lam / mu)
        edge = energies.max(axis=1)
        return Basis(shapes, Table(entries, prescribed=driven, edge=edge, resolved=resolved))

    def _twin_components(self, exact: Floats) -> Floats:
        """The components of the main basis beyond the `exact` modes, the leading ones first."""
        vibrations = self.vibrations
        first = np.hstack(
            [vibrations.modes, self._components[:, : self._size.modes - vibrations.modes.shape[1]]]
        )
        space = orthonormal_columns(first, exact)
        stiffness = space.T @ (vibrations.stiffness @ space)
        root = np.linalg.cholesky(np.eye(len(stiffness)) + self._softness * stiffness)
        known = np.linalg.solve(root, space.T @ self._weighted)
        return space @ np.linalg.solve(root.T, np.linalg.svd(known, full_matrices=False)[0])
