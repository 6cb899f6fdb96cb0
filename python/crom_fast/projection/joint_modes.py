"""Modes that all fields of some runs share, so that a fitted model has few states."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..base import NO_MOTION, Floats, InputError
from ..data import Recording
from ..forms import TracedForm
from ..tracing import Basis
from .traced_modes import blocks_of, early_and_even, variation
from .traced_table import variance_moments

# The decomposition reads so many frames, as far as so many values allow, and keeps so many modes.
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_VALUES, _MOST_MODES = 1200, 128, 60_000_000, 128
# Of a field's size, in 32 bits.
_ROUNDING = 3e-8
# Of the largest singular value. A fainter axis is the rounding of 32-bit frames.
_FAINTEST_AXIS = 1e-6
_FEWEST_OF_A_RUN = 8


class AffineSpace(NamedTuple):
    """The points centre + axes q, for orthonormal `axes` (R, r)."""

    centre: Floats
    axes: Floats

    @classmethod
    def principal(cls, paths: Sequence[Floats], centred: bool = True) -> Self:
        """The principal axes of some paths (T, R)."""
        rows = np.vstack(paths)
        centre = centred * rows.mean(axis=0)
        _, sizes, axes = np.linalg.svd(rows - centre, full_matrices=False)
        return cls(centre, axes[sizes >= _FAINTEST_AXIS * sizes[0]].T)

    def leading(self, rank: int) -> Self:
        return self._replace(axes=self.axes[:, :rank])

    def projected(self, path: Floats) -> Floats:
        return self.centre + (path - self.centre) @ self.axes @ self.axes.T


class JointModes:
    """The POD of all fields, each scaled by its variation. `paths` are the runs' (T, R) on it."""

    def __init__(
        self, form: TracedForm, runs: Sequence[Recording], most: int = _MOST_MODES
    ) -> None:
        # With few unknowns, their own covariance is the smaller matrix.
        is_narrow = form.field_size <= _MOST_FRAMES
        most_frames = _MOST_FRAMES * (8 if is_narrow else 1)
        count = int(np.clip(_MOST_VALUES // form.field_size, _FEWEST_FRAMES, most_frames))
        some = [
            run.frames[early_and_even(len(run.frames), max(count // len(runs), _FEWEST_OF_A_RUN))]
            for run in runs
        ]
        self._blocks, frames = blocks_of(form.fields), np.vstack(some, dtype=float)
        self._mean, self._scales = frames.mean(axis=0), np.ones(form.field_size)
        for rows, components in self._blocks:
            # A field that varies by little more than its rounding is not scaled up.
            least = 100 * _ROUNDING * np.linalg.norm(self._mean[rows])
            self._scales[rows] = max(variation(frames[:, rows], components), least) or 1
        frames -= self._mean
        frames /= self._scales
        squares, mixes = np.linalg.eigh(
            (frames.T @ frames if is_narrow else frames @ frames.T) / len(frames)
        )
        least = max(
            (_ROUNDING * np.linalg.norm(self._mean / self._scales)) ** 2, 1e-13 * squares[-1]
        )
        if not len(kept := np.flatnonzero(squares > least)[::-1][:most]):
            raise InputError(NO_MOTION)
        modes = mixes[:, kept]
        if not is_narrow:
            modes = frames.T @ (modes / np.sqrt(len(frames) * squares[kept]))
        del frames
        # They are orthonormal but for rounding, which this takes out.
        self._modes = modes @ np.linalg.inv(np.linalg.cholesky(modes.T @ modes)).T
        self.paths, self._rests, self._sizes = [], [], []
        for run in runs:
            changes = run.frames - self._mean
            changes /= self._scales
            self.paths.append(path := changes @ self._modes)
            self._rests.append(
                max(np.vdot(changes, changes) - np.square(path).sum(), 0) / len(path)
            )
            self._sizes.append(
                np.linalg.norm(
                    [
                        variation(run.frames[:, rows], d) / self._scales[rows[0]]
                        for rows, d in self._blocks
                    ]
                )
            )

    def error(self, run: int, coordinates: Floats) -> float:
        """A search's fast score: the error of all fields together, relative to their variation."""
        squares = np.square(coordinates - self.paths[run]).sum(axis=1).mean() + self._rests[run]
        return float(np.sqrt(squares) / max(self._sizes[run], 1e-3))

    def tail(self, count: int) -> float:
        """The worst such error of a run on the first so many modes."""
        kept = np.arange(self._modes.shape[1]) < count
        return max(self.error(run, path * kept) for run, path in enumerate(self.paths))

    def basis(self, space: AffineSpace) -> Basis:
        modes = self._scales[:, None] * self._modes
        return Basis(self._mean + modes @ space.centre, modes @ space.axes)

    def moments(self, space: AffineSpace) -> Floats:
        """The `variance_moments` of all fields as one."""
        mean = self._mean / self._scales + self._modes @ space.centre
        modes = self._modes @ space.axes
        parts = [
            variance_moments(mean[rows].reshape(-1, d), modes[rows].reshape(-1, d, modes.shape[1]))
            for rows, d in self._blocks
        ]
        return np.vstack([sum(part[0] for part in parts), *(part[1:] for part in parts)])
