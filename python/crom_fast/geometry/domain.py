"""What every discretised domain offers, be it a grid, a mesh or bare points."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base import DropsCache, Floats, Indices, InputError, evenly_drawn
from ..io.layout import Cells, Layout

# So many points tell whether all are evenly spread.
_JUDGED_POINTS = 2048
# Points are uneven if they are worth less than this share of as many even ones.
_UNEVEN = 0.15
# Points count as a grid if they fill one of every so many of its nodes.
_SPARSEST_GRID = 8


class Domain(DropsCache):
    """Bare `points` (N, m), with no elements between them."""

    def __init__(self, points: Floats) -> None:
        self.points = points

    @property
    def weights(self) -> Floats:
        """Each point's share of the domain, up to a factor."""
        return self._rough_volumes

    @cached_property
    def _rough_volumes(self) -> Floats:
        some = self.points[evenly_drawn(len(self.points), _JUDGED_POINTS)]
        uneven = len(some) > 2 and _is_uneven(estimated_volumes(some))
        return estimated_volumes(self.points) if uneven else np.ones(len(self.points))

    @cached_property
    def chances(self) -> Floats | None:
        """The chances with which to draw points if most crowd into a small part, or else None."""
        weights = self.weights
        return (weights / weights.sum() + 1 / len(weights)) / 2 if _is_uneven(weights) else None

    def probes(self, most: int) -> Indices:
        """Points that stand for the whole domain, always the same. A sparse part's may repeat."""
        if self.chances is None:
            return evenly_drawn(len(self.points), most)
        return self.chances.cumsum()[:-1].searchsorted((np.arange(most) + 0.5) / most)

    @property
    def cells(self) -> tuple[str, Indices] | None:
        """The XDMF name and the corners of the elements that join the points."""
        return None

    def layout(self, name: str) -> Layout:
        """The cells and the name with which a field is exported."""
        if (cells := self.cells) is None:
            return Layout(name)
        from ..io.xdmf import SHAPES

        shape, corners = next(known for known in SHAPES if known.name == cells[0]), cells[1]
        return Layout(name, cells=Cells.alike(shape.kind_for(corners.shape[1]), corners))

    @cached_property
    def extent(self) -> Floats:
        return np.asarray(np.ptp(self.points, axis=0))

    @cached_property
    def emphasis(self) -> Floats:
        """How much a miss at each point matters to a basis, beyond the point's volume."""
        return np.ones(len(self.points))

    def nearest(self, places: Floats) -> Indices:
        """The index of the point that is closest to each place."""
        nearest = self._closest(places)
        distances = np.linalg.norm(places - self.points[nearest], axis=1)
        if distances.max(initial=0) > np.linalg.norm(self.extent) / 2:
            raise InputError(
                f"the point {places[distances.argmax()].tolist()} lies far outside the domain. "
                "Use the position and the units of the training runs."
            )
        return nearest

    def within(self, centre: Floats, radius: float) -> Indices:
        """The points no further from `centre` than this, in order."""
        return np.array(self._tree.query_ball_point(centre, radius, return_sorted=True), int)

    def _closest(self, places: Floats) -> Indices:
        return np.asarray(self._tree.query(places)[1])

    @cached_property
    def _tree(self) -> Any:
        return search_tree(self.points)


class WeightedPoints(Domain):
    """Bare points whose shares of the domain are known."""

    def __init__(self, domain: Domain, weights: Floats) -> None:
        super().__init__(domain.points)
        self._weights = weights

    @property
    def weights(self) -> Floats:
        return self._weights


class SolverMesh(Domain):
    """The points of a field from a file, with the cells that they lie on or in."""

    def __init__(self, points: Floats, source: Layout) -> None:
        super().__init__(points)
        self.source = source

    @property
    def weights(self) -> Floats:
        return super().weights if self.source.volumes is None else self.source.volumes

    def layout(self, name: str) -> Layout:
        return replace(self.source, name=name)


def _is_uneven(weights: Floats) -> bool:
    return bool(weights.sum() ** 2 < _UNEVEN * len(weights) * np.square(weights).sum())


def search_tree(points: Floats) -> Any:
    from scipy.spatial import KDTree  # a slow import, which most reduced runs can do without

    return KDTree(points)


def farthest_first(points: Floats, most: int) -> Indices:
    """Farthest-point sampling: each chosen point lies as far as it can from those before it."""
    squares, kept = np.full(len(points), np.inf), np.zeros(min(len(points), most), int)
    for number in range(len(kept)):
        kept[number] = squares.argmax()
        gaps = points - points[kept[number]]
        squares = np.minimum(squares, np.einsum("ij,ij->i", gaps, gaps))
    return kept


def grid_lines(points: Floats) -> list[Floats] | None:
    """The coordinates along each axis, if the points fill much of a rectilinear grid."""
    lines = [np.unique(axis) for axis in points.T]
    return lines if math.prod(map(len, lines)) <= _SPARSEST_GRID * len(points) else None


def estimated_volumes(points: Floats) -> Floats:
    """Each point's share of the domain, up to a factor, from how close its neighbours lie."""
    if (lines := grid_lines(points)) and math.prod(map(len, lines)) == len(points):
        widths = [
            np.gradient(line)[line.searchsorted(axis)] if len(line) > 1 else np.ones(len(axis))
            for line, axis in zip(lines, points.T, strict=True)
        ]
        return np.asarray(np.prod(widths, axis=0))
    ranks = range(1, min(2 * points.shape[1] + 1, len(points)) + 1)
    volumes = search_tree(points).query(points, ranks)[0].mean(axis=1) ** points.shape[1]
    return np.asarray(np.maximum(volumes, 1e-12 * volumes.max() or 1))
