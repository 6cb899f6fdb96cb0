"""Latent vectors fixed from the data before training, which is faster than learning them.

A chart returns (frames, r), standardised. A column that the data cannot fill is zero.
"""

from collections.abc import Callable
from math import tau

import numpy as np
from scipy.interpolate import make_interp_spline

from ..base import Floats, InputError
from ..data import parameter_table
from ..geometry import monomials, most_even
from .data import TrainingData
from .features import principal_axes

# The readings of a clock at which runs are compared.
_CLOCK_TICKS = 101
# The radius at which a spiral starts, of its last.
_INNERMOST = 0.1
# The share of a reading that is the way gone. The rest is the time, so that it always rises.
_WAY_SHARE = 0.8


def principal(data: TrainingData, features: Floats, r: int) -> Floats:
    """The leading principal components. They suit diffusion, but fold back under transport."""
    return _standardised(features, r)


def modes(data: TrainingData, features: Floats, r: int) -> Floats:
    """Principal components, each of what a polynomial in the earlier ones cannot explain.

    A beam shortens as it bends. Principal components would spend a stiff coordinate on that.
    """
    columns, rest = np.zeros((len(features), 0)), features
    for _ in range(r):
        if np.linalg.norm(rest) < 1e-5 * np.linalg.norm(features):
            break
        columns = np.hstack([columns, _standardised(rest @ principal_axes(rest, 1), 1)])
        degree = 3 if columns.shape[1] < 4 else 2 if columns.shape[1] < 8 else 1  # few terms
        terms = monomials(columns, degree)
        rest = features - terms @ np.linalg.lstsq(terms, features, rcond=1e-8)[0]
    return _standardised(columns, r)


def time_and_run(data: TrainingData, features: Floats, r: int) -> Floats:
    """Time, and a code for each run that grows as the runs spread apart. It never folds in time."""
    return _clock_and_run(data, features, r, elapsed(data))


def length_and_run(data: TrainingData, features: Floats, r: int) -> Floats:
    """`time_and_run` with the length of a run's path for its time, as suits a start from rest."""
    strides = (np.linalg.norm(np.diff(run, axis=0), axis=1) for run in data.split(features))
    lengths = [np.cumsum([0, *(stride + 1e-9 * features.std())]) for stride in strides]
    shortest = min(length[-1] for length in lengths) or 1
    return _clock_and_run(data, features, r, [length / shortest for length in lengths])


def time_and_parameters(data: TrainingData, features: Floats, r: int) -> Floats:
    """`time_and_run` with the runs' parameters for their codes, which are smooth by nature."""
    if (table := parameter_table(data.runs)) is None:
        raise InputError("latents='parameters' needs runs that all name the same parameters.")
    codes = most_even(table, 1).placed(table)
    clocks = elapsed(data)
    if not np.concatenate(clocks).any():
        return _standardised(codes, r)
    return _clock_and_run(data, features, r, _paced(data, features, clocks), codes - codes.mean(0))


def plain(data: TrainingData, features: Floats, r: int) -> Floats:
    """The time and the runs' parameters, as they are."""
    if (table := parameter_table(data.runs)) is None:
        raise InputError("latents='plain' needs runs that all name the same parameters.")
    clock = np.concatenate(elapsed(data))
    columns = np.column_stack([clock, np.repeat(table, np.diff(data.starts), axis=0)])
    return _standardised(columns[:, int(not clock.any()) :], r)


def _paced(data: TrainingData, features: Floats, clocks: list[Floats]) -> list[Floats]:
    """One clock for all runs, which goes faster where they do, as at the start of a quench."""
    ticks, ways = np.unique(np.concatenate(clocks)), []
    for clock, run in zip(clocks, data.split(features), strict=True):
        way = np.cumsum([0, *np.linalg.norm(np.diff(run, axis=0), axis=1)])
        ways.append(np.interp(ticks, clock, way))
    way = np.mean(ways, axis=0)
    readings = _WAY_SHARE * way / (way[-1] or 1) + (1 - _WAY_SHARE) * ticks
    return [np.interp(clock, ticks, readings) for clock in clocks]


