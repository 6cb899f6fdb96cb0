"""The points at which a run is watched. They are drawn at random, apart from any samples."""

from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, Memo, evenly_drawn
from ..data import Model, variations
from ..geometry import Domain, farthest_first

# Probes are drawn from so many points, by their variance over so many training states.
_CANDIDATES, _STATES = 8192, 48
# The cells over which an error is averaged for its smooth part.
_MOST_CELLS, _PROBES_PER_CELL = 32, 12


class Probes(NamedTuple):
    """Some `rows` of a domain, whose `weights` give a mean over all its points."""

    rows: Indices
    weights: Floats
    spreads: Floats
    """(d,): how much each component varies in the training runs."""


_known = Memo[Probes](kept=8)


def probes_of(model: Model, domain: Domain, count: int) -> Probes:
    """The probes of a domain. Half are spread evenly, and half lie where the field varies."""
    return _known.get(model, (domain.points, count), lambda: _drawn(model, domain, count))


def _drawn(model: Model, domain: Domain, count: int) -> Probes:
    candidates = np.unique(domain.probes(_CANDIDATES))
    states = np.concatenate(model.latents or [np.zeros((1, model.latent_dim))])
    field = model.field.decode(
        domain.points[candidates], states[evenly_drawn(len(states), _STATES)]
    )
    mean = field.mean(axis=(0, 1), dtype=float)
    variances = np.square(field - mean).mean(axis=0)
    spreads = np.sqrt(variations(variances.mean(axis=0), mean, vector=False))
    if len(candidates) <= count:
        return Probes(candidates, np.full(len(candidates), 1 / len(candidates)), spreads)
    varied = (variances / spreads**2).sum(axis=1)
    chances = (varied.mean() or 1) + varied
    draws = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    drawn = (chances.cumsum()[:-1] / chances.sum()).searchsorted(draws)
    places, repeats = np.unique(drawn, return_counts=True)
    weights = repeats / chances[places]
    return Probes(candidates[places], weights / weights.sum(), spreads)


def cell_means(points: Floats, weights: Floats) -> Floats:
    """(cells, points): wide, overlapping means, whose squares add up to a mean square. A decoder's
    noise cancels in them, but a source stays."""
    count = int(np.clip(len(points) // _PROBES_PER_CELL, 1, _MOST_CELLS))
    squares = np.square(points - points[farthest_first(points, count), None]).sum(axis=2)
    cells = weights * np.exp(-squares / (2 * squares.min(axis=0).max() or 1))
    masses = cells.sum(axis=1, keepdims=True)
    return np.asarray(cells / np.sqrt(masses * masses.sum()))
