"""A grip's motion as a few affine displacements, each with its own function of time.

Such a displacement is (grips, 3, 4): for each grip, the matrix that multiplies a rest point (x, 1).
"""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, Indices, with_ones
from ..mechanics import GripMotion

# A grip's motion is sampled at so many times. Parts of it below this share count as none.
_SAMPLED_TIMES, _FAINTEST = 24, 1e-4


def drive(motions: Sequence[GripMotion]) -> tuple[Floats, list[float]]:
    """The affine displacements that t and each angle's cos - 1 and sin multiply; the spins."""
    parts, spins = np.zeros((1 + 2 * len(motions), len(motions), 3, 4)), []
    for number, motion in enumerate(motions):
        grip = motion.grip
        parts[0, number, :, 3] = grip.velocity
        spins.append(float(np.linalg.norm(np.asarray(grip.spin))))
        x, y, z = np.asarray(grip.spin) / (spins[-1] or 1)
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        rotation = parts[1 + 2 * number : 3 + 2 * number, number]
        rotation[..., :3] = -cross @ cross, cross
        rotation[..., 3] = -rotation[..., :3] @ motion.pivot
        if motion.affine is not None:
            rotation[:] = rotation @ motion.affine
    return parts, spins


def first_displacements(motions: Sequence[GripMotion]) -> Floats:
    """The affine displacements at which the grips took the body over."""
    starts = [np.eye(4) if motion.affine is None else motion.affine for motion in motions]
    return np.asarray(np.reshape(starts, (-1, 4, 4)) - np.eye(4))[:, :3]


def course(parts: Floats, spins: Sequence[float], duration: float) -> Floats:
    """The displacements at some times."""
    times = np.linspace(0, duration, _SAMPLED_TIMES)
    angles = [f for spin in spins for f in (np.cos(spin * times) - 1, np.sin(spin * times))]
    return np.tensordot(np.column_stack([times, *angles]), parts, 1)


class HeldPoints:
    """The `rows` that grips hold. Their affine displacements get orthonormal coordinates."""

    def __init__(self, points: Floats, shares: Floats, holders: Indices, count: int) -> None:
        self.rows = np.flatnonzero(holders >= 0)
        self._points, self._shares, self._holders = points, shares, holders
        self._roots, self._inverse_roots = np.zeros((2, count, 4, 4))
        for grip in range(count):
            held = holders == grip
            weighted = with_ones(points[held]) * np.sqrt(shares[held, None])
            if weighted.any():
                # Centred, so that a body far from the origin is not taken for a flat one.
                shift = np.eye(4)
                shift[3, :3] = -points[held].mean(axis=0)
                shift[:, :3] /= np.ptp(points, axis=0).max()
                _, sizes, axes = np.linalg.svd(weighted @ shift, full_matrices=False)
                kept = np.flatnonzero(sizes > 1e-6 * sizes[0])
                self._inverse_roots[grip][:, kept] = shift @ axes[kept].T / sizes[kept]
                self._roots[grip] = weighted.T @ weighted @ self._inverse_roots[grip]

    def coordinates(self, displacements: Floats) -> Floats:
        """(count, 12 grips)"""
        return (displacements @ self._roots).reshape(len(displacements), 12 * len(self._roots))

    def fields(self, rows: Indices, coordinates: Floats) -> Floats:
        """(rows, 3, count): the displacements with these coordinates, at some held rows."""
        by_grip = coordinates.T.reshape(len(self._roots), 3, 4, len(coordinates))
        return np.asarray(
            np.einsum("ib,iabk->iak", self._shapes(rows), by_grip[self._holders[rows]])
        )

    def fitted(self, columns: Floats) -> Floats:
        """(count, 12 grips): the coordinates closest to fields (N, 3, count) of the whole body."""
        found = np.zeros((columns.shape[2], len(self._roots), 3, 4))
        for grip in range(len(self._roots)):
            rows = self.rows[self._holders[self.rows] == grip]
            tests = self._shapes(rows) * self._shares[rows, None]
            found[:, grip] = np.tensordot(tests, columns[rows], (0, 0)).transpose(2, 1, 0)
        return found.reshape(len(found), -1)

    def _shapes(self, rows: Indices) -> Floats:
        roots = self._inverse_roots[self._holders[rows]]
        return np.asarray(np.einsum("ia,iab->ib", with_ones(self._points[rows]), roots))

    def span(self, displacements: Floats) -> Floats:
        """Orthonormal coordinates, one a row, of all that these displacements do."""
        found = self.coordinates(displacements)
        if not found.any():
            return found[:0]
        _, sizes, axes = np.linalg.svd(found, full_matrices=False)
        return np.asarray(axes[sizes > _FAINTEST * sizes[0]])
