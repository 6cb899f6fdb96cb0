"""Snapshots as a stream of (frame, point) pairs, so that training costs the same on any mesh."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, InputError, digest
from ..data import Snapshots, component_units
from ..geometry import search_tree

# A run's statistics come from so many points, in so many frames.
_PROBES = 2048
_STATISTICS_FRAMES = 12
# One frame in so many is left out of training, to validate the fit.
_HELD_OUT_EVERY = 10
# Read at a time, which bounds the memory for a run that streams.
_FRAMES_AT_ONCE = 64
# Errors count relative to their frame, or to the run's last if that is larger, so a decaying run
# ends accurately. No frame counts as smaller than this share of a typical one.
_SMALLEST_FRAME = 0.3
# Of a domain's length, a width below these is thin, or is only the rounding of 32 or 64 bits.
_THIN, _FAINT, _FLAT = 0.05, 1e-5, 1e-12


class Rows(NamedTuple):
    """Training rows. Points and values are standardised; frames are numbered across all runs."""

    frames: Indices
    points: Floats
    values: Floats
    weights: Floats
    indices: Indices
    """Of each row's point within its run."""


class TrainingData:
    def __init__(self, runs: Sequence[Snapshots]) -> None:
        self.runs = runs
        self.space_dim: int = runs[0].points.shape[1]
        self.components: int = runs[0].components
        self.starts = np.cumsum([0, *(len(run.times) for run in runs)])
        self.frame_count = int(self.starts[-1])
        self.probes = [run.domain.probes(_PROBES) for run in runs]

        self.axes = _slanting_axes(runs[0].points[self.probes[0]])
        rotated = (self._rotated(run.points) for run in runs)
        corners = np.concatenate([[points.min(axis=0), points.max(axis=0)] for points in rotated])
        self.centre: Floats = (corners.max(axis=0) + corners.min(axis=0)) / 2
        halves = np.ptp(corners, axis=0) / 2
        self.flat = halves <= (_FLAT if self.axes is None else _FAINT) * halves.max()
        self.radius = _radii(halves, self.flat)
        some = np.concatenate([self._some_values(i) for i in range(len(runs))], dtype=np.float64)
        self.mean: Floats = some.mean(axis=0)
        self.units = component_units(runs)
        self.spread = float(np.sqrt((some.var(axis=0) / self.units**2).mean()))
        size = self.spread or float(np.abs(self.mean).max()) or 1.0
        self.scale: Floats = (size * self.units).astype(np.float32)
        _warn_of_rounding(some)

        self.held_out = np.concatenate([_held_out(len(run.times)) for run in runs])
        self.frame_weights = self._frame_weights()

    def _rotated(self, points: Floats) -> Floats:
        return points if self.axes is None else points @ self.axes

    def standardised(self, points: Floats) -> Floats:
        return np.asarray((self._rotated(points) - self.centre) / self.radius)

    def _some_values(self, number: int) -> Floats:
        run = self.runs[number]
        frames = np.linspace(0, len(run.times) - 1, _STATISTICS_FRAMES).round().astype(int)
        return run.frames.at(frames, self.probes[number]).reshape(-1, self.components)

    def _frame_weights(self) -> Floats:
        def of(run: Snapshots, probes: Indices) -> Floats:
            groups = (run.frames.at(frames, probes) / self.scale for frames in frame_groups(run))
            return np.concatenate([np.square(group).mean(axis=(1, 2)) for group in groups])

        squares = list(map(of, self.runs, self.probes))
        least = _SMALLEST_FRAME**2 * (np.concatenate(squares).mean() or 1)
        weights = 1 / np.concatenate(
            [np.maximum(square, max(square[-1], least)) for square in squares]
        )
        return np.asarray(weights / weights.mean(), np.float32)

    def split(self, per_frame: Floats) -> list[Floats]:
        return np.split(per_frame, self.starts[1:-1])

    def draw_frames(self, rng: np.random.Generator, count: int) -> Indices:
        """Never one that is held out."""
        return self._drawable_frames[rng.integers(len(self._drawable_frames), size=count)]

    def require_same_points(self, what: str) -> None:
        if not all(np.array_equal(run.points, self.runs[0].points) for run in self.runs):
            raise InputError(f"{what} needs every run on the same points. Train without it.")

    def frame(self, number: int) -> Floats:
        run = int(self.owners[number])
        return self.runs[run].frames.frame(int(number - self.starts[run]))

    @cached_property
    def _drawable_frames(self) -> Indices:
        # A network is loosest at the ends of its data, which is where runs start and are judged.
        ends = np.concatenate([self.starts[:-1], self.starts[1:] - 1])
        return np.concatenate([np.flatnonzero(~self.held_out), ends, ends])

    def rows(self, rng: np.random.Generator, frames: Indices, paired: bool = False) -> Rows:
        """One random point for each entry of `frames`; if `paired`, each second is by the first."""
        points = np.empty((len(frames), self.space_dim), np.float32)
        values = np.empty((len(frames), self.components), np.float32)
        owners, indices = self.owners[frames], np.empty_like(frames)
        order = np.argsort(owners, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(owners, minlength=len(self.runs)))[:-1])
        for number, (run, mine) in enumerate(zip(self.runs, groups, strict=True)):
            chosen = rng.integers(len(run.points), size=len(mine))
            if (bounds := self._chance_bounds[number]) is not None:
                chosen = bounds.searchsorted(rng.random(len(mine)))
            if paired:
                near = self._neighbours[number]
                chosen[1::2] = near[chosen[::2], rng.integers(near.shape[1], size=len(mine) // 2)]
            indices[mine] = chosen
            flat = (frames[mine] - self.starts[number]) * len(run.points) + chosen
            points[mine] = self.standardised(run.points.take(chosen, axis=0))
            values[mine] = run.frames.rows(flat)
        values -= self.mean
        values /= self.scale
        return Rows(frames, points, values, self.frame_weights[frames], indices)

    @cached_property
    def _chance_bounds(self) -> list[Floats | None]:
        chances = (run.domain.chances for run in self.runs)
        return [None if shares is None else shares.cumsum()[:-1] for shares in chances]

    @cached_property
    def _neighbours(self) -> list[Indices]:
        """The nearest neighbours of each point, for each run."""
        tables: list[Indices] = []
        for before, run in zip([None, *self.runs], self.runs, strict=False):
            if before is not None and np.array_equal(before.points, run.points):
                tables.append(tables[-1])
                continue
            ranks = range(min(2, len(run.points)), min(2 * self.space_dim + 1, len(run.points)) + 1)
            tables.append(search_tree(run.points).query(run.points, ranks)[1].astype(np.int32))
        return tables

    @cached_property
    def owners(self) -> Indices:
        """The run of each frame."""
        numbers = np.arange(len(self.runs), dtype=np.min_scalar_type(len(self.runs)))
        return np.repeat(numbers, np.diff(self.starts))  # narrow integers sort in linear time

    @cached_property
    def wavenumber(self) -> float:
        """The root mean square of the field's slope over that of the field, both standardised."""
        squares = []
        for number in np.unique(np.linspace(0, len(self.runs) - 1, 3).astype(int)):
            run, probes = self.runs[number], self.probes[number]
            points = self.standardised(run.points)
            count = min(2 * self.space_dim, len(points) - 1)
            if count < 1:
                continue
            distances, near = search_tree(points).query(points[probes], range(2, count + 2))
            for frame in map(run.frames.frame, np.linspace(0, len(run.times) - 1, 4).astype(int)):
                changes = np.square((frame[near] - frame[probes, None]) / self.scale).mean(axis=2)
                squares.append(np.mean(changes / np.where(distances > 0, distances, np.inf) ** 2))
        return float(np.sqrt(self.space_dim * np.mean(squares))) if squares else 0.0

    def fingerprint(self) -> str:
        runs = enumerate(self.runs)
        return digest(a for n, run in runs for a in (run.points, run.times, self._some_values(n)))


def frame_groups(run: Snapshots) -> list[Indices]:
    """The run's frames, a few at a time."""
    return np.array_split(np.arange(len(run.times)), -(-len(run.times) // _FRAMES_AT_ONCE))


def _slanting_axes(points: Floats) -> Floats | None:
    """The domain's own axes, if it is thin along one that is not a coordinate axis."""
    sizes = points.std(axis=0)
    varying = points[:, sizes > _FLAT * sizes.max()]
    if varying.shape[1] < 2 or np.linalg.eigvalsh(np.corrcoef(varying.T))[0] > _THIN**2:
        return None
    return np.asarray(np.linalg.eigh(np.cov(points.T))[1])


def _radii(half_sizes: Floats, flat: Indices) -> Floats:
    """One scale for all axes, except those so short that they must be in other units."""
    longest = half_sizes.max() or 1.0
    radii = np.where(half_sizes > _THIN * longest, np.minimum(longest, 4 * half_sizes), half_sizes)
    return np.where(flat, longest, radii)


def _warn_of_rounding(values: Floats) -> None:
    spreads, offsets = values.std(axis=0), np.abs(values.mean(axis=0))
    for component in np.flatnonzero((spreads > 0) & (spreads < _FAINT * offsets)):
        warnings.warn(
            f"component {component} varies by only {spreads[component]:.2g} around "
            f"{offsets[component]:.6g}, which 32-bit floats hardly resolve. Subtract the offset.",
            stacklevel=5,
        )


def _held_out(frames: int) -> Indices:
    steps = np.arange(frames)
    return np.asarray((steps % _HELD_OUT_EVERY == _HELD_OUT_EVERY // 2) & (steps < frames - 2))
