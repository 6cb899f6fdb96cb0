"""Values and derivatives between scattered points, by local polyharmonic splines (RBF-FD).

See Flyer, Fornberg, Bayona and Barnett, J. Comput. Phys. 321, 2016. It needs no mesh.
"""

import itertools
import math
from typing import Any

import numpy as np

from ..base import TINY, Floats, Indices
from .domain import Domain, grid_lines, search_tree

# Local fits that are solved at a time, which bounds their memory.
_PLACES_AT_ONCE = 512
# In units of the local spacing: a place this close is the point itself, up to rounding.
_COINCIDENT = 1e-5
# Of a domain's length. A width below this is the rounding of 32 bits.
_FLAT = 3e-7

Axes = tuple[int, ...]
"""Those that a derivative is taken along."""


def _spanned_axes(points: Floats) -> Floats | None:
    """(m, k): those of a flat plate or a straight line. Nothing varies across it."""
    _, sizes, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    if (spanned := sizes > _FLAT * sizes[0]).all() or not spanned.any():
        return None
    varying = np.ptp(points, axis=0) > 0
    is_level = varying.sum() == spanned.sum()  # a grid then stays one
    return np.asarray(np.eye(len(varying))[:, varying] if is_level else axes[spanned].T)


class Interpolator:
    def __init__(self, points: Floats) -> None:
        # Where each cell has its own corners, a point's nearest would all be copies of it.
        self._rows = np.sort(np.unique(points, axis=0, return_index=True)[1])
        self._count = len(points)
        points = points[self._rows]
        self._domain, self._axes = Domain(points), _spanned_axes(points)
        points = self._rotated(points)
        m = points.shape[1]
        # On a stretched grid, the nearest points would all lie on one line.
        lines = grid_lines(points) or [np.zeros(1)] * m
        self._spacing = np.array([np.ptp(line) / max(len(line) - 1, 1) or 1 for line in lines])
        self._points = points / self._spacing
        self._tree = search_tree(self._points)
        degree = 3 if m <= 3 else 2  # cubics keep second derivatives good to second order
        self._powers = np.array(
            [
                np.bincount(np.array(axes, int), minlength=m)
                for order in range(degree + 1)
                for axes in itertools.combinations_with_replacement(range(m), order)
            ]
        )
        self._size = min(2 * len(self._powers) + (m > 1), len(points))

    def _rotated(self, places: Floats) -> Floats:
        return places if self._axes is None else places @ self._axes

    def matrices(self, places: Floats, derivatives: list[Axes]) -> list[Any]:
        """For each derivative, a sparse matrix from values at the points to it at the places."""
        from scipy.sparse import csr_array

        scaled = self._rotated(places) / self._spacing
        ranks = range(1, (self._size if any(derivatives) else min(2, self._size)) + 1)
        distances, near = self._tree.query(scaled, ranks)
        on_point = distances[:, 0] <= _COINCIDENT * distances[:, -1]
        solved = np.flatnonzero(~on_point | any(derivatives))
        near = near[:, :1].repeat(self._size if len(solved) else 1, axis=1)
        weights = np.zeros((len(derivatives), *near.shape))
        for first in range(0, len(solved), _PLACES_AT_ONCE):
            some = solved[first : first + _PLACES_AT_ONCE]
            near[some], weights[:, some] = self._stencils(places[some], derivatives)
        if () in derivatives:
            weights[derivatives.index(()), on_point] = np.eye(1, near.shape[1])
        starts, shape = near.shape[1] * np.arange(len(near) + 1), (len(near), self._count)
        return [
            csr_array((derivative.ravel(), self._rows[near.ravel()], starts), shape)
            for derivative in weights
        ]

    def _stencils(self, places: Floats, derivatives: list[Axes]) -> tuple[Indices, Floats]:
        scaled, ranks = self._rotated(places) / self._spacing, range(1, self._size + 1)
        gaps, closest = self._tree.query(scaled)
        reaches = self._tree.query(self._points[closest], [self._size])[0][:, 0]
        # Further from the points than a stencil reaches, a cubic would run away, so it levels off.
        if (beyond := gaps > reaches).any():
            self._domain.nearest(places)  # refuses those that are far outside
            ends = self._points[closest[beyond]]
            scaled[beyond] = (
                ends + (scaled[beyond] - ends) * (reaches / (gaps + TINY))[beyond, None]
            )
        distances, near = self._tree.query(scaled, ranks)
        radii = np.where(distances[:, -1:] > 0, distances[:, -1:], 1)
        nodes = (self._points[near] - scaled[:, None]) / radii[..., None]
        wanted = np.stack([self._in_space(nodes, radii, axes) for axes in derivatives], axis=-1)
        weights = np.linalg.solve(self._saddle(nodes), wanted)[:, : self._size]
        return near, weights.transpose(2, 0, 1)

    def _in_space(self, nodes: Floats, radii: Floats, axes: Axes) -> Floats:
        """A derivative along the axes of space, from those along the domain's own."""
        rotation = np.eye(nodes.shape[2]) if self._axes is None else self._axes
        total = np.zeros((len(nodes), self._size + len(self._powers)))
        for along in itertools.product(range(nodes.shape[2]), repeat=len(axes)):
            if share := math.prod(rotation[pair] for pair in zip(axes, along, strict=True)):
                units = (radii * self._spacing)[:, list(along)].prod(axis=1, keepdims=True)
                total += share / units * self._at_origin(nodes, along)
        return total

    def _saddle(self, nodes: Floats) -> Floats:
        size, terms, squares = self._size, len(self._powers), np.square(nodes).sum(axis=2)
        gaps = (squares[:, None] + squares[..., None] - 2 * nodes @ nodes.swapaxes(1, 2)).clip(0)
        powers = np.cumprod(np.stack([np.ones_like(nodes), nodes, nodes, nodes], -1), axis=-1)
        matrix = np.zeros((len(nodes), size + terms, size + terms))
        matrix[:, :size, :size] = gaps * np.sqrt(gaps)
        matrix[:, :size, size:] = math.prod(powers[..., i, p] for i, p in enumerate(self._powers.T))
        matrix[:, size:, :size] = matrix[:, :size, size:].swapaxes(1, 2)
        # The diagonal allows doubled points, and drops the highest terms that too few points or a
        # flat domain leave open.
        ridge = np.concatenate([np.full(size, 1e-10), -1e-13 * 100.0 ** self._powers.sum(axis=1)])
        return np.asarray(matrix + np.diag(ridge))

    def _at_origin(self, nodes: Floats, axes: Axes) -> Floats:
        """A derivative of each |x - node|³ and of each monomial."""
        distances = np.linalg.norm(nodes, axis=2)
        if not axes:
            splines = distances**3
        elif len(axes) == 1:
            splines = -3 * distances * nodes[..., axes[0]]
        else:
            bend = nodes[..., axes[0]] * nodes[..., axes[1]] / (distances + TINY)
            splines = 3 * (bend + (axes[0] == axes[1]) * distances)
        orders = np.bincount(np.array(axes, int), minlength=nodes.shape[2])
        monomials = (self._powers == orders).all(axis=1) * max(orders.max(), 1)
        return np.hstack([splines, np.broadcast_to(monomials, (len(nodes), len(monomials)))])
