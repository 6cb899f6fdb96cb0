"""Runs with no equation, on one mesh and at even times, as the frames of a form with no terms."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, InputError, same
from ..data import (
    Readout,
    Recording,
    Snapshots,
    differing_domains,
    parameter_table,
    resampled,
    step_inputs,
    traits_of,
)
from ..forms import Field, TracedForm
from ..geometry import Interpolator
from ..tracing import Node, Sum
from .left_out import by_component

# Of the span that the runs show, by which an input may go beyond them.
_MARGIN = 0.15
_FEWEST_FRAMES, _MOST_STEPS = 8, 20_000
# Of a step. Times that are closer are the same.
_SAME_TIME = 1e-3


def recorded(
    runs: Sequence[Snapshots], readout: Readout | None
) -> tuple[TracedForm, list[Recording]]:
    """A form with no terms, and the runs as its recordings, whose clocks start at zero."""
    names = list(runs[0].inputs or ())
    for number, run in enumerate(runs):
        if set(run.inputs or ()) != set(names):
            raise InputError(
                f"runs[{number}] has other inputs than runs[0]: "
                f"{list(run.inputs or ())} and {names}."
            )
        if len(run.times) < _FEWEST_FRAMES:
            raise InputError(
                f"runs[{number}] has {len(run.times)} frames. Learning its dynamics takes "
                f"{_FEWEST_FRAMES} or more."
            )
    table, dt = parameter_table(runs), _step_of(runs)
    table = np.zeros((len(runs), 0)) if table is None else table
    first = (fields := fields_of(runs))[-1].unknowns.stop
    found = [_recording(run, fields, row, names, dt) for run, row in zip(runs, table, strict=True)]
    parameters = {
        name: (min(values), max(values))
        for name, values in zip(runs[0].parameters or (), table.T.tolist(), strict=True)
    }
    signals = np.concatenate([run.inputs for run in found])
    inputs = {name: _widened(signals[..., number]) for number, name in enumerate(names)}
    if shared := parameters.keys() & inputs.keys():
        raise InputError(f"{shared.pop()!r} is both a parameter and an input.")
    outputs, nothing, none = Sum(0, {}), Sum(first, {}), np.zeros(0, int)
    if readout:
        outputs = Sum.node(Node("state", first, varies=True)).mapped(readout.matrix(first))
    named = readout.names if readout else ()
    form = TracedForm(
        fields,
        nothing,
        nothing,
        nothing,
        none,
        none,
        outputs,
        named,
        parameters,
        inputs,
        dt,
        None,
        "euler",
    )
    return by_component(form, found[0]), found


def _parts(run: Snapshots) -> dict[str, Snapshots]:
    return run.fields or {"": run}


def fields_of(runs: Sequence[Snapshots]) -> tuple[Field, ...]:
    """The fields of the first run, which all must have."""
    fields, first = [], 0
    for name, part in _parts(runs[0]).items():
        vector = traits_of(part).vector or None
        fields.append(Field(name, first, part.points, part.components, vector))
        first = fields[-1].unknowns.stop
    wanted = {field.name: field.components for field in fields}
    for number, run in enumerate(runs):
        if (found := {name: part.components for name, part in _parts(run).items()}) != wanted:
            raise InputError(
                f"runs[{number}] has other fields or components than runs[0]: {found} and {wanted}."
            )
    if doubt := differing_domains([_parts(run)[fields[0].name] for run in runs]):
        raise InputError(f"the runs have inputs or several fields, but {doubt}")
    return tuple(fields)


def frames_of(run: Snapshots, fields: Sequence[Field]) -> Floats:
    """(T, unknowns)"""
    frames = (on_points(_parts(run)[field.name], field.points) for field in fields)
    return np.hstack([values.reshape(len(run.times), -1) for values in frames])


def _step_of(runs: Sequence[Snapshots]) -> float:
    gaps = np.concatenate([np.diff(run.times) for run in runs])
    usual = np.median(gaps)
    step = (
        gaps[np.abs(gaps - usual) <= _SAME_TIME * usual].mean()
        if (np.abs(gaps - usual) <= _SAME_TIME * usual).any()
        else usual
    )
    return float(f"{max(step, max(np.ptp(run.times) for run in runs) / _MOST_STEPS):.12g}")


def _recording(
    run: Snapshots,
    fields: Sequence[Field],
    parameters: Floats,
    names: list[str],
    dt: float,
) -> Recording:
    times = run.times - run.times[0]
    steps = np.arange(int(times[-1] / dt + _SAME_TIME) + 1)
    if len(steps) == len(times) and np.abs(times / dt - steps).max() <= 10 * _SAME_TIME:
        times = dt * steps
    frames = resampled(times, frames_of(run, fields), dt * steps)
    return Recording(
        parameters, step_inputs(names, run.inputs, times, dt, int(steps[-1])), steps, frames
    )


def on_points(run: Snapshots, points: Floats) -> Floats:
    """A run's frames (T, N, d) at these points."""
    values: Floats = run.values
    if same(run.points, points):
        return values
    (matrix,) = Interpolator(run.points).matrices(points, [()])
    return np.array([matrix @ frame for frame in values], np.float32)


def _widened(values: Floats) -> tuple[float, float]:
    """The values' range with a margin, but not across zero, which often bounds a signal."""
    low, high = float(values.min()), float(values.max())
    margin = _MARGIN * (high - low)
    return max(low - margin, 0 if low >= 0 else -np.inf), min(
        high + margin, 0 if high <= 0 else np.inf
    )
