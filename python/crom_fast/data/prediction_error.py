"""A prediction's estimated error: between the runs, between their frames, and of the decoder."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import TINY, Floats, Indices, Memo
from ..decoders import Decoder
from ..geometry import Design, Interpolant, Kriging
from .estimate import Scale
from .fields import counted, picked, side_by_side
from .in_time import resampling_miss
from .measure import Gauge
from .paths import Paths, some_of
from .place import Place

# The checks near a prediction are at least so many, and one more than it has parameters.
_FEWEST_NEAR = 3
# Of the prediction's variance. A run that varies less would make its small error look large.
_LEAST_VARIATION = 0.1
# A deviation falls fast towards a run, as a smooth field's error does. Where runs are missed by
# more than this, the field may have a kink. The fall then goes by a lower power, down to the least.
_RESOLVED, _POWER_PER_DECADE, _LEAST_POWER = 0.01, 0.3, 0.6
# The runs on one side foretell a value. If it is missed by so many times their own uncertainty,
# the field changes its law nearby, as at a bifurcation.
_KINK = 6
# Beyond the checks' deviations, the error grows by this power of the deviation.
_BEYOND = 1.3
# By which the error is raised, for each parameter per run.
_FLATTERY = 1.5
# Of the gap between two interpolants that both pass through the runs.
_SECOND_OPINION = 0.5
# Two parameters that no run varies together may interact. That is taken as the smaller of their
# effects, times the larger to this power.
_INTERACTION = 0.8


class _Checks(NamedTuple):
    """The errors' mean squares on `runs` that were left out, and the `sizes` they count against."""

    runs: Indices
    axes: Indices
    squares: Floats
    sizes: Floats
    deviations: Floats
    credit: float
    """What a gap to the rival is worth."""


