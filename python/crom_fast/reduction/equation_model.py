"""A projected equation's error on runs that it has not seen, and the model that holds it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import Floats, Table, core
from ..data import (
    Calibration,
    Check,
    Defect,
    Interface,
    Model,
    Place,
    Recording,
    ReducedForm,
    Samples,
    Standalone,
    run_cases,
)
from ..decoders import LinearField, basis_of
from ..forms import TracedForm, Traits
from ..projection import Spaces, blocks_of, variation
from ..steppers import INTEGRATORS, scheme_table
from ..tracing import Assembler, Coefficients

# An error is measured in so many frames.
_FRAMES = 100
# Of its size. An output that varies less is constant, but for the rounding of 32-bit frames.
_ROUNDING = 1e-3


class Outcome(NamedTuple):
    error: float
    """The worst of any field's and any output's."""
    checks: list[Check]
    errors: list[float]


class LeftOut:
    """Runs with their true outputs, against which reduced forms are measured."""

    def __init__(self, form: TracedForm, runs: Sequence[Recording]) -> None:
        self._form, self.runs, coefficients = form, runs, Coefficients()
        coefficients.add([form.outputs])
        program = Assembler(coefficients, len(coefficients) + form.size).finished(form.outputs)
        scalars = coefficients.program(form.scalar_names)
        self._scalars = core.Expression(
            scalars.native, len(form.scalar_names) + 1, len(coefficients)
        )
        self._outputs = core.Expression(
            program.native, len(coefficients) + form.size, form.outputs.size
        )
        self._frames = [
            np.unique(np.linspace(0, len(r.steps) - 1, _FRAMES).round().astype(int)) for r in runs
        ]
        self._true = [
            np.array([self._true_outputs(r, f) for f in some])
            for r, some in zip(runs, self._frames, strict=True)
        ]

    def _true_outputs(self, run: Recording, frame: int) -> Floats:
        scalars = np.array([1, *run.scalars(self._form, int(run.steps[frame])).values()])
        state = np.resize(run.frames[frame], self._form.size)
        return self._outputs.evaluate(np.append(self._scalars.evaluate(scalars), state))

    def outcome(self, spaces: Spaces, table: Table, stride: int = 1) -> Outcome:
        form, checks, errors = self._form, [], []
        dt, modes = stride * (form.dt or 1), spaces.trial[: form.field_size, : spaces.latents]
        for run, some, true in zip(self.runs, self._frames, self._true, strict=True):
            signals = run.inputs[None, : max(run.steps[-1] // stride, 1)]
            found = run_cases(
                table, dt, run.parameters[None], signals, run.steps[some] // stride, True
            )
            if not np.isfinite(found.latents).all():
                return Outcome(math.inf, [], [math.inf] * len(self.runs))
            error = field_error(
                form, spaces.mean[: form.field_size] + found.latents[0] @ modes.T, run.frames[some]
            )
            seen = true if form.dt else np.vstack(self._true)
            ranges = np.maximum(np.ptp(seen, axis=0), _ROUNDING * np.abs(seen).max(axis=0)) + 1e-300
            # An output that hardly moves in one run counts against its range in all.
            ranges = np.maximum(ranges, np.ptp(np.vstack(self._true), axis=0) / 10)
            errors.append(
                max(error, float((np.abs(found.outputs[0] - true) / ranges).max(initial=0)))
            )
            checks.append(Check(dt, error, Defect(float(found.defects[0]), 0.0)))
        return Outcome(max(errors), checks, errors)


def field_error(form: TracedForm, found: Floats, truth: Floats) -> float:
    """Over all frames, for the worst field, relative to its variation."""
    errors = []
    for rows, components in blocks_of(form.fields):
        size = max(
            variation(truth[:, rows], components), 1e-5 * float(np.linalg.norm(truth[0, rows]))
        )
        errors.append(
            np.linalg.norm(found[:, rows] - truth[:, rows]) / len(truth) ** 0.5 / (size or 1)
        )
    return float(max(errors))


def model_of(
    spaces: Spaces, table: Table, runs: Sequence[Recording], checks: list[Check], stride: int
) -> Model:
    form, count = spaces.form, spaces.form.field_size
    first, dt = form.fields[0], form.dt or 1.0
    points, d = (
        (first.points, first.components)
        if len(form.fields) == 1
        else (np.arange(float(count))[:, None], 1)
    )
    modes = spaces.trial[:count, : spaces.latents].reshape(-1, d, spaces.latents)
    field = LinearField(points, spaces.mean[:count].reshape(-1, d), modes)
    limits = Calibration(
        "linear",
        "numerical",
        (dt,),
        max((c.error for c in checks), default=0),
        (1e300,),
        1e-300,
        1e300,
        tuple(checks),
    )
    samples = Samples(points[:0], None, limits if checks else None)
    duration = dt * float(max(run.steps[-1] for run in runs))
    model = Model(
        field,
        [spaces.coordinates(run.frames) for run in runs],
        samples,
        settings={"duration": duration},
    )
    entries = {
        "equation": Table(traced=table),
        "samples": basis_of(np.eye(spaces.latents)),
        "least_squares": 0,
    }
    whole = Table(entries, scheme=scheme_table(INTEGRATORS["euler"]))
    reduced = ReducedForm(
        whole, samples, "linear", "numerical", samples.points, np.zeros(0, int), False
    )
    times = dt * runs[0].steps if form.dt else np.zeros(1)
    place = Place(
        field.points,
        Traits(field_name=first.name or "u", vector=first.is_vector),
        None,
        form.fields,
    )
    values = {name: form.middle[name] for name in form.parameters} | {"dt": dt}
    interface = Interface(dict(form.inputs), form.output_names, times, form.dt is None, stride)
    model.stand_alone(
        Standalone(
            reduced,
            place,
            "Equation",
            form.integrator,
            values,
            dict(form.parameters),
            {},
            "dt",
            interface,
        )
    )
    return model
