"""A smooth map from one domain onto another, found from their boundaries alone.

Each part of the boundary is first moved and stretched by its moments. Then each facet is drawn to
the plane of the closest facet that faces its way, ever less smoothly (non-rigid ICP). A facet may
slide in that plane, so corners find each other. A thin-plate spline carries the result inwards.
"""

import numpy as np

from ..base import Floats, Indices, InputError
from .boundary import Boundary
from .domain import search_tree

_MOST_CONTROLS = {1: 2, 2: 700, 3: 1200}
# The spline's smoothing falls from the first to the last of these, and each has so many matches.
_SMOOTHINGS, _MATCHES = np.geomspace(1, 1e-7, 15), 6
# A right angle between two facets counts like so many of their lengths, beside the remaining gap.
_TURN = 3.0
_ROWS_AT_ONCE = 4096


class Morph:
    """From the `reference` to others of its topology."""

    def __init__(self, reference: Boundary) -> None:
        self._reference, m = reference, reference.centres.shape[1]
        self._origin, self._size = (
            reference.centres.mean(axis=0),
            np.ptp(reference.centres, axis=0).max(),
        )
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
        return np.asarray(r * r * np.log(r + 1e-300) if points.shape[1] == 2 else -r)

    def onto(self, target: Boundary, points: Floats, label: str) -> tuple[Floats, float]:
        """Where these points of the reference go; and the usual gap that is left, in facets'
        lengths."""
        reference, chosen = self._reference, self._chosen
        if (target.part_count, target.euler) != (reference.part_count, reference.euler):
            raise InputError(
                f"{label} differ in topology: their boundaries have {reference.part_count} "
                f"and {target.part_count} parts, and their Euler "
                f"characteristics are {reference.euler} and {target.euler}. No morph can add "
                "a hole. Reduce each kind of design alone."
            )
        partners, start, normals = self._by_moments(target)
        places, groups = (
            start,
            [
                (np.flatnonzero(reference.parts[chosen] == a), np.flatnonzero(target.parts == b))
                for a, b in enumerate(partners)
            ],
        )
        matched, gaps = np.zeros(len(start), int), np.linalg.norm(start - self._controls, axis=1)
        for smoothing in _SMOOTHINGS:
            trees = []
            for mine, theirs in groups:
                turn = _TURN * np.median(target.spacings[theirs]) + np.abs(gaps[mine]).mean()
                trees.append(
                    (
                        turn,
                        search_tree(
                            np.hstack([target.centres[theirs], turn * target.normals[theirs]])
                        ),
                    )
                )
            for _ in range(_MATCHES):
                for (mine, theirs), (turn, tree) in zip(groups, trees, strict=True):
                    # The normals only rule facets out, so that they pull on no facet that fits.
                    near = theirs[
                        tree.query(
                            np.hstack([places[mine], turn * normals[mine]]),
                            range(1, min(9, len(theirs) + 1)),
                        )[1]
                    ]
                    apart = np.linalg.norm(target.centres[near] - places[mine, None], axis=2)
                    apart += (
                        turn
                        * (0.8 - np.einsum("nkm,nm->nk", target.normals[near], normals[mine])).clip(
                            0
                        )
                        * 10
                    )
                    matched[mine] = near[np.arange(len(near)), apart.argmin(axis=1)]
                gaps = ((target.centres[matched] - places) * target.normals[matched]).sum(axis=1)
                wanted = places + gaps[:, None] * target.normals[matched] - start
                places = (
                    start
                    + wanted
                    - self._bends
                    @ (
                        (self._bends.T @ wanted)
                        * (smoothing / (smoothing + self._energies))[:, None]
                    )
                )
        weights = self._bends @ (
            self._bends.T @ (places - self._controls) / (self._energies[:, None] + _SMOOTHINGS[-1])
        )
        slopes = np.linalg.lstsq(
            self._polynomials, places - self._controls - self._kernel @ weights, rcond=None
        )[0]
        blocks = np.array_split(points, 1 + len(points) // _ROWS_AT_ONCE)
        moved = np.vstack(
            [own + self._kernel_at(own) @ weights + self._affine(own) @ slopes for own in blocks]
        )
        return moved, float(np.quantile(np.abs(gaps) / target.spacings[matched], 0.95))

    def _by_moments(self, target: Boundary) -> tuple[Indices, Floats, Floats]:
        """Each part's partner; and the controls with their normals, each moved with its part."""
        from scipy.optimize import linear_sum_assignment

        reference, parts = self._reference, range(target.part_count)
        ours, theirs = ([each.moments(part) for part in parts] for each in (reference, target))
        (origin, _), (centre, _), whole = (
            reference.moments(),
            target.moments(),
            _stretch(reference.moments()[1], target.moments()[1]),
        )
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
            mine, stretch = (
                reference.parts[self._chosen] == part,
                _stretch(ours[part][1], theirs[partner][1]),
            )
            places[mine] = (places[mine] - ours[part][0]) @ stretch + theirs[partner][0]
            normals[mine] = normals[mine] @ np.linalg.inv(stretch)
        return partners, places, normals / np.linalg.norm(normals, axis=1, keepdims=True)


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
        apart += _TURN * np.linalg.norm(boundary.normals - boundary.normals[chosen[-1]], axis=1)
        chosen.append(int(np.minimum(nearest, apart, out=nearest).argmax()))
    return np.array(chosen)