class PredictionError:
    """The error between runs is a Gaussian process's posterior deviation, scaled by what became of
    that deviation where runs were left out."""

    def __init__(
        self,
        field: Decoder,
        interpolant: Design,
        process: Kriging | None,
        paths: Paths,
        place: Place,
        fit: float,
        unseen: float,
    ) -> None:
        self._interpolant, self._given_process, self._paths = interpolant, process, paths
        points = place.points
        if len(place.fields) > 1:
            points = counted(len(unknowns := side_by_side(place.fields)))
            field = picked(field, unknowns, points)
        self._gauge, self._fit = Gauge(field, points, place.traits.vector), fit
        self._unseen, self._known_checks = unseen, Memo[_Checks]()

    @cached_property
    def process(self) -> Kriging:
        known = self._interpolant.known
        return self._given_process or Kriging.fitted(known, self._paths.signatures())

    def estimate(self, parameters: Floats, times: Floats) -> float | None:
        """The estimated error of a prediction, or None if the runs are too few to tell."""
        design, paths, gauge = self._interpolant, self._paths, self._gauge
        is_known = design.place_of(parameters) is not None
        if not is_known and not (design.trials and design.can_check(parameters)):
            return None
        times, weights = some_of(times, gauge.most_frames), design.weights(parameters)
        latents = paths.summed(weights, times)
        sizes = gauge.sizes(latents)

        def size_of(change: Floats) -> float:
            return float(np.sqrt((gauge.squares(latents, change) / sizes).max()))

        def change_to(other: Floats) -> float:
            return size_of(paths.summed(other, times) - latents)

        parts = [self._fit, self.scatter[0], size_of(paths.summed(weights, times, resampling_miss))]
        if not is_known:
            gap = change_to(self._rival.weights(parameters))
            kinks = (
                size_of(paths.summed(departure, times))
                for departure, uncertainty in design.one_sided(parameters)
                if size_of(paths.summed(departure, times))
                > _KINK * size_of(paths.summed(uncertainty, times))
            )
            parts.append(max([self._between_runs(parameters, times, sizes, gap), *kinks]))
            if self._unseen:
                usual = np.sqrt(np.square(self.process.left_out_deviations).mean())
                parts.append(self._unseen * math.sqrt(self.process.deviation(parameters) / usual))
            middle, pairs = design.untried_pairs(parameters)
            for pair in pairs:
                alone = (np.where(np.arange(len(middle)) == a, middle, parameters) for a in pair)
                smaller, larger = sorted(change_to(design.weights(each)) for each in alone)
                parts.append(smaller * min(larger**_INTERACTION, 1))
        return math.hypot(*parts)

    @cached_property
    def _rival(self) -> Design:
        used, process = self._interpolant, self.process
        if isinstance(used, Kriging) and used.kernel == process.kernel:
            return Interpolant(used.known, used.logarithmic, 3)
        return process

    def _between_runs(self, parameters: Floats, times: Floats, sizes: Floats, gap: float) -> float:
        """The `gap` to the rival counts as far as that is as good as the interpolant."""
        process = self.process
        runs, axes, squares, checked_sizes, deviations, credit = self._known_checks.get(
            self, (times,), lambda: self._checks(times)
        )
        errors = np.sqrt(
            (squares / np.maximum(checked_sizes, _LEAST_VARIATION * sizes)).max(axis=1)
        )
        distances = process.squared_distances(parameters)[process.owners[runs]]
        design, found = self._interpolant, []
        is_local = isinstance(design, Interpolant) and design.degree == 1 and bool(design.lines)
        for axis in np.unique(axes):
            # On a grid each parameter has its own checks, which say nothing of the others.
            mine, wanted, count = axes == axis, parameters, len(process.varying) + 1
            if axis >= 0:
                wanted, count = process.known[runs[distances.argmin()]].copy(), 0
                wanted[axis] = parameters[axis]
            # With three values, a check has only a line where the prediction has a parabola.
            may_kink = axis < 0 or process.counts[axis] > 3
            if is_local:  # then what happens further off is of no concern
                mine &= distances <= np.sort(distances[mine])[:_FEWEST_NEAR][-1]
            near = distances[mine] <= np.sort(distances[mine])[: max(_FEWEST_NEAR, count)][-1]
            found.append(
                _scaled(process.deviation(wanted), errors[mine], deviations[mine], near, may_kink)
            )
        # The lengths were fitted to the very runs that are left out, which flatters them.
        flattery = 1 + _FLATTERY * (design.lines is None) * len(design.varying) / len(design.places)
        return max(flattery * math.hypot(*found), credit * gap * (not is_local))

    def _checks(self, times: Floats) -> _Checks:
        design, truths = self._interpolant, self._paths.at(times)
        (runs, weights), (_, others) = design.left_out, self._rival.left_out
        kept = np.isfinite(weights).all(axis=1)
        misses, gaps = (np.tensordot(w[kept], truths, 1) for w in (weights, others - weights))
        misses -= (truths := truths[runs[kept]])
        squares = np.array([*map(self._gauge.squares, truths, misses)])
        sizes = np.array([*map(self._gauge.sizes, truths)])
        ratio = np.linalg.norm(misses) / np.fmax(np.linalg.norm(np.nan_to_num(gaps)), TINY)
        credit = _SECOND_OPINION * min(float(ratio), 1)
        return _Checks(
            runs[kept],
            design.checked_axes[kept],
            squares,
            sizes,
            self.process.left_out_deviations[kept],
            credit,
        )

    @cached_property
    def scatter(self) -> tuple[float, int, int]:
        """The largest difference between two runs with equal parameters, and which they are."""
        design, paths, gauge = self._interpolant, self._paths, self._gauge
        found = [(0.0, 0, 0)]
        for run, first in enumerate(design.first_runs[design.owners].tolist()):
            pair, times = paths.among(np.array([first, run])), paths.times[first]
            if run != first and len(times := times[pair.coverage(times).all(axis=1)]):
                one, other = pair.at(some_of(times, gauge.most_frames))
                squares = gauge.squares(one, other - one) / gauge.sizes(one)
                found.append((float(np.sqrt(squares.max())), first, run))
        return max(found)


def _scaled(
    deviation: float, errors: Floats, deviations: Floats, near: Indices, may_kink: bool
) -> float:
    """The error that goes with a deviation, by checks of which some are `near`."""
    missed, usual = errors[near].min(), math.sqrt(np.square(deviations[near]).mean())
    power = 1 - may_kink * _POWER_PER_DECADE * math.log10(max(missed / _RESOLVED, 1))
    slowed = usual * max((deviation / usual) ** p for p in (max(power, _LEAST_POWER), _BEYOND))
    return Scale.fitted(errors, deviations, nearness=near).native.estimate(slowed, 0)
