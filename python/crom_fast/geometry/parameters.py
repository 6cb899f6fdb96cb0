"""Interpolation between runs, over their parameters."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices

# Up to so many parameters, every mix of linear and logarithmic scales is tried.
_MOST_MIXED_SCALES = 4


class Interpolant(NamedTuple):
    """Splines where the `known` parameters (runs, P) fill a grid, else radial basis functions."""

    known: Floats
    logarithmic: tuple[bool, ...]
    degree: int

    @classmethod
    def choices(cls, known: Floats, degree: int) -> Iterator[Self]:
        """With each scale that each parameter allows."""
        positive = (known > 0).all(axis=0) & (np.ptp(known, axis=0) > 0)
        scales = itertools.product(*([False, True] if each else [False] for each in positive))
        if positive.sum() > _MOST_MIXED_SCALES:
            scales = itertools.product(*([False] for _ in positive))
            yield cls(known, tuple(positive.tolist()), degree)
        yield from (cls(known, scale, degree) for scale in scales)

    def among(self, runs: Indices) -> Self:
        return self._replace(known=self.known[runs])

    def placed(self, parameters: Floats) -> Floats:
        """On their scales, with the known ones between 0 and 1. Constant ones are left out."""
        with np.errstate(invalid="ignore", divide="ignore"):
            known, given = (
                np.where(self.logarithmic, np.log(a), a) for a in (self.known, parameters)
            )
        spans = np.ptp(known, axis=0)
        return np.asarray((given - known.min(axis=0))[..., spans > 0] / spans[spans > 0])

    @property
    def lines(self) -> list[Floats] | None:
        """The placed values of each parameter, if the runs fill a grid."""
        places = np.unique(self.placed(self.known), axis=0)
        lines = [np.unique(axis) for axis in places.T]
        return lines if math.prod(map(len, lines)) == len(places) else None

    def weights(self, parameters: Floats) -> Floats:
        """One for each run. NaN where a logarithmic scale has no place for the parameters."""
        from scipy.interpolate import make_interp_spline

        wanted, weights = self.placed(parameters), np.zeros(len(self.known))
        if not np.isfinite(wanted).all():
            return weights + np.nan
        known, first = np.unique(self.placed(self.known), axis=0, return_index=True)
        if (lines := self.lines) is None:
            weights[first] = self._scattered(known, wanted)
        else:
            weights[first] = math.prod(
                make_interp_spline(line, line[:, None] == axis, min(self.degree, len(line) - 1))(x)
                for line, axis, x in zip(lines, known.T, wanted, strict=True)
            )
        return weights

    def _scattered(self, known: Floats, wanted: Floats) -> Floats:
        from scipy.interpolate import RBFInterpolator

        spread = np.linalg.matrix_rank(known - known[0]) == known.shape[1]
        kernel, degree = "cubic" if spread and self.degree > 1 else "linear", int(spread)
        if spread and self.degree > 3 and _fixes_a_quadratic(known):
            kernel, degree = "quintic", 2
        ones = np.eye(len(known))
        return np.asarray(RBFInterpolator(known, ones, kernel=kernel, degree=degree)([wanted])[0])

    def surrounds(self, parameters: Floats) -> bool:
        """Whether each parameter is within its range, and in a direction that the runs vary in."""
        low, high = self.known.min(axis=0), self.known.max(axis=0)
        slack = 1e-9 * np.maximum(np.abs(low), np.abs(high))
        if (parameters < low - slack).any() or (parameters > high + slack).any():
            return False
        places = self.placed(np.vstack([self.known, parameters]))
        offsets = places - places[0]
        ranks = (np.linalg.matrix_rank(a, 1e-6) if a.size else 0 for a in (offsets, offsets[:-1]))
        return len(set(ranks)) == 1

    def inner_runs(self) -> Indices:
        """Those at an end of the fewest ranges, which the others are best placed to reach."""
        places = self.placed(self.known)
        ends = ((places == 0) | (places == 1)).sum(axis=1)
        return np.flatnonzero(ends == ends.min())

    def without(self, run: int) -> Indices:
        """The runs that are left if one goes. A grid loses a whole line, so that it stays one."""
        places = self.placed(self.known)
        inner = np.flatnonzero((places[run] > 0) & (places[run] < 1))
        if self.lines is not None and len(inner):
            axis = inner[run % len(inner)]
            return np.flatnonzero(places[:, axis] != places[run, axis])
        return np.flatnonzero((places != places[run]).any(axis=1))


def _fixes_a_quadratic(points: Floats) -> bool:
    factors = itertools.combinations_with_replacement([np.ones(len(points)), *points.T], 2)
    terms = np.column_stack([a * b for a, b in factors])
    return bool(np.linalg.matrix_rank(terms, 1e-4) == terms.shape[1])
