"""A path between its frames, and how far off that may be."""

from itertools import pairwise

import numpy as np

from ..base import TINY, Floats, Indices
from ..geometry import lagrange_weights

# A path jumps where it moves so many times faster than just before and after.
_JUMP = 8
# Where frames resolve a path, a spline's error is at least this share of a left-out frame's.
_LEAST_GAIN = 0.02


def _pieces(times: Floats, path: Floats) -> list[slice]:
    """The frames between one jump and the next."""
    moves = np.linalg.norm(np.diff(path.reshape(len(path), -1), axis=0), axis=1)
    speeds = np.pad(moves / np.diff(times), 1, constant_values=np.inf)
    jumps = np.flatnonzero(speeds[1:-1] > _JUMP * np.maximum(speeds[:-2], speeds[2:]))
    return [slice(*ends) for ends in pairwise([0, *(jumps + 1), len(times)])]


def resampled(times: Floats, path: Floats, wanted: Floats) -> Floats:
    """A path (T, ...) at the `wanted` times, by cubic splines.

    A spline ends at a jump, since one across would ring. Beyond its ends, the path stands still.
    """
    if np.array_equal(times, wanted):
        return path
    if len(times) == 1:
        return path.repeat(len(wanted), axis=0)
    from scipy.interpolate import CubicSpline

    wanted = wanted.clip(times[0], times[-1])
    before, shares = _located(times, wanted)
    found = path[before] + (shares * (path[before + 1] - path[before]).T).T
    for piece in _pieces(times, path):
        if (within := (piece.start <= before) & (before < piece.stop - 1)).any():
            found[within] = CubicSpline(times[piece], path[piece])(wanted[within])
    return np.asarray(found)


def _located(times: Floats, wanted: Floats) -> tuple[Indices, Floats]:
    """The frame before each wanted time, and the share of the way to the next."""
    before = (times.searchsorted(wanted, "right") - 1).clip(0, len(times) - 2)
    return before, ((wanted - times[before]) / np.diff(times)[before]).clip(0, 1)


def resampling_miss(times: Floats, path: Floats, wanted: Floats) -> Floats:
    """(wanted, r): about what `resampled` misses of a path (T, r)."""
    if len(times) == 1 or np.array_equal(times, wanted):
        return np.zeros((len(wanted), path.shape[1]))
    # This stays for a jump, and where only two frames are known.
    misses = np.diff(path, axis=0) / 2
    for piece in _pieces(times, path):
        if piece.stop - piece.start > 2:
            misses[piece.start : piece.stop - 1] = _midway_misses(times[piece], path[piece])
    before, shares = _located(times, wanted)
    # The miss is whole midway between two frames, and vanishes at them.
    return np.asarray(misses[before] * np.sqrt(4 * shares * (1 - shares))[:, None] ** 1.5)


def _midway_misses(times: Floats, path: Floats) -> Floats:
    """The spline's error (T - 1, r) in the middle of each interval, roughly.

    It goes by how well the frames at the ends follow from their neighbours. If a cubic does that
    much better than a line, then half of the gap does much better again.
    """
    cubic, line = (_left_out_misses(times, path, count) for count in (4, 2))
    sizes = np.linalg.norm(cubic, axis=1)
    gains = (sizes / (np.linalg.norm(line, axis=1) + TINY)).clip(_LEAST_GAIN, 1)
    # With one frame left out, too few remain for a cubic.
    if len(times) < 5:
        gains = np.maximum(gains / 2, 1 / 4)
    misses = np.pad(cubic * gains[:, None], ((1, 1), (0, 0)), "edge")
    larger = np.diff(np.linalg.norm(misses, axis=1)) > 0
    return np.asarray(misses[np.arange(len(larger)) + larger])


def _left_out_misses(times: Floats, path: Floats, count: int) -> Floats:
    """The error (T - 2, r) of each inner frame, by the polynomial through `count` neighbours."""
    count, inner = min(count, len(times) - 1), np.arange(1, len(times) - 1)
    others = (inner - count // 2).clip(0, len(times) - count - 1)[:, None] + np.arange(count)
    others += others >= inner[:, None]
    weights = lagrange_weights(times[others] - times[inner, None])
    return np.asarray(np.einsum("tk,tkr->tr", weights, path[others]) - path[inner])
