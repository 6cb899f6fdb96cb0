"""Frames as short vectors that can be compared, whatever points each run has."""

from __future__ import annotations

import numpy as np

from .._checks import Floats
from ..errors import InputError
from ..geometry.interpolation import interpolated
from ..model import evenly_drawn
from ..snapshots import Snapshots
from .data import TrainingData

_PROBES = 4096
_BASIS_FRAMES = 1024
_FEATURES = 96


def frame_features(data: TrainingData) -> Floats:
    """(frames, k): the leading principal components, largest first, in the field's own scale."""
    coarsest = min(data.runs, key=lambda run: len(run.points))
    probes = evenly_drawn(len(coarsest.points), _PROBES)

    def at_probes(run: Snapshots) -> Floats:
        same = np.array_equal(run.points, coarsest.points)
        values = (
            run.values[:, probes]
            if same
            else interpolated(run.points, run.values, coarsest.points[probes])
        )
        return np.asarray(values.reshape(len(values), -1) / np.float32(data.scale))

    frames = np.concatenate([at_probes(run) for run in data.runs])
    frames -= frames[~data.held_out].mean(axis=0)
    trained = np.flatnonzero(~data.held_out)
    basis = principal_axes(frames[trained[evenly_drawn(len(trained), _BASIS_FRAMES)]], _FEATURES)
    if not basis.size:
        raise InputError(
            "the frames are all the same, so there is no motion to learn. Pass runs that change."
        )
    return np.asarray(frames @ basis / np.sqrt(frames.shape[1]))


def principal_axes(rows: Floats, count: int) -> Floats:
    """Up to `count` orthonormal columns that span most of the rows, leaving out rounding noise."""
    rows = rows.astype(np.float64)
    wide = len(rows) < rows.shape[1]
    energies, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    kept = np.flatnonzero(energies > 1e-11 * energies[-1])[::-1][:count]
    return rows.T @ vectors[:, kept] / np.sqrt(energies[kept]) if wide else vectors[:, kept]
