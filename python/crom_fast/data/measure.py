"""The measure of a tolerance, in which neither units nor an offset can hide a miss."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..base import Floats, Indices, evenly_drawn, evenly_spaced, with_ones
from ..decoders import Decoder
from .in_time import resampled
from .snapshots import Snapshots, traits_of

# An error is measured on at most so many values, in so many frames.
_MOST_VALUES, _MOST_FRAMES = 500_000, 128
# If a reduced run's steps land on fewer frames, it is interpolated to the others.
_FEWEST_FRAMES = 10
# The components' spreads are taken from so many frames of each run.
_SCALE_FRAMES = 12
# Components whose spreads differ by more are taken to be in different units. If there is one for
# each axis, they may well be a vector.
_UNLIKE, _UNLIKE_FOR_A_VECTOR = 10, 100
# A component that varies by less than this share of its mean is constant, but for rounding.
_ROUNDING = 1e-6
# The same for an output, which may be a small difference of 32-bit values.
_OUTPUT_ROUNDING = 1e-3
# An output that hardly moves in one run counts against this share of its range in all.
_LEAST_RANGE = 0.1
# A run is tracked at so many points, to this tolerance of Gauss-Newton's.
_TRACKED_POINTS, _TRACKING_TOLERANCE = 1024, 0.05
_FEWEST_PROBES, _SCALE_PROBES = 1024, 2048


def relative_error(found: Floats, truth: Floats, vector: bool) -> float:
    """|found - truth| / |truth - mean(truth)| of frames (T, N, d), for the worst component.

    The components of a `vector` count together.
    """
    return relative_size(np.square(found - truth, dtype=float).mean(axis=(0, 1)), truth, vector)


def relative_size(squares: Floats, field: Floats, vector: bool) -> float:
    """The worst root of a component's mean square (d,) over its variation in `field` (..., d)."""
    values = field.reshape(-1, field.shape[-1])
    sizes = variations(values.var(axis=0, dtype=float), values.mean(axis=0, dtype=float), vector)
    return float(np.sqrt(np.max((squares.sum() if vector else squares) / sizes)))


def variations(variances: Floats, means: Floats, vector: bool) -> Floats:
    """The mean squares that errors count against: (d,), or (1,) for a vector."""
    if vector:
        variances, means = variances.sum(keepdims=True), np.abs(means).sum(keepdims=True)
    varies = variances > (_ROUNDING * means) ** 2
    # A component that never varies counts against its size, or else against the others.
    return np.where(varies, variances, np.where(means != 0, means**2, variances.max() or 1))


def output_error(found: Floats, truth: Floats, least: Floats) -> float:
    """The largest miss of outputs (T, O), each over its true range, but at least `least`."""
    misses = np.abs(found - truth) / np.maximum(np.ptp(truth, axis=0), least)
    return float(np.nan_to_num(misses, nan=np.inf).max(initial=0))


def least_ranges(outputs: Floats, is_steady: bool) -> Floats:
    """(O,): the `least` of `output_error`, from the outputs (frames, O) of all runs."""
    ranges = np.ptp(outputs, axis=0) * (1 if is_steady else _LEAST_RANGE)
    least = np.maximum(ranges, _OUTPUT_ROUNDING * np.abs(outputs).max(axis=0))
    return np.where(least == 0, np.inf, least)  # it is always zero, but for rounding


def is_vector(run: Snapshots) -> bool:
    return traits_of(run).vector


