"""Where the runs lie among their parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import DropsCache, Floats, Indices, evenly_drawn
from .domain import search_tree
from .surface import components

# Of the ranges. Parameters that stray no further from a line or a plane lie in it.
_FLAT = 1e-6
# Of the spacing that the places would have if it were even.
_CLOSE = 0.1
# The runs on one side that foretell a value.
_SIDE = 4
# So many runs are left out at most. From so many on, two parameters do not rise together by chance.
_MOST_TRIALS, _FEWEST_FOR_A_TIE = 256, 6


class Trial(NamedTuple):
    """The places that are `left_out` together, and those of them that are `checked` then."""

    left_out: Indices
    checked: Indices
    axis: int
    """On a grid, the parameter of which they take some values away. Else it is -1."""


@dataclass(frozen=True, eq=False)
class Design(DropsCache, ABC):
    """The `known` parameters (runs, P), each on a linear or a `logarithmic` scale.

    Runs with equal parameters share one of the `places`, and that one's weight.
    """

    known: Floats
    logarithmic: tuple[bool, ...]

    @abstractmethod
    def _weights(self, parameters: Floats) -> Floats:
        """The interpolation's weight on each place."""

    @abstractmethod
    def _left_out_weights(self, trial: Trial) -> Floats:
        """(checked, places)"""

    @abstractmethod
    def features(self, parameters: Floats) -> Floats:
        """(F,): the functions of which an interpolated value is a sum. They can be traced."""

    @abstractmethod
    def _coefficients(self, values: Floats) -> Floats:
        """(F, k), from the values (places, k)."""

    def coefficients(self, values: Floats) -> Floats:
        """(F, k): those of the `features`, from the runs' values (runs, k)."""
        return self._coefficients(self._shared(np.eye(len(self.places))) @ values)

    def weights(self, parameters: Floats) -> Floats:
        """The weight on each run. NaN where a logarithmic scale has no place for the parameters."""
        if not np.isfinite(self.placed(parameters)).all():
            return np.full(len(self.known), np.nan)
        same = self.place_of(parameters)
        exact = same is not None or len(self.places) == 1
        return self._shared(
            np.eye(1, len(self.places), same or 0)[0] if exact else self._weights(parameters)
        )

    def _shared(self, weights: Floats) -> Floats:
        return np.asarray((weights / np.bincount(self.owners))[..., self.owners])

    def among(self, runs: Indices) -> Self:
        return self if len(runs) == len(self.known) else replace(self, known=self.known[runs])

    def scaled(self, parameters: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(self.logarithmic, np.log(parameters), parameters)

    @cached_property
    def _box(self) -> tuple[Floats, Floats]:
        known = self.scaled(self.known)
        return known.min(axis=0), np.ptp(known, axis=0)

    @property
    def varying(self) -> Indices:
        return np.flatnonzero(self._box[1] > 0)

    def placed(self, parameters: Floats) -> Floats:
        """The varying parameters on their scales, with the known ones between 0 and 1."""
        (lowest, spans), varying = self._box, self.varying
        placed: Floats = (self.scaled(parameters) - lowest)[..., varying] / spans[varying]
        return placed

    @cached_property
    def _distinct(self) -> tuple[Indices, Indices]:
        """Parameters that differ only by rounding are the same."""
        rounded = np.c_[self.placed(self.known).round(9), np.zeros(len(self.known))]
        _, first, owners = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        return first, owners.ravel()

    @property
    def first_runs(self) -> Indices:
        """The first run at each place."""
        return self._distinct[0]

    @property
    def owners(self) -> Indices:
        """Each run's place."""
        return self._distinct[1]

    @cached_property
    def places(self) -> Floats:
        return self.placed(self.known[self.first_runs]).round(14)

    def place_of(self, parameters: Floats) -> int | None:
        gaps = np.abs(self.places - self.placed(parameters)).max(axis=1, initial=0)
        return int(gaps.argmin()) if gaps.min() < 1e-9 else None

    @cached_property
    def lines(self) -> list[Floats] | None:
        """The placed values of each parameter, if the runs fill a grid."""
        lines = [np.unique(axis) for axis in self.places.T]
        return lines if math.prod(map(len, lines)) == len(self.places) else None

    @cached_property
    def axes(self) -> Floats:
        """(P, k): the directions in which the places vary."""
        _, sizes, axes = np.linalg.svd(self.places - self.places[0], full_matrices=False)
        return np.asarray(axes[sizes > _FLAT].T)

    def surrounds(self, parameters: Floats) -> bool:
        """Whether each parameter is within its range, and keeps any tie that it has to others."""
        return bool(self.excess(parameters) <= 0)

    def excess(self, parameters: Floats) -> Any:
        """A number that is positive or NaN unless it `surrounds` them. It can be traced."""
        low, high = self.known.min(axis=0), self.known.max(axis=0)
        slack = 1e-9 * np.maximum(np.abs(low), np.abs(high))
        offset = (wanted := self.placed(parameters)) - self.places[0]
        above = (self.places - wanted).T
        crossings = [-(sign * above[a] * above[b]).min() for a, b, sign in self._ties]
        bends = np.stack([np.linalg.norm(offset - offset @ self.axes @ self.axes.T), *crossings])
        return np.max(
            np.concatenate([low - slack - parameters, parameters - high - slack, bends - _FLAT])
        )

    @cached_property
    def _ties(self) -> list[tuple[int, int, float]]:
        """Pairs of parameters of which one always rises (1) or falls (-1) with the other."""
        ties = []
        for a, b in zip(*np.triu_indices(self.places.shape[1], 1), strict=True):
            steps = np.sign(np.diff(self.places[np.argsort(self.places[:, a])][:, [a, b]], axis=0))
            if len(self.places) >= _FEWEST_FOR_A_TIE and steps.all() and not np.ptp(steps[:, 1]):
                ties.append((int(a), int(b), float(steps[0, 1])))
        return ties

    @cached_property
    def counts(self) -> Indices:
        """How many values each parameter takes."""
        return np.array([len(np.unique(axis)) for axis in self.known.T])

    def can_check(self, parameters: Floats) -> bool:
        """Whether the runs show how a field bends between them: that takes three values."""
        is_new = np.abs(self.places - self.placed(parameters)).min(axis=0) > 1e-9
        counts = self.counts[self.varying]
        return bool((counts[is_new] > 2).all()) and len(self.places) > self.axes.shape[1] + 1

    def untried_pairs(self, parameters: Floats) -> tuple[Floats, list[tuple[int, int]]]:
        """The middle parameters, and the pairs that leave those together as they do in no run."""
        middle, varying = np.median(self.known, axis=0), self.varying
        offsets = np.abs(self.placed(np.vstack([self.known, parameters])) - self.placed(middle))
        products = offsets[:, :, None] * offsets[:, None]
        pairs = np.argwhere(np.triu(products[-1] > 2 * products[:-1].max(axis=0) + _FLAT, 1))
        return middle, [(varying[a], varying[b]) for a, b in pairs]

    def one_sided(self, parameters: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Weights on the runs that test for a kink, for each side along each line of a grid.

        They give how far the polynomial through that side's nearest runs departs from this
        interpolant, and from a polynomial of lower degree.
        """
        wanted = self.placed(parameters)
        nearest = np.abs(self.places - wanted).sum(axis=1).argmin()
        for column, axis in enumerate(self.varying if self.lines is not None else ()):
            apart = np.delete(self.places - self.places[nearest], column, axis=1).any(axis=1)
            offsets = self.places[:, column] - wanted[column]
            along = self.known[self.first_runs[nearest]].copy()
            along[axis] = parameters[axis]
            for side in (offsets < 0, offsets > 0):
                rows = np.flatnonzero(side & ~apart)
                rows = rows[np.argsort(np.abs(offsets[rows]))]
                # Two runs that lie close together would turn their noise into a slope.
                distinct = np.diff(np.abs(offsets[rows]), prepend=-1) > _CLOSE / len(offsets)
                if len(rows := rows[distinct][:_SIDE]) > 2:
                    weights = np.zeros((2, len(offsets)))
                    weights[0, rows] = lagrange_weights(offsets[rows])
                    weights[1, rows[:-1]] = lagrange_weights(offsets[rows[:-1]])
                    higher, lower = self._shared(weights)
                    yield higher - self.weights(along), higher - lower

    def inner_runs(self) -> Indices:
        """The runs at an end of the fewest ranges, which the others are best placed to reach."""
        places = self.places[self.owners]
        ends = ((places == 0) | (places == 1)).sum(axis=1)
        return np.flatnonzero(ends == ends.min())

    def without(self, run: int) -> Indices:
        """The runs that are left if one goes. A grid loses a whole line, so that it stays one."""
        places = self.places[self.owners]
        inner = np.flatnonzero((places[run] > 0) & (places[run] < 1))
        if self.lines is not None and len(inner):
            axis = inner[run % len(inner)]
            return np.flatnonzero(places[:, axis] != places[run, axis])
        return np.flatnonzero(self.owners != self.owners[run])

    @cached_property
    def trials(self) -> list[Trial]:
        """The places or grid lines to leave out. Close ones go together, as one tells the other."""
        places = _evenly_scaled(self.known[self.first_runs][:, self.varying])
        cuts = {-1: _clusters(places)}
        if self.lines is not None:
            cuts = {
                int(axis): _clusters(column[:, None])
                for axis, column in zip(self.varying, places.T, strict=True)
            }
        groups = [(group, axis) for axis, cut in cuts.items() if len(cut) > 2 for group in cut]
        groups = [groups[i] for i in evenly_drawn(len(groups), _MOST_TRIALS)]
        most = _MOST_TRIALS // max(len(groups), 1)
        return [Trial(group, group[evenly_drawn(len(group), most)], axis) for group, axis in groups]

    @property
    def checked_axes(self) -> Indices:
        """The trial's axis for each check of `left_out`."""
        return np.concatenate([np.full(len(trial.checked), trial.axis) for trial in self.trials])

    @cached_property
    def inner_checks(self) -> Indices:
        """The checks of `left_out` whose trials leave the fewest ends of a range bare."""
        groups = [self.places[trial.left_out] for trial in self.trials]
        ends = [
            (np.isin(group, (0, 1)).any(axis=0) & (np.ptp(group, axis=0) < 1)).sum()
            for group in groups
        ]
        bare = np.repeat(ends, [len(trial.checked) for trial in self.trials])
        return np.flatnonzero(bare <= np.median(bare) if self.lines is None else bare == bare.min())

    @cached_property
    def left_out(self) -> tuple[Indices, Floats]:
        """The runs that the trials check, and the weights (checks, runs) of the others for them."""
        checked = np.concatenate([self.first_runs[:0], *(trial.checked for trial in self.trials)])
        weights = np.vstack(
            [np.zeros((0, len(self.places))), *map(self._left_out_weights, self.trials)]
        )
        return self.first_runs[checked], self._shared(weights)


def lagrange_weights(nodes: Floats) -> Floats:
    """(..., k): of the values at the nodes, for the polynomial through them at zero."""
    unit = np.eye(nodes.shape[-1])
    factors = nodes[..., None, :] / (nodes[..., None, :] - nodes[..., None] + unit)
    return np.asarray(np.where(unit, 1, factors).prod(axis=-1))


def _both_scales(known: Floats) -> Floats:
    """(2, runs, P), with ranges of 1: linear, and logarithmic where a parameter is positive."""
    scales = np.array([known, known])
    np.log(known, out=scales[1], where=(known > 0).all(axis=0))
    return np.asarray(scales / np.ptp(scales, axis=1, keepdims=True))


def unevenness(known: Floats) -> Floats:
    """(2, P): the sum of the squared gaps between each parameter's values, on both scales."""
    return np.asarray(np.square(np.diff(np.sort(_both_scales(known), axis=1), axis=1)).sum(axis=1))


def _evenly_scaled(known: Floats) -> Floats:
    (linear, logarithmic), gaps = _both_scales(known), unevenness(known)
    return np.asarray(np.where(gaps[0] <= gaps[1], linear, logarithmic))


def _clusters(places: Floats) -> list[Indices]:
    """Groups of places that lie far closer to each other than even spacing would have them."""

    count, dimensions = len(np.unique(places, axis=0)), max(places.shape[1], 1)
    radius = _CLOSE * count ** (-1 / dimensions)
    tree = search_tree(np.c_[places, np.zeros(len(places))])
    labels = components(tree.query_pairs(radius, output_type="ndarray"), len(places))
    return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
