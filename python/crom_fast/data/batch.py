"""The outputs of many runs at once, with their gradients by central differences."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base import TINY, ArrayLike, Floats, Indices, InputError, checks
from ..forms import Ranges
from .estimate import trusted_error
from .estimator import Estimator
from .ranges import within_ranges
from .reduced import Standalone
from .signals import require_known
from .stepping import Results, Schedule, run_cases
from .trajectory import Trajectory

# Of the fields' variation: the error that Newton's method may leave for a gradient.
_FINE_TOLERANCE = 1e-10
# Of a parameter's size. Central differences over this are good to about eight digits.
_NUDGE = 1e-4
# The same for an interpolation, whose decoder may have only 32 bits.
_INTERPOLATION_NUDGE = 3e-3

Outputs = dict[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """B runs. One that failed is not trusted, and its outputs are NaN from there on."""

    times: Floats
    outputs: Outputs
    """Each (B, T+1)."""
    error_estimate: Floats
    """(B,). NaN where there is none."""
    trusted: Indices
    gradients: dict[str, Outputs] = field(default_factory=dict)
    """Of each output by each parameter, (B, T+1), if they were asked for."""

    def __len__(self) -> int:
        return len(self.trusted)

    def __repr__(self) -> str:
        return f"Batch({len(self)} runs, outputs={list(self.outputs)})"


def stepped_batch(
    model: Any,
    alone: Standalone,
    parameters: Any,
    times: ArrayLike | None,
    inputs: Any,
    gradients: bool,
) -> Batch:
    """A batch of a model that steps, in one native call."""
    schedule = Schedule(alone, times)
    rows, signals = _cases(schedule, _parameter_rows(alone.ranges, parameters), inputs or {})

    def run(cases: Floats, tolerance: float) -> Results:
        steps = schedule.recorded
        return run_cases(schedule.form, schedule.dt, cases, signals, steps, False, tolerance)

    def exact_outputs(cases: Floats) -> Outputs:
        return schedule.outputs(run(cases, _FINE_TOLERANCE))

    found = run(rows, math.inf)
    slopes = _gradients(exact_outputs, alone.ranges, rows, _NUDGE) if gradients else {}
    estimator = Estimator.of(model, alone.reduced, alone.parameters, schedule.dt)
    estimates = estimator.estimates(found.defects, float(schedule.times[-1]))
    trusted = (estimates <= trusted_error(estimator.tolerance)) & within_ranges(alone.ranges, rows)
    for ends in schedule.extremes(signals):
        trusted &= within_ranges(schedule.interface.inputs, ends)
    return Batch(schedule.times, schedule.outputs(found), estimates, trusted, slopes)


def predicted_batch(
    predict: Callable[..., Trajectory], ranges: Ranges, parameters: Any, gradients: bool
) -> Batch:
    """A batch of a model that interpolates, one run after another."""

    def runs(rows: Floats) -> list[Trajectory]:
        return [predict(dict(zip(ranges, row, strict=True))) for row in rows.tolist()]

    def outputs(found: list[Trajectory]) -> Outputs:
        return {name: np.array([run.outputs[name] for run in found]) for name in found[0].outputs}

    if not len(rows := _parameter_rows(ranges, parameters)):
        raise InputError("the parameters are empty.")
    found, slopes = runs(rows), {}
    if gradients:
        slopes = _gradients(lambda cases: outputs(runs(cases)), ranges, rows, _INTERPOLATION_NUDGE)
    estimates = np.array([run.error_estimate for run in found], float)
    trusted = np.array([run.trusted for run in found])
    return Batch(found[0].times, outputs(found), estimates, trusted, slopes)


def _parameter_rows(names: Ranges, given: Any) -> Floats:
    """(B, P), from an array or a number for each parameter."""
    require_known("parameter", given, names, complete=True)
    columns = {n: np.atleast_1d(checks.floats(f"the parameter {n!r}", given[n])) for n in names}
    shapes = {name: column.shape for name, column in columns.items()}
    if len({*shapes.values()} - {(1,)}) > 1 or any(len(shape) > 1 for shape in shapes.values()):
        raise InputError(
            f"the parameters must be numbers or arrays of one length, but have the shapes {shapes}."
        )
    return np.column_stack(np.broadcast_arrays(*columns.values())) if columns else np.zeros((1, 0))


def _cases(schedule: Schedule, rows: Floats, inputs: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The parameters (B, P), and the inputs (1 or B, steps, 2, I)."""
    require_known("input", inputs, schedule.interface.inputs)
    per_run = {
        n: value for n, value in inputs.items() if not callable(value) and np.ndim(value) == 2
    }
    if len(counts := {len(rows), *map(len, per_run.values())} - {1}) > 1:
        raise InputError(
            "the parameters and inputs must agree in their number of runs, but have "
            f"{sorted(counts)}."
        )
    count = max(counts, default=1)
    signals = [
        schedule.inputs({**inputs, **{n: value[run % len(value)] for n, value in per_run.items()}})
        for run in range(count if per_run and count else 1)
    ]
    return np.array(np.broadcast_to(rows, (count, rows.shape[1]))), np.array(signals)


def _gradients(
    outputs: Callable[[Floats], Outputs], ranges: Ranges, rows: Floats, share: float
) -> dict[str, Outputs]:
    """{output: {parameter: (B, T+1)}}, by central differences over a `share` of each parameter."""
    slopes: dict[str, Outputs] = {}
    for column, (name, (low, high)) in enumerate(ranges.items()):
        least, most = (low <= 0) * (high - low or 1), high - low or np.inf
        nudges = np.zeros(rows.shape)
        nudges[:, column] = share * np.clip(np.abs(rows[:, column]), least, most) + TINY
        above, below = outputs(rows + nudges), outputs(rows - nudges)
        for output in above:
            slope = (above[output] - below[output]) / (2 * nudges[:, column, None])
            slopes.setdefault(output, {})[name] = slope
    return slopes