class Gauge:
    """The mean squares of fields at some `points`, from their latents. A basis decodes nothing."""

    def __init__(self, field: Decoder, points: Floats, vector: bool) -> None:
        self._vector, self._grams = vector, None
        if not field.is_linear:
            self._decoder = field.restrict(points[evenly_drawn(len(points), _TRACKED_POINTS)])
            return
        u = field.evaluate(points, np.zeros(field.latent_dim), dq=True)
        columns = np.concatenate([np.asarray(u.dq), u.value[..., None]], 2, dtype=float).swapaxes(
            0, 1
        )
        self._means = columns.mean(axis=1)
        columns = columns - self._means[:, None]
        self._grams = columns.swapaxes(1, 2) @ columns / len(points)

    @property
    def most_frames(self) -> int:
        """The number of a run's frames that are worth measuring."""
        return _FEWEST_FRAMES if self._grams is None else 2 * _MOST_FRAMES

    def squares(self, latents: Floats, changes: Floats) -> Floats:
        """(d,), or (1,) for a vector: the mean square by which `changes` (T, r) move the field."""
        if self._grams is None:
            moved = self._decoder.decode(latents + changes) - self._decoder.decode(latents)
            squares = np.square(moved, dtype=float).mean(axis=(0, 1))
        else:
            spread = ((changes @ self._grams[:, :-1, :-1]) * changes).sum(axis=2)
            squares = (spread + np.square(self._means[:, :-1] @ changes.T)).mean(axis=1)
        return np.asarray(squares.sum(keepdims=True) if self._vector else squares)

    def sizes(self, latents: Floats) -> Floats:
        """The `variations` that `squares` count against, in the run with these latents."""
        if self._grams is None:
            values = self._decoder.decode(latents)
            return variations(values.var((0, 1), float), values.mean((0, 1), float), self._vector)
        whole = with_ones(latents)
        means, spread = self._means @ whole.T, ((whole @ self._grams) * whole).sum(axis=2)
        return variations(spread.mean(axis=1) + means.var(axis=1), means.mean(axis=1), self._vector)


class Truth:
    """A run's `values` at enough `points` and `times` to measure an error on."""

    def __init__(self, run: Snapshots, most_frames: int = _MOST_FRAMES) -> None:
        self.run, self.frames = run, evenly_spaced(len(run.times), most_frames)
        count = _MOST_VALUES // (len(self.frames) * run.components)
        self.probes = evenly_drawn(len(run.points), max(count, _FEWEST_PROBES))
        self.points, self.times = run.points[self.probes], run.times[self.frames]

    @cached_property
    def values(self) -> Floats:
        return self.run.frames.at(self.frames, self.probes)

    def error(self, field: Decoder, latents: Floats) -> float:
        """|u - u_ref| / |u_ref - mean(u_ref)| over all steps, for the worst component."""
        return self._error(field, latents, slice(None))

    def tracking_error(self, model: Any) -> float:
        """The error of the q that a model's Gauss-Newton finds for each frame in turn."""
        some = self.run.domain.probes(_TRACKED_POINTS)
        frames = (self.run.frames.at(frame, some) for frame in self.frames)
        return self.error(
            model.field, model.track(self.run.points[some], frames, _TRACKING_TOLERANCE)
        )

    def error_of_steps(self, field: Decoder, dt: float, latents: Floats) -> float:
        """The error of a reduced run with the step dt.

        It is measured in the frames that the steps land on, or in all if those are few.
        """
        steps = self.run.elapsed[self.frames] / dt
        nearest = steps.round().astype(int)
        met = np.flatnonzero((np.abs(steps - nearest) < 1e-3) & (nearest < len(latents)))
        if len(met) < _FEWEST_FRAMES:
            return self.error(
                field, resampled(np.arange(len(latents), dtype=float), latents, steps)
            )
        return self._error(field, latents[nearest[met]], met)

    def _error(self, field: Decoder, latents: Floats, frames: Indices | slice) -> float:
        found = field.decode(self.points, latents)
        squares = np.square(found - self.values[frames], dtype=float).mean(axis=(0, 1))
        return relative_size(squares, self.values, is_vector(self.run))


def component_units(runs: Sequence[Snapshots]) -> Floats:
    """(d,): each component's spread over the largest, or all ones if they are alike."""
    d, m = runs[0].components, runs[0].points.shape[1]
    if d == 1 or any(map(is_vector, runs)):
        return np.ones(d)
    values, changes = [], []
    for run in runs:
        frames = np.linspace(0, len(run.times) - 1, _SCALE_FRAMES).round().astype(int)
        probes = evenly_drawn(len(run.points), _SCALE_PROBES)
        values.append(run.frames.at(frames, probes).reshape(-1, d).astype(float))
        changes.append(values[-1] - run.frames.at((frames - 1).clip(0), probes).reshape(-1, d))
    some = np.concatenate(values)
    spreads = some.std(axis=0)
    # Scaling up a component that is only rounding noise would drown the others.
    real = (spreads > _ROUNDING * np.abs(some.mean(axis=0))) & (
        np.concatenate(changes).std(axis=0) < spreads
    )
    shares = spreads / (spreads[real].max(initial=0) or np.inf)
    units = np.where(real, shares, np.maximum(shares, 1))
    unlike = _UNLIKE_FOR_A_VECTOR if d == m else _UNLIKE
    return units if units.max() > unlike * units.min() else np.ones(d)
