"""Small operations on arrays that many folders need."""

import numpy as np

from .checks import Floats, Indices

# Added to a divisor that may be zero, it turns 0 / 0 into 0 and changes nothing else.
TINY = 1e-300
# A time counts as a whole number of steps within this share of one, since files round their times.
STEP_SLACK = 0.01


def with_ones(rows: Floats) -> Floats:
    """The rows (N, k) with a last column of ones, as an affine map takes them."""
    return np.column_stack([rows, np.ones(len(rows))])


def evenly_drawn(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, always the same. A stride could alias with a grid."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def evenly_spaced(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def unknowns_of(points: Indices, components: int) -> Indices:
    """The places of these points' components in a flattened field."""
    return np.asarray(points[:, None] * components + np.arange(components)).ravel()
