"""Samples that know nothing of the field, for comparison."""

import numpy as np

from ..base import evenly_drawn
from ..data import Samples
from ..geometry import search_tree
from .training_set import TrainingSet

# Lloyd's algorithm spreads the samples over so many points, in so many relaxations.
_CLOUD_SIZE = 16384
_RELAXATIONS = 30


def every_point(training: TrainingSet, count: int) -> Samples:
    return Samples(training.finest.points, training.finest.domain.weights)


def random(training: TrainingSet, count: int) -> Samples:
    points = training.finest.points
    return Samples(points[np.sort(training.rng().choice(len(points), count, replace=False))])


def uniform(training: TrainingSet, count: int) -> Samples:
    """Evenly spread: equal spacing on a line, and Lloyd's relaxation in more dimensions."""
    points = training.finest.points
    if points.shape[1] == 1:
        ranks = ((np.arange(count) + 0.5) * len(points) / count).astype(int)
        return Samples(np.sort(points, axis=0)[ranks])
    cloud = points[evenly_drawn(len(points), max(_CLOUD_SIZE, 4 * count))]
    centres = cloud[training.rng().choice(len(cloud), count, replace=False)]
    for _ in range(_RELAXATIONS):
        cells = search_tree(centres).query(cloud)[1]
        sums = centres.copy()  # a centre counts in its own cell, so that none is empty
        np.add.at(sums, cells, cloud)
        centres = sums / (1 + np.bincount(cells, minlength=count))[:, None]
    return Samples(cloud[np.unique(search_tree(cloud).query(centres)[1])])
