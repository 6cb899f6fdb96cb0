"""Whole runs of a model of an `Equation`, one or many, in one native call."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..base import ArrayLike, DivergenceError, Floats, Indices, InputError, Table, checks, core
from .estimate import trusted_error
from .estimator import Estimator, PendingVerdict
from .in_time import resampled
from .ranges import outside_ranges
from .reduced import Standalone
from .signals import SAME_TIME, require_known, step_inputs
from .trajectory import Trajectory

# Of the fields' variation: the error that Newton's method may leave for a gradient.
_FINE_TOLERANCE = 1e-10
# Of a parameter's size. Central differences over this are good to about eight digits.
_NUDGE = 1e-4
# The same for an interpolation, whose decoder may have only 32 bits.
_INTERPOLATION_NUDGE = 3e-3
_MOST_STEPS = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """B runs. One that failed is not trusted, and its outputs are NaN from there on."""

    times: Floats
    outputs: dict[str, Floats]
    """Each (B, T+1)."""
    error_estimate: Floats
    """(B,). NaN where there is none."""
    trusted: Indices
    gradients: dict[str, dict[str, Floats]] = field(default_factory=dict)
    """Of each output by each parameter, (B, T+1), if they were asked for."""

    def __len__(self) -> int:
        return len(self.trusted)

    def __repr__(self) -> str:
        return f"Batch({len(self)} runs, outputs={list(self.outputs)})"


class Results(NamedTuple):
    outputs: Floats
    """(B, T, O)"""
    latents: Floats
    defects: Floats
    completed: Indices


def run_cases(
    form: Table,
    dt: float,
    parameters: Floats,
    inputs: Floats,
    recorded: Indices,
    with_latents: bool,
    tolerance: float = math.inf,
) -> Results:
    """`parameters` is (B, P), and `inputs` (1 or B, steps, 2, I). A `tolerance` tightens the
    form's."""
    shape = len(parameters), len(recorded)
    outputs = checks.allocate("the outputs", (*shape, int(form["output_count"])), float)
    latents = checks.allocate(
        "the latents", (shape[0] * with_latents, shape[1], int(form["latents"])), float
    )
    found = core.run_cases(
        form.native, dt, tolerance, parameters, inputs, recorded, outputs, latents
    )
    return Results(outputs, latents, *found)


