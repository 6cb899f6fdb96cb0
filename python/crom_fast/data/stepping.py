"""Whole runs of a model of an `Equation`, one or many, in one native call."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..base import ArrayLike, DivergenceError, Floats, Indices, InputError, Table, checks, core
from .estimator import Estimator, PendingVerdict
from .in_time import resampled
from .ranges import outside_ranges
from .reduced import Standalone
from .signals import SAME_TIME, step_inputs
from .trajectory import Trajectory

# A longer run would take hours, and is a mistake in the units of the times.
_MOST_STEPS = 100_000_000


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
    """The runs of a traced form for `parameters` (B, P) and `inputs` (1 or B, steps, 2, I).

    It keeps the `recorded` steps. A `tolerance` tightens that of the form's Newton iteration.
    """
    shape = len(parameters), len(recorded)
    outputs = checks.allocate("the outputs", (*shape, int(form["output_count"])), float)
    latents = checks.allocate(
        "the latents", (shape[0] * with_latents, shape[1], int(form["latents"])), float
    )
    found = core.run_cases(
        form.native, dt, tolerance, parameters, inputs, recorded, outputs, latents
    )
    return Results(outputs, latents, *found)


class Schedule:
    """The steps that lead to some times."""

    def __init__(self, alone: Standalone, times: ArrayLike | None) -> None:
        assert alone.interface
        self.interface = interface = alone.interface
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
        """The `records` (B, recorded, k) at the times that were asked for: (B, times, k)."""
        if not records.size:
            return np.zeros((len(records), len(self.times), records.shape[2]))
        if not self.between:
            return records[:, : len(self.times)]
        failed = np.isnan(records).any(axis=(1, 2), keepdims=True)
        found = resampled(
            self.dt * self.recorded, np.nan_to_num(records).swapaxes(0, 1), self.times
        )
        return np.where(failed, np.nan, found.swapaxes(0, 1))

    def outputs(self, found: Results) -> dict[str, Floats]:
        """Each output (B, times), by its name."""
        columns = np.moveaxis(self.at_times(found.outputs), 2, 0)
        return dict(zip(self.interface.outputs, columns, strict=True))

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
    schedule, values = Schedule(alone, times), alone.completed(parameters)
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
            "state is no longer finite. "
            f"{outside_ranges(alone.ranges, values) or 'Train on runs closer to this one.'}"
        )
    doubt, ranges = outside_ranges(alone.ranges, values), schedule.interface.inputs
    for ends in schedule.extremes(signals) if ranges else ():
        doubt = doubt or outside_ranges(ranges, dict(zip(ranges, ends[0].tolist(), strict=True)))
    estimator, zeros = Estimator.of(model, alone.reduced, values, dt), np.zeros(len(schedule.times))
    verdict = PendingVerdict(
        estimator, (float(found.defects[0]), 0.0), 0.0, float(schedule.times[-1]), doubt
    )
    outputs = {name: values[0] for name, values in schedule.outputs(found).items()}
    latents = schedule.at_times(found.latents)[0]
    return Trajectory(
        model.field, alone.place, latents, schedule.times, zeros, zeros, zeros, verdict, outputs
    )
