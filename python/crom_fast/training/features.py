"""Frames as short vectors that can be compared, whatever points each run has."""

from collections.abc import Callable

import numpy as np

from ..base import NO_MOTION, Floats, Indices, InputError, evenly_drawn
from ..data import Snapshots
from ..geometry import Interpolator
from .data import TrainingData, frame_groups

# Frames are compared at so many points, by a basis from so many frames, of so many components.
_PROBES = 4096
_BASIS_FRAMES = 1024
_FEATURES = 96
# A component below this share of the first is noise, if it also jumps from frame to frame.
_FAINT = 2e-3


def frame_features(data: TrainingData) -> Floats:
    """(frames, k): the leading principal components, largest first, in the field's own scale."""
    coarsest = min(data.runs, key=lambda run: len(run.points))
    probes = coarsest.domain.probes(_PROBES)
    readers = [_reader(run, coarsest.points, probes, data.scale) for run in data.runs]
    trained = np.flatnonzero(~data.held_out)
    chosen = trained[evenly_drawn(len(trained), _BASIS_FRAMES)]
    some = np.concatenate(
        [readers[data.owners[f]](np.array([f - data.starts[data.owners[f]]])) for f in chosen]
    )
    mean = some.mean(axis=0)
    some -= mean
    basis = principal_axes(some, _FEATURES)
    if not basis.size:
        raise InputError(NO_MOTION)
    groups = (
        (read, g) for read, run in zip(readers, data.runs, strict=True) for g in frame_groups(run)
    )
    features = np.concatenate([(read(frames) - mean) @ basis for read, frames in groups])
    features = (features - features[trained].mean(axis=0)) / np.sqrt(len(mean))
    return np.asarray(features[:, : _above_noise(data, features)])


def _above_noise(data: TrainingData, features: Floats) -> int:
    """How many lead before the first that is both faint and unrelated from frame to frame."""
    changes = np.concatenate([np.diff(run, axis=0) for run in data.split(features)])
    sizes = features.std(axis=0)
    if not len(changes):
        return len(sizes)
    noise = (sizes < _FAINT * sizes[0]) & (changes.std(axis=0) > sizes)
    return int(np.argmax(np.append(noise, True)))


def _reader(
    run: Snapshots, points: Floats, probes: Indices, scale: Floats
) -> Callable[[Indices], Floats]:
    """Gives some of the run's frames at `points[probes]`, one row each."""
    if np.array_equal(run.points, points):
        return lambda frames: (run.frames.at(frames, probes) / scale).reshape(len(frames), -1)
    (matrix,) = Interpolator(run.points).matrices(points[probes], [()])
    return lambda frames: np.array([(matrix @ run.frames.frame(f) / scale).ravel() for f in frames])


def principal_axes(rows: Floats, count: int) -> Floats:
    """Up to `count` orthonormal columns that span most of the rows, leaving out rounding noise."""
    rows = rows.astype(np.float64)
    wide = len(rows) < rows.shape[1]
    energies, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    kept = np.flatnonzero(energies > 1e-11 * energies[-1])[::-1][:count]
    return rows.T @ vectors[:, kept] / np.sqrt(energies[kept]) if wide else vectors[:, kept]