class _Schedule:
    """The steps that lead to some times."""

    def __init__(self, alone: Standalone, times: ArrayLike | None) -> None:
        assert alone.interface
        self.alone, self.interface = alone, (interface := alone.interface)
        self.form = alone.reduced.table["equation"]["traced"]
        self.times = interface.times if times is None else checks.times(np.atleast_1d(times)).copy()
        self.dt, self.between = alone.parameters["dt"], False
        if interface.is_steady:
            self.recorded = np.ones(len(self.times), int)
            return
        if self.times[0] < 0 or self.times[-1] > _MOST_STEPS * self.dt:
            raise InputError(f"times must lie between 0 and {_MOST_STEPS:,} steps of {self.dt:g}.")
        for stride in sorted({interface.stride, 1}, reverse=True):
            steps = self.times / (stride * self.dt)
            self.recorded = np.rint(steps).astype(int)
            if np.abs(steps - self.recorded).max() <= SAME_TIME:
                self.dt *= stride
                return
        self.recorded, self.between = np.arange(math.ceil(steps[-1]) + 1), True

    def inputs(self, given: Any) -> Floats:
        return step_inputs(
            self.interface.inputs, given, self.times, self.dt, int(self.recorded[-1])
        )

    def at_times(self, records: Floats) -> Floats:
        """From (B, recorded, k) to (B, times, k)."""
        if not self.between or not records.size:
            return (
                records[:, : len(self.times)]
                if records.size
                else np.zeros((len(records), len(self.times), records.shape[2]))
            )
        failed = np.isnan(records).any(axis=(1, 2), keepdims=True)
        found = resampled(
            self.dt * self.recorded, np.nan_to_num(records).swapaxes(0, 1), self.times
        )
        return np.where(failed, np.nan, found.swapaxes(0, 1))

    def extremes(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Each input's lowest and highest value in each case, (B, I)."""
        values = np.ascontiguousarray(
            inputs.reshape(len(inputs), 2 * inputs.shape[1], -1).swapaxes(1, 2)
        )
        return values.min(axis=2), values.max(axis=2)


def stepped(
    model: Any,
    alone: Standalone,
    parameters: Mapping[str, float],
    times: ArrayLike | None,
    inputs: Any,
) -> Trajectory:
    schedule, values = _Schedule(alone, times), alone.completed(parameters)
    signals, dt = schedule.inputs(inputs)[None], schedule.dt
    row = np.array([[values[name] for name in alone.ranges]])
    found = run_cases(schedule.form, dt, row, signals, schedule.recorded, True)
    if found.completed[0] < schedule.recorded[-1]:
        where = (
            "for the steady state"
            if schedule.interface.is_steady
            else f"at t = {(found.completed[0] + 1) * dt:g}"
        )
        raise DivergenceError(
            f"the reduced run diverged {where}: Newton's method did not converge, or its "
            "state is no "
            "longer finite. "
            f"{outside_ranges(alone.ranges, values) or 'Train on runs closer to this one.'}"
        )
    doubt, ranges = outside_ranges(alone.ranges, values), schedule.interface.inputs
    for ends in schedule.extremes(signals) if ranges else ():
        doubt = doubt or outside_ranges(ranges, dict(zip(ranges, ends[0].tolist(), strict=True)))
    estimator, zeros = Estimator.of(model, alone.reduced, values, dt), np.zeros(len(schedule.times))
    verdict = PendingVerdict(
        estimator, (float(found.defects[0]), 0.0), 0.0, float(schedule.times[-1]), doubt
    )
    outputs = dict(
        zip(schedule.interface.outputs, schedule.at_times(found.outputs)[0].T, strict=True)
    )
    latents = schedule.at_times(found.latents)[0]
    return Trajectory(
        model.field, alone.place, latents, schedule.times, zeros, zeros, zeros, verdict, outputs
    )


def parameter_rows(names: Mapping[str, Any], given: Any) -> Floats:
    """(B, P), from an array or a number for each."""
    require_known("parameter", given, names)
    if missing := [name for name in names if name not in given]:
        raise InputError(f"the parameters {missing} are missing.")
    columns = [
        np.atleast_1d(checks.floats(f"the parameter {name!r}", given[name])) for name in names
    ]
    if len({own.shape for own in columns} - {(1,)}) > 1 or any(own.ndim > 1 for own in columns):
        shapes = {name: own.shape for name, own in zip(names, columns, strict=True)}
        raise InputError(
            f"the parameters must be numbers or arrays of one length, but have the shapes {shapes}."
        )
    return np.column_stack(np.broadcast_arrays(*columns)) if columns else np.zeros((1, 0))


def stepped_batch(
    model: Any,
    alone: Standalone,
    parameters: Any,
    times: ArrayLike | None,
    inputs: Any,
    gradients: bool,
) -> Batch:
    schedule, rows = _Schedule(alone, times), parameter_rows(alone.ranges, parameters)
    require_known("input", inputs := inputs or {}, schedule.interface.inputs)
    own = {
        name: value for name, value in inputs.items() if not callable(value) and np.ndim(value) == 2
    }
    if len(counts := {len(rows), *map(len, own.values())} - {1}) > 1:
        raise InputError(
            "the parameters and inputs must agree in their number of runs, but have "
            f"{sorted(counts)}."
        )
    rows = np.array(np.broadcast_to(rows, (count := max(counts, default=1), rows.shape[1])))
    each = (
        {n: v[case % len(v)] for n, v in own.items()}
        for case in range(count if own and count else 1)
    )
    signals = np.array([schedule.inputs({**inputs, **some}) for some in each])

    def run(cases: Floats, tolerance: float) -> Results:
        return run_cases(
            schedule.form, schedule.dt, cases, signals, schedule.recorded, False, tolerance
        )

    def by_name(records: Floats) -> dict[str, Floats]:
        return dict(
            zip(
                schedule.interface.outputs,
                np.moveaxis(schedule.at_times(records), 2, 0),
                strict=True,
            )
        )

    found, slopes = run(rows, math.inf), dict[str, dict[str, Floats]]()
    for column, (name, (low, high)) in enumerate(alone.ranges.items() if gradients else ()):
        nudges = np.zeros(rows.shape)
        nudges[:, column] = _nudges(rows[:, column], low, high)
        above, below = (run(rows + sign * nudges, _FINE_TOLERANCE).outputs for sign in (1, -1))
        for output, slope in by_name((above - below) / (2 * nudges[:, column, None, None])).items():
            slopes.setdefault(output, {})[name] = slope
    estimator = Estimator.of(model, alone.reduced, alone.parameters, schedule.dt)
    estimates = estimator.estimates(found.defects, float(schedule.times[-1]))
    trusted = (estimates <= trusted_error(estimator.tolerance)) & _within(alone.ranges, rows)
    for ends in schedule.extremes(signals):
        trusted &= _within(schedule.interface.inputs, ends)
    return Batch(schedule.times, by_name(found.outputs), estimates, trusted, slopes)


def predicted_batch(
    predict: Callable[..., Trajectory],
    ranges: Mapping[str, tuple[float, float]],
    parameters: Any,
    gradients: bool,
) -> Batch:
    """The same by interpolation, one run after another."""

    def runs(rows: Floats) -> list[Trajectory]:
        return [predict(dict(zip(ranges, row, strict=True))) for row in rows.tolist()]

    def outputs(found: list[Trajectory]) -> dict[str, Floats]:
        return {name: np.array([run.outputs[name] for run in found]) for name in found[0].outputs}

    if not len(rows := parameter_rows(ranges, parameters)):
        raise InputError("the parameters are empty.")
    found, slopes = runs(rows), dict[str, dict[str, Floats]]()
    for column, (name, ends) in enumerate(ranges.items() if gradients else ()):
        nudges = np.zeros(rows.shape)
        nudges[:, column] = _INTERPOLATION_NUDGE / _NUDGE * _nudges(rows[:, column], *ends)
        above, below = (outputs(runs(rows + sign * nudges)) for sign in (1, -1))
        for output in above:
            slopes.setdefault(output, {})[name] = (above[output] - below[output]) / (
                2 * nudges[:, column, None]
            )
    estimates = np.array([run.error_estimate for run in found], float)
    return Batch(
        found[0].times, outputs(found), estimates, np.array([run.trusted for run in found]), slopes
    )


def _nudges(values: Floats, low: float, high: float) -> Floats:
    least, most = (low <= 0) * (high - low or 1), high - low or np.inf
    return np.asarray(_NUDGE * np.clip(np.abs(values), least, most) + 1e-300)


def _within(ranges: Mapping[str, tuple[float, float]], rows: Floats) -> Indices:
    low, high = np.reshape([*ranges.values()], (-1, 2)).T
    return np.asarray(
        ((rows >= low - 1e-9 * (high - low)) & (rows <= high + 1e-9 * (high - low))).all(axis=1)
    )
