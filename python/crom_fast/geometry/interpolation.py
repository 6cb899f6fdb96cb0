"""Frames carried from one set of points to another."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from .._checks import Floats


def interpolated(points: Floats, frames: Floats, places: Floats) -> Floats:
    """A weighted linear fit through the nearest points, which needs no mesh."""
    if np.array_equal(points, places):
        return frames
    count = min(3 * places.shape[1] + 1, len(points))
    distances, near = KDTree(points).query(places, range(1, count + 1))
    reach = distances[:, -1:] + 1e-300
    closeness = 1 / (distances / reach + 1e-2)
    offsets = (points[near] - places[:, None]) / reach[..., None]
    design = (
        np.concatenate([np.ones_like(offsets[..., :1]), offsets], axis=2) * closeness[..., None]
    )
    shares = np.linalg.pinv(design, 1e-6)[:, 0] * closeness
    shares = (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
    return np.array([np.einsum("pk,pkd->pd", shares, frame[near]) for frame in frames])
