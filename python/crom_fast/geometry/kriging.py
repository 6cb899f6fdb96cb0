"""A Gaussian process over the runs' parameters, with a length for each parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import TINY, Floats, evenly_drawn
from .design import Design, Trial, unevenness
from .kernel_system import KernelSystem

# The likelihood is that of so many runs at most, and its search takes so many steps at most.
_FITTED_RUNS, _MOST_STEPS = 96, 40
# In ranges of their parameter: the lengths that are allowed, and those that a search starts from.
_SHORTEST, _LONGEST, _FIRST_LENGTHS = 0.03, 300.0, (0.3, 1.0, 3.0, 10.0)
# The noise's share of the variance. The least keeps the kernel's matrix definite.
_LEAST_NUGGET, _MOST_NUGGET, _FIRST_NUGGETS = 1e-13, 0.1, (1e-8, 1e-3)
# Noise can be told from a bend only with so many more runs than parameters.
_SPARE_RUNS = 5
# Over a narrower range, a logarithmic scale is as good as linear.
_WIDE_RANGE = 1.3
# What such a scale must gain in the cost, so that chance does not choose it.
_LOGARITHM = 2.0
# Among several parameters, it may leave the runs at most so many times less even.
_UNEVEN = 3.0


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """The Matérn 5/2 kernel of the squared distances, and its derivative by them."""
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, -5 / 6 * (1 + r) * decay


def _gaussian(squares: Floats) -> tuple[Floats, Floats]:
    decay = np.exp(-squares / 2)
    return decay, -decay / 2


KERNELS: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "matern": _matern,
    "gaussian": _gaussian,
}
"""From squared distances to the correlations, and to their derivatives. Matérn's is that of 5/2."""


