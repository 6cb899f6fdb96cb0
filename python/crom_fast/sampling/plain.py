"""Samples that know nothing of the field, for comparison."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from ..model import evenly_drawn
from ..samples import Samples
from .bench import Bench

_CLOUD_SIZE = 16384
_RELAXATIONS = 30


def every_point(bench: Bench, count: int) -> Samples:
    problem = bench.finest.problem
    return Samples(bench.finest.points, problem._measure if problem else None)


def random(bench: Bench, count: int) -> Samples:
    points = bench.finest.points
    return Samples(points[np.sort(bench.rng().choice(len(points), count, replace=False))])


def uniform(bench: Bench, count: int) -> Samples:
    """Evenly spread: equal spacing on a line, and Lloyd's relaxation in more dimensions."""
    points = bench.finest.points
    if points.shape[1] == 1:
        ranks = ((np.arange(count) + 0.5) * len(points) / count).astype(int)
        return Samples(np.sort(points, axis=0)[ranks])
    cloud = points[evenly_drawn(len(points), max(_CLOUD_SIZE, 4 * count))]
    centres = cloud[bench.rng().choice(len(cloud), count, replace=False)]
    for _ in range(_RELAXATIONS):
        cells = KDTree(centres).query(cloud)[1]
        sums = centres.copy()  # a centre counts in its own cell, so that none is empty
        np.add.at(sums, cells, cloud)
        centres = sums / (1 + np.bincount(cells, minlength=count))[:, None]
    return Samples(cloud[np.unique(KDTree(cloud).query(centres)[1])])
