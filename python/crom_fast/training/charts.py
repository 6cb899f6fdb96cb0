"""Latent vectors fixed from the data before training, which is faster than learning them.

A chart returns (frames, r), standardised. A column that the data cannot fill is zero.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from .._checks import Floats
from .data import TrainingData
from .features import principal_axes

_CLOCK_TICKS = 101


def principal(data: TrainingData, features: Floats, r: int) -> Floats:
    """The leading principal components. They suit diffusion, but fold back under transport."""
    return _standardised(features, r)


def time_and_run(data: TrainingData, features: Floats, r: int) -> Floats:
    """Time, and a code for each run that grows as the runs spread apart. It never folds in time."""
    times = np.concatenate([run.times - run.times[0] for run in data.runs])
    clock, deviations = run_deviations(data, features)
    codes = deviations.reshape(len(deviations), -1)
    codes = codes @ principal_axes(codes, r - 1)
    growth = np.interp(times, clock, np.sqrt(np.square(deviations).sum(axis=2).mean(axis=0)))
    per_frame = np.repeat(codes, np.diff(data.starts), axis=0) * growth[:, None]
    return _standardised(np.column_stack([times, per_frame]), r)


CHARTS: dict[str, Callable[[TrainingData, Floats, int], Floats]] = {
    "principal": principal,
    "time": time_and_run,
}


def run_deviations(data: TrainingData, features: Floats) -> tuple[Floats, Floats]:
    """One clock for all runs, and each run's difference from their mean on it (runs, ticks, k)."""
    clock = np.linspace(0, max(np.ptp(run.times) for run in data.runs), _CLOCK_TICKS)
    paths = np.full((len(data.runs), _CLOCK_TICKS, features.shape[1]), np.nan)
    for path, run, own in zip(paths, data.runs, data.split(features), strict=True):
        times = run.times - run.times[0]
        running = clock <= times[-1] * (1 + 1e-9)
        path[running] = make_interp_spline(times, own, 1)(clock[running]) if len(own) > 1 else own
    return clock, np.nan_to_num(paths - np.nanmean(paths, axis=0))


def _standardised(columns: Floats, r: int) -> Floats:
    latents = np.zeros((len(columns), r))
    latents[:, : columns.shape[1]] = columns[:, :r]
    latents -= latents.mean(axis=0)
    spread = latents.std(axis=0)
    return np.asarray(latents / np.where(spread > 0, spread, 1))