def spiral(data: TrainingData, features: Floats, r: int) -> Floats:
    """A spiral, for runs that settle on a cycle: its phase is the angle, and the way the radius.

    Principal components leave a false steady state at the cycle's centre, where a run gets stuck.
    """
    if r < 2 or min(len(run.times) for run in data.runs) < 4:
        raise InputError("spiral latents need a latent_dim of at least 2, and 4 frames a run.")
    paths = data.split(features)
    late = np.concatenate([np.diff(path[len(path) // 2 - 1 :], axis=0) for path in paths])
    plane = principal_axes(late, 2)
    if plane.shape[1] < 2:
        raise InputError("spiral latents need runs that end on a cycle. Use latents='auto'.")
    windings = np.concatenate([_winding(path, plane) for path in paths])
    codes = time_and_run(data, features, r - 1)[:, 1:]
    return _standardised(np.hstack([windings, codes]), r)


def _winding(path: Floats, plane: Floats) -> Floats:
    """(frames, 2). Its turns lie as far apart as the path's do."""
    velocities = np.gradient(path, axis=0, edge_order=2)
    angles = np.unwrap(np.arctan2(*(velocities @ plane).T))
    cycles = np.maximum.accumulate((angles - angles[0]) * np.sign(angles[-1] - angles[0])) / tau
    if cycles[-1] < 2:
        raise InputError("spiral latents need runs that end on a cycle. Use latents='auto'.")
    frames = np.arange(len(path))
    repeated = cycles <= cycles[-1] - 1
    returns = np.interp(cycles[repeated] + 1, cycles, frames)
    gaps = np.linalg.norm(make_interp_spline(frames, path)(returns) - path[repeated], axis=1)
    gaps = np.pad(gaps, (0, len(path) - len(gaps)), "edge")
    period = frames[-1] - np.interp(cycles[-1] - 1, cycles, frames)
    way = np.cumsum(np.minimum(np.linalg.norm(velocities, axis=1), gaps / period))
    radii = _INNERMOST + (1 - _INNERMOST) * way / way[-1]
    return np.asarray(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


CHARTS: dict[str, Callable[[TrainingData, Floats, int], Floats]] = {
    "principal": principal,
    "modes": modes,
    "time": time_and_run,
    "length": length_and_run,
    "spiral": spiral,
    "parameters": time_and_parameters,
    "plain": plain,
}


def elapsed(data: TrainingData) -> list[Floats]:
    """Each frame's time, as a share of the longest run. A run may lack its first frames."""
    longest = max(np.ptp(run.times) for run in data.runs) or 1
    starts = np.array([run.times[0] for run in data.runs])
    if np.ptp(starts) < longest / 2 and min(len(run.times) for run in data.runs) > 1:
        starts[:] = starts.min()
    return [(run.times - start) / longest for run, start in zip(data.runs, starts, strict=True)]


def _clock_and_run(
    data: TrainingData, features: Floats, r: int, clocks: list[Floats], codes: Floats | None = None
) -> Floats:
    readings = np.concatenate(clocks)
    ticks, deviations = run_deviations(data, features, clocks)
    if codes is None:
        flat = deviations.reshape(len(deviations), -1)
        codes = flat @ principal_axes(flat, r - 1)
    growth = np.interp(readings, ticks, np.sqrt(np.square(deviations).sum(axis=2).mean(axis=0)))
    per_frame = np.repeat(codes, np.diff(data.starts), axis=0) * growth[:, None]
    return _standardised(np.column_stack([readings, per_frame]), r)


def run_deviations(
    data: TrainingData, features: Floats, clocks: list[Floats]
) -> tuple[Floats, Floats]:
    """Ticks from 0 to 1, and each run's difference from the runs' mean there (runs, ticks, k)."""
    ticks = np.linspace(0, 1, _CLOCK_TICKS)
    paths = np.full((len(data.runs), _CLOCK_TICKS, features.shape[1]), np.nan)
    for path, clock, run in zip(paths, clocks, data.split(features), strict=True):
        running = ticks <= clock[-1] * (1 + 1e-9)
        path[running] = make_interp_spline(clock, run, 1)(ticks[running]) if len(run) > 1 else run
    return ticks, np.nan_to_num(paths - np.nanmean(paths, axis=0))


def _standardised(columns: Floats, r: int) -> Floats:
    latents = np.zeros((len(columns), r))
    latents[:, : columns.shape[1]] = columns[:, :r]
    latents -= latents.mean(axis=0)
    spread = latents.std(axis=0)
    return np.asarray(latents / np.where(spread > 0, spread, 1))
