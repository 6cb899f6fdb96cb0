"""Proper orthogonal decomposition of runs that need not fit in memory.

It is randomised subspace iteration (Halko, Martinsson and Tropp, SIAM Review 53, 2011), in which
each product with the snapshot matrix is one pass over the frames. For large frames, the
iterations are on a sketch: sums of their values with random signs (Clarkson and Woodruff, 2013).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..base import Floats, Indices
from ..data import Snapshots, component_units
from ..decoders import LinearField
from ..geometry import Domain, Interpolator, estimated_volumes

# Of the randomised SVD (Halko, Martinsson and Tropp, 2011): extra columns, and power iterations.
_OVERSAMPLING, _ITERATIONS = 16, 2
# Frames and rows are taken so many at a time, which bounds the memory.
_CHUNK_BYTES, _ROWS_AT_ONCE = 16 << 20, 2048
# A sketch has so many sums for each mode, and is worth its pass if it is so many times shorter.
_SUMS_PER_MODE, _LEAST_SHRINKING = 32, 8
# A mode below this share of the frames' size, mean included, is the rounding of 32-bit floats.
_NOISE = 2e-7


class Pod:
    """The `mean` (N, d) and `rank` leading `modes` (N, d, rank) on the finest run's `points`.

    The modes are orthonormal in the mean over the domain, of which the share `weighted` goes by
    the points' volumes. Unless that share is 0, the domain's emphasis counts too. They are zero
    where the frames have no more.
    `coordinates` (frames, rank) are those of all frames, of which the `used` ones shape the modes.
    """

    def __init__(
        self,
        runs: Sequence[Snapshots],
        rank: int,
        used: Indices | None = None,
        weighted: float = 1,
        seed: int = 0,
    ) -> None:
        finest = max(runs, key=lambda run: len(run.points))
        self.points, self._runs = finest.points, runs
        self._transfers = [self._transfer(run.points) for run in runs]
        count = sum(len(run.times) for run in runs)
        shares = np.ones(count) if used is None else used.astype(float)
        weights = _volumes(finest) if weighted else np.ones(len(self.points))
        weights = weighted * weights + (1 - weighted) * weights.mean()
        weights *= finest.domain.emphasis if weighted else 1
        units = component_units(runs) if weighted else np.ones(finest.components)
        self._weights = np.outer(weights / weights.sum(), units**-2.0).reshape(-1, 1)

        self._width = width = min(rank + _OVERSAMPLING, int(shares.sum()), len(self._weights))
        self._centre: Floats = np.zeros(len(self._weights), np.float32)
        self.centred = all(run.problem is None or run.problem.traits.centred for run in runs)
        if self.centred:
            total = sum(_summed(shares[some], chunk) for some, chunk in self._chunks())
            self._centre = np.asarray(total / shares.sum(), np.float32)
        rng, passes = np.random.default_rng(seed), 1 + _ITERATIONS
        coordinates: Floats = rng.standard_normal((count, width))
        if len(self._weights) > max(_LEAST_SHRINKING * _SUMS_PER_MODE * width, count):
            sketch, passes = shares[:, None] * self._sketch(_SUMS_PER_MODE * width, rng), 1
            for _ in range(1 + _ITERATIONS):
                coordinates = sketch @ np.linalg.qr(sketch.T @ np.linalg.qr(coordinates)[0])[0]
        for _ in range(passes):
            basis = self._span(np.linalg.qr(shares[:, None] * coordinates)[0])
            coordinates = self._coordinates(basis)
        _, sizes, axes = np.linalg.svd(shares[:, None] * coordinates, full_matrices=False)

        offset = shares.sum() * np.square(self._centre, dtype=float) @ self._weights[:, 0]
        kept = np.flatnonzero(sizes > _NOISE * np.sqrt(offset + sizes @ sizes))[:rank]
        rotation = np.pad(axes[kept].T, ((0, 0), (0, rank - len(kept))))
        self.mean = self._centre.reshape(len(self.points), -1)
        self.modes: Floats = (basis @ rotation).reshape(*self.mean.shape, rank)
        self.coordinates: Floats = coordinates @ rotation

    def decoder(self, rank: int | None = None) -> tuple[LinearField, Floats]:
        """The linear decoder and the frames' latents, of which the first has unit spread."""
        scale = self.coordinates[:, 0].std() or 1
        field = LinearField(self.points, self.mean, scale * self.modes[..., :rank])
        return field, self.coordinates[:, :rank] / scale

    def _transfer(self, points: Floats) -> Any:
        if np.array_equal(points, self.points):
            return None
        return Interpolator(points).matrices(self.points, [()])[0]

    def _chunks(self) -> Iterator[tuple[slice, Floats]]:
        """Some centred frames at a time, one a row. Each chunk overwrites the one before."""
        size, start = len(self._centre), 0
        buffer = np.empty((max(_CHUNK_BYTES // (4 * size), self._width // 2, 4), size), np.float32)
        for run, transfer in zip(self._runs, self._transfers, strict=True):
            for first in range(0, len(run.times), len(buffer)):
                chunk = buffer[: len(run.times) - first]
                for number, row in enumerate(chunk, first):
                    frame = run.frames.frame(number)
                    frame = frame if transfer is None else transfer @ frame
                    np.subtract(frame.ravel(), self._centre, out=row)
                yield slice(start, start := start + len(chunk)), chunk

    def _span(self, mixes: Floats) -> Floats:
        """An orthonormal basis of these mixtures of the frames."""
        factors = mixes.astype(np.float32)
        sums = np.zeros((mixes.shape[1], len(self._centre)), np.float32)
        for some, chunk in self._chunks():
            sums += factors[some].T @ chunk
        basis = sums.T.astype(float, order="C")
        del sums
        parts = [
            slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(basis), _ROWS_AT_ONCE)
        ]
        for _ in range(2):  # as accurate as a QR factorisation, and several times as fast
            weighted = (basis[some] * np.sqrt(self._weights[some]) for some in parts)
            energies, axes = np.linalg.eigh(sum(rows.T @ rows for rows in weighted))
            kept = energies > 1e-14 * energies.max(initial=0)
            rotation = np.ascontiguousarray((axes[:, kept] / np.sqrt(energies[kept]))[:, ::-1])
            for some in parts:
                basis[some, : rotation.shape[1]] = basis[some] @ rotation
            basis = basis[:, : rotation.shape[1]]
        return basis

    def _sketch(self, length: int, rng: np.random.Generator) -> Floats:
        """(frames, length), with about the frames' inner products."""
        factors = (np.sqrt(self._weights[:, 0]) * rng.choice([-1, 1], len(self._weights))).astype(
            "f4"
        )
        whole, found = len(factors) // length * length, []
        for _, chunk in self._chunks():
            chunk *= factors
            found.append(chunk[:, :whole].reshape(len(chunk), -1, length).sum(axis=1))
            found[-1][:, : len(factors) - whole] += chunk[:, whole:]
        return np.concatenate(found, dtype=float)

    def _coordinates(self, basis: Floats) -> Floats:
        test = np.multiply(self._weights, basis, out=np.empty(basis.shape, np.float32))
        return np.concatenate([chunk @ test for _, chunk in self._chunks()], dtype=float)


def _summed(shares: Floats, frames: Floats) -> Floats:
    """The weighted sum of the frames, in 64 bits and with no copy of them."""
    return np.asarray(np.einsum("t,ti->i", shares, frames))


def _volumes(run: Snapshots) -> Floats:
    """Bare points, even a problem's, do not say how much of the domain each stands for."""
    return estimated_volumes(run.points) if type(run.domain) is Domain else run.domain.weights
