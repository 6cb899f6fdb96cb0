"""A clock for each run, by which all runs look most alike: a faster wave's goes faster."""

from collections.abc import Sequence

import numpy as np

from ..base import TINY, Floats
from ..data import resampled

# Runs are compared at so many times, with so many of the reference's.
_TICKS, _REFERENCE_TICKS = 100, 1000
# The speeds and the bends that are tried, before the best is refined.
_SPEEDS, _BENDS = np.geomspace(0.15, 1.15, 200), np.linspace(-0.4, 0.4, 21)
# Clocks must lower the runs' unlikeness to this share, or the plain time serves.
_WORTHWHILE = 0.5
# Below 1, so that the warped time never runs backwards within a run.
_MOST_BEND = 0.9


def phases(times: Sequence[Floats], paths: Sequence[Floats]) -> list[Floats]:
    """speed t (1 + bend (t - 1)) for each run, with t between 0 and 1. The `paths` are (T, k)."""
    longest = int(
        np.argmax([np.linalg.norm(np.diff(_unit(path), axis=0), axis=1).sum() for path in paths])
    )
    ticks = np.linspace(0, times[longest][-1], _REFERENCE_TICKS)
    reference = _unit(resampled(times[longest], paths[longest], ticks))
    found, misses = [], np.zeros(2)
    for t, path in zip(times, paths, strict=True):
        compared = np.linspace(0, t[-1], _TICKS)
        likeness = _unit(resampled(t, path, compared)) @ reference.T
        found.append(_warped(t, *(warp := _best_warp(compared, likeness, ticks[1]))))
        misses += 1 - _mean_likeness(compared, likeness, ticks[1], np.array([warp, (1, 0)]))
    return found if misses[0] < _WORTHWHILE * misses[1] else list(times)


def _mean_likeness(t: Floats, likeness: Floats, tick: float, warps: Floats) -> Floats:
    columns = (_warped(t, warps[:, :1], warps[:, 1:]) / tick).round().astype(int)
    return np.asarray(likeness[range(len(t)), columns.clip(0, _REFERENCE_TICKS - 1)].mean(axis=1))


def _unit(path: Floats) -> Floats:
    """The path with unit rows, so that a stronger wave counts as the same."""
    sizes = np.linalg.norm(path, axis=1, keepdims=True)
    return np.asarray(path / np.maximum(sizes, 1e-3 * sizes.max() + TINY))


def _warped(t: Floats, speed: Floats, bend: Floats) -> Floats:
    return np.asarray(speed * t * (1 + bend * (t - 1)))


def _best_warp(t: Floats, likeness: Floats, tick: float) -> Floats:
    from scipy.interpolate import RectBivariateSpline
    from scipy.optimize import minimize

    rows, last = np.arange(len(t)), likeness.shape[1] - 1
    tried = np.stack(np.meshgrid(_SPEEDS, _BENDS), -1).reshape(-1, 2)
    start = tried[_mean_likeness(t, likeness, tick, tried).argmax()]
    smooth = RectBivariateSpline(rows, np.arange(last + 1), likeness, kx=1)
    return np.asarray(
        minimize(
            lambda warp: -smooth.ev(rows, _warped(t, *warp) / tick).mean(),
            start,
            method="Nelder-Mead",
            bounds=[(_SPEEDS[0], _SPEEDS[-1]), (-_MOST_BEND, _MOST_BEND)],
            options={"initial_simplex": start - 0.01 * np.eye(3, 2), "xatol": 1e-5},
        ).x
    )
