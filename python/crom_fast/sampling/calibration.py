"""Records what the training runs do with the chosen samples."""

from __future__ import annotations

import warnings

import numpy as np

from ..samples import Calibration, Samples
from .bench import Bench
from .trials import Trial, threaded

# Runs between the training runs do a little worse than those, and must not raise the alarm.
_MARGIN = 2.0
_SMALLEST_RESIDUAL_LIMIT = 0.01
_RATE_FLOOR = 0.25
# A longer step may raise the error by this factor, or by this much.
_STRIDE_FACTOR, _STRIDE_SLACK = 1.15, 5e-4


def calibrated(bench: Bench, samples: Samples) -> Samples:
    if not bench.trials:
        return samples
    error = bench.error(samples)
    longest = _longest_accurate(bench, samples, error)
    trials = bench.trials if longest is bench.trials else bench.trials + longest
    outcomes = threaded(lambda trial: trial.run(samples), trials)
    records = [outcome.health for outcome in outcomes if outcome is not None]
    if len(records) < len(outcomes):
        warnings.warn(
            "training runs diverge with these samples. Use more of them, or train for longer.",
            stacklevel=3,
        )
        return samples
    missed, rates, distances = np.concatenate(records).T
    rate_floor = _RATE_FLOOR * float(np.sqrt(np.square(rates).mean())) or 1e-300
    worst = float((missed / np.maximum(rates, rate_floor)).max())
    scheme = longest[0].scheme
    calibration = Calibration(
        projection=scheme.projection,
        gradients=scheme.gradients,
        longest_dt=min(trial.scheme.dt for trial in longest),
        error=error,
        residual=max(_MARGIN * worst, _SMALLEST_RESIDUAL_LIMIT),
        rate_floor=rate_floor,
        distance=_MARGIN * float(distances.max()),
    )
    return Samples(samples.points, samples.weights, calibration)


def _longest_accurate(bench: Bench, samples: Samples, error: float) -> list[Trial]:
    for stride in bench.strides:
        trials = bench.strided(stride)
        if bench.error(samples, trials) <= max(_STRIDE_FACTOR * error, error + _STRIDE_SLACK):
            return trials
    return bench.trials
