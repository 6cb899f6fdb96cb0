"""Records what the training runs do with the chosen samples."""

import warnings

import numpy as np

from ..base import Floats
from ..data import Calibration, Samples
from .training_set import TrainingSet
from .trial import Trial, threaded

# Runs between the training runs do a little worse than those, and must not raise the alarm.
_MARGIN = 2.0
# Tuned samples can follow the training runs far more closely than any unseen run.
_SMALLEST_RESIDUAL_LIMIT = 0.12
_RATE_FLOOR = 0.25
# A longer step may raise the error by this factor, or by this much.
_STRIDE_FACTOR, _STRIDE_SLACK = 1.15, 5e-4


def calibrated(training: TrainingSet, samples: Samples) -> Samples:
    if not training.trials:
        return samples
    error = training.error(samples)
    longest = training.longest_within(samples, max(_STRIDE_FACTOR * error, error + _STRIDE_SLACK))
    groups = [training.trials, longest] if longest else [training.trials]
    records = [record for trials in groups if (record := _record(trials, samples)) is not None]
    if len(records) < len(groups):
        warnings.warn(
            "training runs diverge with these samples. Use more of them, or train for longer.",
            stacklevel=3,
        )
        return samples
    rate_floor = _RATE_FLOOR * float(np.sqrt(np.square(records[0][1]).mean())) or 1e-300
    worst = [float((missed / np.maximum(rates, rate_floor)).max()) for missed, rates, _ in records]
    calibration = Calibration(
        projection=training.trials[0].scheme.projection,
        gradients=training.trials[0].scheme.gradients,
        dts=tuple(min(trial.dt for trial in trials) for trials in groups),
        error=error,
        residuals=tuple(max(_MARGIN * share, _SMALLEST_RESIDUAL_LIMIT) for share in worst),
        rate_floor=rate_floor,
        distance=_MARGIN * max(float(distances.max()) for *_, distances in records),
    )
    return Samples(samples.points, samples.weights, calibration)


def _record(trials: list[Trial], samples: Samples) -> Floats | None:
    """(3, steps): the diagnostics of all the trials' steps, unless one diverges."""
    outcomes = threaded(lambda trial: trial.run(samples), trials)
    records = [outcome.diagnostics for outcome in outcomes if outcome is not None]
    return np.concatenate(records).T if len(records) == len(trials) else None
