"""An interpolation between runs as an expression, which the runtime evaluates like any other."""

from typing import Any

import numpy as np

from ..base import Floats, InputError, Table
from ..data import Predictor
from ..decoders import Decoder
from ..tracing import Assembler, Coefficients, Node, Sum, Traced

# The estimate is that of `predict` at so many probes, and follows its Gaussian process between
# them.
_PROBES = 96
# Frames at uneven times are resampled to at most so many even ones.
_MOST_FRAMES = 2000


def interpolation_table(predictor: Predictor, field: Decoder) -> tuple[Table, Floats]:
    """The interpolation's table, and the times of its frames, which all runs reach."""
    design, times = predictor.interpolant, _even_times(predictor)
    paths = predictor.paths.at(times)
    coefficients = design.coefficients(paths.reshape(len(paths), -1)).reshape(-1, *paths.shape[1:])
    estimate, count = _Estimate(predictor, field, times), len(predictor.names)

    def results(parameters: Any) -> Any:
        ends = np.stack([estimate(parameters), design.excess(parameters)])
        return np.concatenate([design.features(parameters), ends])

    parameters = Traced.of(Sum.node(Node("state", count, varies=True)), (count,))
    with np.errstate(all="ignore"):
        traced = results(parameters)
    program = Assembler(Coefficients(), 1 + count).finished(traced.content)
    return Table(features=program, paths=coefficients.swapaxes(0, 1)), times


def _even_times(predictor: Predictor) -> Floats:
    times = predictor.paths.times[0]
    if not len(times := times[predictor.paths.coverage(times).all(axis=1)]):
        raise InputError("the runs share no time, so no export can interpolate between them all.")
    count = round(np.ptp(times) / np.diff(times).min()) + 1 if len(times) > 1 else 1
    return np.linspace(times[0], times[-1], min(count, max(len(times), _MOST_FRAMES)))


class _Estimate:
    """hypot(floor, deviation · ratio), where the ratio is a mean of the nearest probes'."""

    def __init__(self, predictor: Predictor, field: Decoder, times: Floats) -> None:
        def estimate(parameters: Floats) -> float:
            found = predictor.verdict(field, parameters, times, 0, True).estimate
            return 1.0 if found is None else found

        self._design = design = predictor.interpolant
        self._floor, self._process = estimate(design.known[0]), None
        if len(design.places) > 2:
            probes, self._process = _probes(predictor), predictor.errors(field).process
            squares = (np.square([*map(estimate, probes)]) - self._floor**2).clip(0)
            self._ratios = squares / np.square([*map(self._process.deviation, probes)])
            self._places = design.placed(probes)

    def __call__(self, parameters: Any) -> Any:
        if self._process is None:
            return 1.0 + 0 * parameters[0]
        squares = np.square(self._places - self._design.placed(parameters)).sum(axis=1) + 1e-8
        shares = (squares.min() / squares) ** (self._places.shape[1] + 1)
        ratio = shares @ self._ratios / shares.sum()
        return np.sqrt(self._floor**2 + ratio * self._process.deviation(parameters) ** 2)


def _probes(predictor: Predictor) -> Floats:
    """Parameters all over the ranges, or else on lines between the runs."""
    from scipy.stats import qmc

    design, rng = predictor.interpolant, np.random.default_rng(0)
    known = design.scaled(design.known)
    shares = qmc.LatinHypercube(known.shape[1], seed=rng).random(_PROBES)
    first, second = known[rng.integers(len(known), size=(2, _PROBES))]
    choices = np.array(
        [
            known.min(axis=0) + shares * np.ptp(known, axis=0),
            first + shares[:, :1] * (second - first),
        ]
    )
    spread, between = np.exp(choices, out=choices, where=np.array(design.logarithmic))
    return np.array([a if design.surrounds(a) else b for a, b in zip(spread, between, strict=True)])
