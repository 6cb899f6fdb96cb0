"""A smooth map from one domain onto another, found from their boundaries alone.

Each part of the boundary is first moved and stretched by its moments. Then each facet is drawn to
the plane of the closest facet that faces its way, ever less smoothly (non-rigid ICP). A facet may
slide in that plane, so corners find each other. A thin-plate spline carries the result inwards.
"""

import numpy as np

from ..base import TINY, Floats, Indices, InputError
from .boundary import Boundary
from .domain import search_tree

_MOST_CONTROLS = {1: 2, 2: 700, 3: 1200}
# The spline's smoothing falls from the first to the last of these, and each has so many matches.
_SMOOTHINGS, _MATCHES = np.geomspace(1, 1e-7, 15), 6
# A right angle between two facets counts like so many of their lengths, beside the remaining gap.
_RIGHT_ANGLE = 3.0
# A match is the closest of so many facets, unless its normal has less than this cosine.
_CANDIDATES, _LEAST_COSINE = 8, 0.8
_ROWS_AT_ONCE = 4096
# In matching, a facet that faces another way counts as further off, by this weight.
_ASKEW_WEIGHT = 10
# The gap between two boundaries is this quantile of their points' gaps.
_GAP_QUANTILE = 0.95


class Morph:
    """A map from the `reference` domain to others of its topology."""

    def __init__(self, reference: Boundary) -> None:
        self._reference, m = reference, reference.centres.shape[1]
        self._origin = reference.centres.mean(axis=0)
        self._size = np.ptp(reference.centres, axis=0).max()
        self._chosen = _spread(reference, _MOST_CONTROLS[m])
        self._controls = reference.centres[self._chosen]
        self._polynomials = self._affine(self._controls)
        rest = np.linalg.svd(self._polynomials)[0][:, m + 1 :]
        self._kernel = self._kernel_at(self._controls)
        energies, mixes = np.linalg.eigh(rest.T @ self._kernel @ rest)
        self._energies, self._bends = energies.clip(1e-13), rest @ mixes

    def _affine(self, points: Floats) -> Floats:
        return np.column_stack([np.ones(len(points)), (points - self._origin) / self._size])

    def _kernel_at(self, points: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        r = cdist(points, self._controls) / self._size
        return np.asarray(r * r * np.log(r + TINY) if points.shape[1] == 2 else -r)

    def onto(self, target: Boundary, points: Floats, label: str) -> tuple[Floats, float]:
        """The images of these points of the reference, and the gap that is left, in facet
        lengths."""
        reference = self._reference
        if (target.part_count, target.euler) != (reference.part_count, reference.euler):
            raise InputError(
                f"{label} differ in topology: their boundaries have {reference.part_count} and "
                f"{target.part_count} parts, and their Euler characteristics are {reference.euler} "
                f"and {target.euler}. No morph can add a hole. Reduce each kind of design alone."
            )
        places, gaps = self._matched(target)
        gap = float(np.quantile(gaps, _GAP_QUANTILE))
        return self._carried(points, places - self._controls), gap

    def _matched(self, target: Boundary) -> tuple[Floats, Floats]:
        """The controls' places on the target, and their gaps to it."""
        partners, start, normals = self._by_moments(target)
        parts = self._reference.parts[self._chosen]
        groups = [(parts == a, np.flatnonzero(target.parts == b)) for a, b in enumerate(partners)]
        places, gaps = start, np.linalg.norm(start - self._controls, axis=1)
        matched = np.zeros(len(start), int)
        for smoothing in _SMOOTHINGS:
            searches = [_FacetSearch(target, theirs, gaps[mine]) for mine, theirs in groups]
            damped = self._bends * (smoothing / (smoothing + self._energies))
            for _ in range(_MATCHES):
                for (mine, _theirs), search in zip(groups, searches, strict=True):
                    matched[mine] = search.closest(places[mine], normals[mine])
                gaps = ((target.centres[matched] - places) * target.normals[matched]).sum(axis=1)
                wanted = places + gaps[:, None] * target.normals[matched]
                places = wanted - damped @ (self._bends.T @ (wanted - start))
        return places, np.abs(gaps) / target.spacings[matched]

    def _carried(self, points: Floats, shifts: Floats) -> Floats:
        """The points, moved by the thin-plate spline that has these shifts at the controls."""
        weights = self._bends / (self._energies + _SMOOTHINGS[-1]) @ (self._bends.T @ shifts)
        slopes = np.linalg.lstsq(self._polynomials, shifts - self._kernel @ weights, rcond=None)[0]
        blocks = np.array_split(points, 1 + len(points) // _ROWS_AT_ONCE)
        bent = np.vstack([self._kernel_at(block) @ weights for block in blocks])
        return np.asarray(points + bent + self._affine(points) @ slopes)

    def _by_moments(self, target: Boundary) -> tuple[Indices, Floats, Floats]:
        """Each part's partner; and the controls with their normals, each moved with its part."""
        from scipy.optimize import linear_sum_assignment

        reference, parts = self._reference, range(target.part_count)
        ours, theirs = ([each.moments(part) for part in parts] for each in (reference, target))
        origin, _ = reference.moments()
        centre, _ = target.moments()
        whole = _stretch(reference.moments()[1], target.moments()[1])
        costs = [
            [
                np.square((a - origin) @ whole + centre - b).sum()
                + (np.trace(whole @ s @ whole) ** 0.5 - np.trace(t) ** 0.5) ** 2
                for b, t in theirs
            ]
            for a, s in ours
        ]
        partners = linear_sum_assignment(costs)[1]
        places, normals = self._controls.copy(), reference.normals[self._chosen]
        for part, partner in enumerate(partners):
            mine = reference.parts[self._chosen] == part
            stretch = _stretch(ours[part][1], theirs[partner][1])
            places[mine] = (places[mine] - ours[part][0]) @ stretch + theirs[partner][0]
            normals[mine] = normals[mine] @ np.linalg.inv(stretch)
        return partners, places, normals / np.linalg.norm(normals, axis=1, keepdims=True)


class _FacetSearch:
    """A nearest-neighbour search among some `facets`, from places that lie about `gaps` away."""

    def __init__(self, boundary: Boundary, facets: Indices, gaps: Floats) -> None:
        self._facets = facets
        self._centres, self._normals = boundary.centres[facets], boundary.normals[facets]
        self._length = _RIGHT_ANGLE * np.median(boundary.spacings[facets]) + np.abs(gaps).mean()
        self._tree = search_tree(np.hstack([self._centres, self._length * self._normals]))

    def closest(self, places: Floats, normals: Floats) -> Indices:
        """The normals only rule facets out, so that they pull on no facet that fits."""
        ranks = range(1, min(_CANDIDATES, len(self._facets)) + 1)
        near = self._tree.query(np.hstack([places, self._length * normals]), ranks)[1]
        askew = (_LEAST_COSINE - np.einsum("nkm,nm->nk", self._normals[near], normals)).clip(0)
        apart = np.linalg.norm(self._centres[near] - places[:, None], axis=2)
        best = (apart + _ASKEW_WEIGHT * self._length * askew).argmin(axis=1)
        return np.asarray(self._facets[near[np.arange(len(near)), best]])


def _stretch(source: Floats, target: Floats) -> Floats:
    """The symmetric matrix that takes one covariance to another. It turns nothing."""

    def power(matrix: Floats, exponent: float) -> Floats:
        values, axes = np.linalg.eigh(matrix)
        return np.asarray(axes * values.clip(1e-12 * values[-1]) ** exponent @ axes.T)

    if not (source.any() and target.any()):
        return np.eye(len(source))
    root, inverse = power(source, 0.5), power(source, -0.5)
    return np.asarray(inverse @ power(root @ target @ root, 0.5) @ inverse)


def _spread(boundary: Boundary, most: int) -> Indices:
    """Facets that lie apart by their own lengths, so that a fine region keeps more of them."""
    if len(boundary.sizes) <= most:
        return np.arange(len(boundary.sizes))
    nearest, chosen, lengths = np.full(len(boundary.sizes), np.inf), [0], boundary.spacings
    while len(chosen) < most:
        apart = np.linalg.norm(boundary.centres - boundary.centres[chosen[-1]], axis=1) / lengths
        apart += _RIGHT_ANGLE * np.linalg.norm(
            boundary.normals - boundary.normals[chosen[-1]], axis=1
        )
        chosen.append(int(np.minimum(nearest, apart, out=nearest).argmax()))
    return np.array(chosen)
