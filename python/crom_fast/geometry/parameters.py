"""Interpolation between runs by splines, over their parameters."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..base import Floats
from .design import Design, Trial
from .kernel_system import KernelSystem

# Up to so many parameters, every mix of linear and logarithmic scales is tried.
_MOST_MIXED_SCALES = 4


@dataclass(frozen=True, eq=False)
class Interpolant(Design):
    """Tensor splines where the runs fill a grid, and else polyharmonic ones: |x - place|^power."""

    degree: int

    @classmethod
    def choices(cls, known: Floats, degree: int) -> Iterator[Self]:
        """The splines of this degree, with each scale that each parameter allows."""
        positive = (known > 0).all(axis=0) & (np.ptp(known, axis=0) > 0)
        scales = itertools.product(*([False, True] if each else [False] for each in positive))
        if positive.sum() > _MOST_MIXED_SCALES:
            scales = itertools.product(*([False] for _ in positive))
            yield cls(known, tuple(positive.tolist()), degree)
        yield from (cls(known, scale, degree) for scale in scales)

    def _weights(self, parameters: Floats) -> Floats:
        wanted = self.placed(parameters)
        if self.lines is None:
            return self._system.solve(self.features(parameters))[: len(self.places)]
        along = zip(self.lines, self.places.T, wanted, strict=True)
        return np.asarray(math.prod(self._spline(*each) for each in along))

    def features(self, parameters: Floats) -> Floats:
        wanted = self.placed(parameters)
        if self.lines is None:
            kernel = np.sqrt(np.square(self.places - wanted).sum(axis=1)) ** self._power
            return np.concatenate([kernel, self._polynomials(wanted[None])[0]])
        along = zip(self.lines, self.places.T, wanted, strict=True)
        factors = (self._pieces(line, x)[line.searchsorted(axis)] for line, axis, x in along)
        return math.prod(factors, start=np.ones(len(self.places)))

    def _coefficients(self, values: Floats) -> Floats:
        return self._system.coefficients(values) if self.lines is None else values

    def _pieces(self, line: Floats, x: Floats) -> Floats:
        """The cardinal splines of a line at x, as piecewise polynomials, which can be traced."""
        from scipy.interpolate import make_interp_spline

        spline = make_interp_spline(line, np.eye(len(line)), min(self.degree, len(line) - 1))
        knots = np.unique(spline.t)[:-1]
        within = 1.0 * ((x >= np.r_[-1e300, knots[1:]]) & (x < np.r_[knots[1:], 1e300]))
        terms = (
            within * (x - knots) ** k @ spline(knots, k) / math.factorial(k)
            for k in range(spline.k + 1)
        )
        return sum(terms, np.zeros(len(line)))

    def _spline(self, line: Floats, axis: Floats, x: Floats) -> Floats:
        from scipy.interpolate import make_interp_spline

        spline = make_interp_spline(line, line[:, None] == axis, min(self.degree, len(line) - 1))
        return np.asarray(spline(x))

    def _left_out_weights(self, trial: Trial) -> Floats:
        if self.lines is None:
            return self._system.without(trial)[0]
        axis = int(self.varying.searchsorted(trial.axis))
        along, others = self.places[:, axis], np.delete(self.places, axis, axis=1)
        line = np.setdiff1d(self.lines[axis], along[trial.left_out])
        in_line = (others[trial.checked, None] == others).all(axis=2)
        return np.asarray(in_line * self._spline(line, along, along[trial.checked]))

    @cached_property
    def _power(self) -> int:
        """The highest that the places allow: its polynomials must be fixed by them."""
        if self.degree > 3:
            terms = monomials(self.places @ self.axes, 2)
            return 5 if np.linalg.matrix_rank(terms, 1e-4) == terms.shape[1] else 3
        return self.degree

    def _kernel(self, places: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(places, self.places) ** self._power)

    def _polynomials(self, places: Floats) -> Floats:
        return monomials((2 * places - 1) @ self.axes, max(self._power // 2, 1))

    @cached_property
    def _system(self) -> KernelSystem:
        return KernelSystem(self._kernel(self.places), self._polynomials(self.places))


def monomials(points: Floats, degree: int) -> Floats:
    """(N, terms): all products of the coordinates (N, k), up to this degree."""
    factors = itertools.combinations_with_replacement([np.ones(len(points)), *points.T], degree)
    return np.column_stack([math.prod(factor) for factor in factors])


def most_even(known: Floats, degree: int) -> Interpolant:
    """The spline whose scales leave the narrowest gaps between the runs."""

    def gaps(choice: Interpolant) -> float:
        places = np.sort(choice.placed(known), axis=0)
        return float(np.diff(places, axis=0).max(axis=0, initial=0).sum())

    return min(Interpolant.choices(known, degree), key=gaps)