@dataclass(frozen=True, eq=False)
class Kriging(Design):
    """The `rates` are the inverse lengths, on the parameters' scales. The mean is unknown."""

    kernel: str
    rates: tuple[float, ...]
    nugget: float

    @classmethod
    def fitted(cls, known: Floats, values: Floats) -> Self:
        """Matérn's kernel, with the scales and lengths that make `values` (runs, k) most likely."""
        positive = np.asarray(known.min(axis=0) > 0)
        plain = cls(known, (False,) * len(positive), "matern", (), 0)
        wide = positive & (known.max(axis=0) > _WIDE_RANGE * known.min(axis=0)) & (plain.counts > 2)
        if len(plain.varying) > 1:  # few runs would lie in the part that a logarithm stretches
            linear, logarithmic = unevenness(known[:, wide])
            wide[wide] = logarithmic < _UNEVEN * linear
        likelihood = _Likelihood(plain, values)
        best = min(likelihood.searched(np.array(s)) for s in {(False,) * len(wide), tuple(wide)})
        for axis in np.flatnonzero(wide) if wide.sum() > 1 else ():
            other = np.array(best[1]) != (np.arange(len(wide)) == axis)
            steps = max(_MOST_STEPS // wide.sum(), 5)
            best = min(best, likelihood.searched(other, np.array(best[2]), steps))
        fitted: Self = likelihood.process(likelihood.searched(np.array(best[1]), np.array(best[2])))
        return fitted

    def refitted(self, kernel: str, values: Floats) -> Self:
        likelihood = _Likelihood(replace(self, kernel=kernel), values)
        scales = {self.logarithmic, (False,) * len(self.logarithmic)}
        fitted: Self = likelihood.process(min(likelihood.searched(np.array(s)) for s in scales))
        return fitted

    def squared_distances(self, parameters: Floats) -> Floats:
        """(..., places), in lengths."""
        from scipy.spatial.distance import cdist

        wanted, known = (
            self.scaled(p) * self.rates for p in (parameters, self.known[self.first_runs])
        )
        return np.asarray(
            cdist(np.atleast_2d(wanted), known, "sqeuclidean").reshape(*wanted.shape[:-1], -1)
        )

    @cached_property
    def _kernel(self) -> Floats:
        kernel, _ = KERNELS[self.kernel](self.squared_distances(self.known[self.first_runs]))
        return np.asarray(kernel + self.nugget * np.eye(len(kernel)))

    @cached_property
    def _system(self) -> KernelSystem:
        return KernelSystem(self._kernel, np.ones((len(self._kernel), 1)))

    def features(self, parameters: Floats) -> Floats:
        gaps = (self.scaled(self.known[self.first_runs]) - self.scaled(parameters)) * self.rates
        return np.append(KERNELS[self.kernel](np.square(gaps).sum(axis=1))[0], 1)

    def _coefficients(self, values: Floats) -> Floats:
        return self._system.coefficients(values)

    def _weights(self, parameters: Floats) -> Floats:
        return self._system.solve(self.features(parameters))[:-1]

    def _left_out_weights(self, trial: Trial) -> Floats:
        return self._system.without(trial)[0]

    def deviation(self, parameters: Floats) -> Any:
        """The posterior's, as a share of the prior's. It can be traced."""
        whitened = self._whitening @ self.features(parameters)[:-1]
        ones = self._whitening.sum(axis=1)
        variance = 1 - whitened @ whitened + (1 - ones @ whitened) ** 2 / (ones @ ones)
        return np.sqrt(np.maximum(variance, 0) + self.nugget)

    @cached_property
    def _whitening(self) -> Floats:
        """The inverse of the kernel's Cholesky factor."""
        from scipy.linalg import solve_triangular

        factor = np.linalg.cholesky(self._kernel)
        return np.asarray(solve_triangular(factor, np.eye(len(factor)), lower=True))

    @cached_property
    def left_out_deviations(self) -> Floats:
        """The `deviation` at each check of `left_out`."""
        variances = np.concatenate([self._system.without(trial)[1] for trial in self.trials])
        return np.asarray(np.sqrt(np.fmax(variances, self.nugget)))


_Found = tuple[float, tuple[bool, ...], tuple[float, ...]]
"""A cost, the scales, and the logarithms of the squared rates in ranges and of the nugget."""


class _Likelihood:
    """The likelihood of the differences between runs, whose values share a kernel and a
    variance."""

    def __init__(self, process: Kriging, values: Floats) -> None:
        self._process = process
        self._runs = process.first_runs[evenly_drawn(len(process.first_runs), _FITTED_RUNS)]
        centred = values[self._runs] - values[self._runs].mean(axis=0)
        products = centred @ centred.T
        self._products = products / (np.trace(products) or 1) + 1e-18 * np.eye(len(products))

    def _cost(self, logarithms: Floats, gaps: Floats) -> tuple[float, Floats]:
        """Minus twice its logarithm, and the gradient. `gaps` are squared, (runs, runs, P)."""
        from scipy.linalg import lapack

        (*squares, nugget), count = np.exp(logarithms), len(gaps)
        kernel, slopes = KERNELS[self._process.kernel](gaps @ squares)
        factor, _ = lapack.dpotrf(kernel + nugget * np.eye(count), lower=True)
        halves, _ = lapack.dtrtri(factor, lower=True)
        ones = halves.sum(axis=1)
        halves -= np.outer(ones, ones @ halves) / (ones @ ones)
        inverse, whitened = halves.T @ halves, halves @ self._products
        misfit = max(float((whitened * halves).sum()), TINY)
        volume = 2 * np.log(factor.diagonal()).sum() + math.log(ones @ ones)
        pull = inverse - (count - 1) / misfit * (halves.T @ whitened @ inverse)
        gradient = np.append(np.tensordot(pull * slopes, gaps) * squares, nugget * np.trace(pull))
        return float(volume + (count - 1) * math.log(misfit)), gradient

    def searched(
        self, scales: Floats, start: Floats | None = None, steps: int = _MOST_STEPS
    ) -> _Found:
        from scipy.optimize import minimize

        process = replace(self._process, logarithmic=tuple(scales.tolist()))
        places = process.placed(process.known[self._runs])
        gaps, count = np.square(places[:, None] - places), places.shape[1]
        least = _LEAST_NUGGET * len(process.known)
        nuggets = least, _MOST_NUGGET if len(places) >= count + _SPARE_RUNS else 2 * least
        if start is None:
            starts = (
                np.log([length**-2.0 / count] * count + [nugget])
                for length in _FIRST_LENGTHS
                for nugget in np.clip(_FIRST_NUGGETS, *nuggets)
            )
            start = min(starts, key=lambda each: self._cost(each, gaps)[0])
        bounds = np.log([(_LONGEST**-2, _SHORTEST**-2)] * count + [nuggets])
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-7}
        found = minimize(
            self._cost, start, (gaps,), "L-BFGS-B", True, bounds=bounds, options=options
        )
        return float(found.fun) + _LOGARITHM * scales.sum(), process.logarithmic, tuple(found.x)

    def process(self, found: _Found) -> Any:
        process = replace(self._process, logarithmic=found[1])
        *squares, nugget = np.exp(found[2]).tolist()
        rates, varying = np.zeros(len(found[1])), process.varying
        rates[varying] = np.sqrt(squares) / np.ptp(process.scaled(process.known), axis=0)[varying]
        return replace(process, rates=tuple(rates.tolist()), nugget=nugget)
