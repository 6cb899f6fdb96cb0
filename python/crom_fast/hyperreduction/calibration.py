"""Records what the training runs do with the chosen samples."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base import TINY, evenly_drawn, threaded
from ..data import Calibration, Samples
from ..forms import Form
from ..projection import error_basis_of
from .training_set import TrainingSet
from .trial import Trial

# Runs between the training runs do a little worse than those, and must not raise the alarm.
_MARGIN = 2.0
# Tuned samples can follow the training runs far more closely than any unseen run.
_SMALLEST_RESIDUAL_LIMIT = 0.12
# Of the runs' root mean square rate. A residual counts against no smaller a rate.
_RATE_FLOOR = 0.25
# A longer step may raise the error by this factor, or by this much.
_STRIDE_FACTOR, _STRIDE_SLACK = 1.15, 5e-4
# Runs whose defect is measured for the estimate.
_CHECKED_RUNS = 6


def calibrated(training: TrainingSet, samples: Samples) -> Samples:
    """The samples with their longest accurate step, the indicator's limits, and checks."""
    if not training.trials:
        return samples
    error = training.error(samples)
    longest = training.longest_within(samples, max(_STRIDE_FACTOR * error, error + _STRIDE_SLACK))
    return with_limits(samples, [training.trials, longest] if longest else [training.trials], error)


def with_limits(
    samples: Samples,
    groups: list[list[Trial]],
    error: float,
    checked: bool = True,
    forms: Sequence[Form] | None = None,
) -> Samples:
    """The samples with the indicator's limits, from `groups` of trials that each share a step.

    If `checked`, the trials also calibrate the error estimate.

    `forms` are those of all training runs, if the trials have only some.
    """
    outcomes = [threaded(lambda trial: trial.run(samples), trials) for trials in groups]
    taken = [[steps for steps in group if steps] for group in outcomes]
    if any(None in group for group in outcomes):
        warnings.warn(
            "training runs diverge with these samples. Use more of them, or train for longer.",
            stacklevel=4,
        )
        return samples
    records = [np.concatenate([steps.diagnostics for steps in group]).T for group in taken]
    rate_floor = _RATE_FLOOR * float(np.sqrt(np.square(records[0][1]).mean())) or TINY
    worst = [float((missed / np.maximum(rates, rate_floor)).max()) for missed, rates, _ in records]
    calibration = Calibration(
        projection=groups[0][0].scheme.projection,
        gradients=groups[0][0].scheme.gradients,
        dts=tuple(min(trial.dt for trial in trials) for trials in groups),
        error=error,
        residuals=tuple(max(_MARGIN * share, _SMALLEST_RESIDUAL_LIMIT) for share in worst),
        rate_floor=rate_floor,
        distance=_MARGIN * max(float(distances.max()) for *_, distances in records),
    )
    forms = [trial.form for trial in groups[0]] if forms is None else forms
    trial = max(groups[0], key=lambda trial: len(trial.form.points))
    limited = samples.calibrated(
        calibration, error_basis_of(trial.model, trial.form, forms, samples)
    )
    if not checked:
        return limited
    some = [trials[i] for trials in groups for i in evenly_drawn(len(trials), _CHECKED_RUNS)]
    checks = filter(None, (trial.check(limited) for trial in some))
    return limited.calibrated(replace(calibration, checks=tuple(checks)))
