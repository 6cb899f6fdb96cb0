"""Frames carried from one set of points to another."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from .._checks import Floats, Indices


def interpolated(points: Floats, frames: Floats, places: Floats) -> Floats:
    if np.array_equal(points, places):
        return frames
    near, shares = stencils(points, places)
    return np.array([np.einsum("pk,pkd->pd", shares, frame[near]) for frame in frames])


def stencils(points: Floats, places: Floats) -> tuple[Indices, Floats]:
    """Each place's nearest points, and their shares in a weighted linear fit. It needs no mesh."""
    count = min(3 * places.shape[1] + 1, len(points))
    distances, near = KDTree(points).query(places, range(1, count + 1))
    reach = distances[:, -1:] + 1e-300
    closeness = 1 / (distances / reach + 1e-2)
    offsets = (points[near] - places[:, None]) / reach[..., None]
    design = (
        np.concatenate([np.ones_like(offsets[..., :1]), offsets], axis=2) * closeness[..., None]
    )
    shares = np.linalg.pinv(design, 1e-6)[:, 0] * closeness
    return near, (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
