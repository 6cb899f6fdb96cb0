"""The projected term as a learned function of the latents:  q[k + 1] = q[k] + f(q[k], p, u[k]).

f is a radial network that is fitted to the runs' paths. A coarser twin runs beside it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Floats, Table
from ..data import Recording, resampled
from ..decoders import RadialNetwork
from ..forms import TracedForm
from ..tracing import Assembler, Coefficients, lifted
from .inference import Steps
from .traced_modes import early_and_even
from .traced_table import map_table, placed, traced_scalar

# A network is fitted to so many rows for each of its centres.
ROWS_PER_CENTRE = 4
# A positive parameter whose range spans this factor counts by its logarithm.
_WIDE_RANGE = 4
# In the latents' units: half of an input's range.
_INPUT_WEIGHT = 0.5
# In those units too: the tips of the rate's radial functions are rounded over this.
_SMOOTHING = 0.2
_FEWEST_FOR_OUTPUTS = 256
# The twin has this share of the centres, and weighs the parameters so many times as much.
_TWIN_SHARE, _TWIN_WEIGHT = 0.6, 1.3
# Runs whose parameters are closer than this count as the same.
_NEAR = 1e-3


class Settings(NamedTuple):
    weight: float
    """In the latents' units: half of a parameter's range."""
    ridge: float
    centres: int


class Doubts(NamedTuple):
    """The parts of the defect, each relative to the field's variation."""

    gain: float
    """For each unit of the twin's distance."""
    fit: float
    per_gap: float
    """For each unit of `LearnedRate.gap`."""
    lateness: float
    """For each duration of a training run that a run goes on beyond that."""


def places_of(form: TracedForm, parameters: Floats) -> Floats:
    """(P,), between -1 and 1."""
    return np.array(_placed(form, parameters.tolist(), ()))


def _placed(
    form: TracedForm, parameters: Sequence[object], inputs: Sequence[object]
) -> list[object]:
    own = zip(parameters, form.parameters.values(), strict=True)
    return [placed(value, (low, high), high >= _WIDE_RANGE * low) for value, (low, high) in own] + [
        placed(value, ends, False)
        for value, ends in zip(inputs, form.inputs.values(), strict=False)
    ]


class LearnedRate:
    def __init__(self, form: TracedForm, paths: Sequence[Steps], settings: Settings) -> None:
        self._form, self._paths, self._settings = form, paths, settings
        self._size = paths[0].q.shape[1]
        self._places = np.array([places_of(form, path.run.parameters) for path in paths])
        self._start = RadialNetwork.fitted(
            self._places, np.array([path.q[0] for path in paths]), len(paths), 0
        )
        most, rows, changes = ROWS_PER_CENTRE * settings.centres // len(paths) + 2, [], []
        for q, run in paths:
            steps = early_and_even(int(run.steps[-1]), most)
            here, there = (resampled(run.steps, q, steps + shift) for shift in (0.0, 1.0))
            rows.append(self._features(here, run, run.inputs[steps].mean(axis=1)))
            changes.append(there - here)
        self._rows, self._changes = np.vstack(rows), np.vstack(changes)
        self._rate = self._fitted(self._rows, self._changes, 1, settings.centres)

    def _features(self, q: Floats, run: Recording, inputs: Floats) -> Floats:
        scalars = _placed(self._form, run.parameters.tolist(), list(inputs.T))
        return np.column_stack([q, *(np.broadcast_to(each, len(q)) for each in scalars)])

    def _weights(self, factor: float) -> Floats:
        counts = self._size, len(self._form.parameters), len(self._form.inputs)
        return np.repeat([1, factor * self._settings.weight, factor * _INPUT_WEIGHT], counts)

    def _fitted(self, rows: Floats, targets: Floats, factor: float, centres: int) -> RadialNetwork:
        return RadialNetwork.fitted(
            rows * self._weights(factor), targets, centres, self._settings.ridge, _SMOOTHING
        )

    def gap(self, parameters: Floats) -> float:
        """About the distance from the nearest run's parameters, to the power 1.5."""
        squares = np.square(self._places - places_of(self._form, parameters)).sum(axis=1)
        return float(((squares + _NEAR**2) ** -1.5).sum() ** -0.5)

    def reading(self, outputs: Sequence[Floats]) -> RadialNetwork:
        """From each run's true outputs (T, O) to a network that gives them."""
        rows, targets = [], []
        centres = max(2 * self._settings.centres, _FEWEST_FOR_OUTPUTS)
        most = ROWS_PER_CENTRE * centres // len(self._paths) + 2
        for (q, run), true in zip(self._paths, outputs, strict=True):
            some = early_and_even(len(q), most)
            inputs = np.vstack([run.inputs[:1, 0], run.inputs[:, 1]])[run.steps[some]]
            rows.append(self._features(q[some], run, inputs))
            targets.append(true[some])
        return self._fitted(np.vstack(rows), np.vstack(targets), 1, centres)

    @cached_property
    def _scalars(self) -> tuple[Coefficients, Floats]:
        """The runtime's coefficients, and the matrix from them to the placed parameters, the placed
        inputs, and the share of a training run by which the time lies beyond that."""
        form, known = self._form, Coefficients()
        duration = (form.dt or 1) * max(path.run.steps[-1] for path in self._paths)
        traced = (list(map(traced_scalar, names)) for names in (form.parameters, form.inputs))
        late = np.maximum(traced_scalar("t") / duration - 1, 0)
        known.add(sums := [lifted(each).content for each in (*_placed(form, *traced), late)])
        matrix = np.zeros((len(sums), len(known)))
        for row, each in zip(matrix, sums, strict=True):
            for coefficient, (value,) in each.vectors().items():
                row[known.place(coefficient)] = value
        return known, matrix

    def table(
        self, latents: int, reading: RadialNetwork | None = None, doubts: Doubts | None = None
    ) -> Table:
        """Its unknowns are q, the weighted parameters, and the twin's q less q. The decoder takes
        the first so many."""
        (known, scalars), d, p = self._scalars, self._size, len(self._form.parameters)
        n, m, first = 2 * d + p, d + 3 if doubts else 0, len(known)
        inputs = np.eye(first + n)
        q, offset, scalars = inputs[first : first + d], inputs[-d:], scalars @ inputs[:first]
        features, into = np.vstack([q, scalars[:-1]]), np.eye(n + m)
        weighted = self._settings.weight * into[:, d : d + p] @ scalars[:p]
        term, outputs, start = (Assembler(known, first + size) for size in (n, n, 0))

        add_rate = self._rate.written(term, 0, self._weights(1)[:, None] * features)
        apart = np.zeros((n + m, d))
        if doubts:
            apart = into[:, n - d : n] + doubts.gain * into[:, n : n + d]
            centres = max(round(_TWIN_SHARE * self._settings.centres), 1)
            twin = self._fitted(self._rows, self._changes, _TWIN_WEIGHT, centres)
            shifted = np.vstack([q + offset, scalars[:-1]])
            add_twin = twin.written(term, 0, self._weights(_TWIN_WEIGHT)[:, None] * shifted)
            gap = self._written_gap(term, scalars[:p])
        target, affine = term.reserve(n + m), into[:, :d] @ q + weighted + apart @ offset
        add_rate(target, into[:, :d] - apart)
        if doubts:
            add_twin(target, apart)
            affine[-3:-1] = doubts.fit * inputs[0], doubts.lateness * scalars[-1]
            term.dense(target + n + m - 1, gap, 0, np.array([[doubts.per_gap]]))
        term.dense(target, 0, 0, affine)

        add_start = self._start.written(start, 0, scalars[:p, :first])
        add_start(target := start.reserve(n + m), into[:, :d])
        start.dense(target, 0, 0, weighted[:, :first])
        if doubts:
            start.dense(target + n + d, 0, 0, np.array([[doubts.fit]]))
        count = self._form.outputs.size
        add_outputs = reading and reading.written(outputs, 0, self._weights(1)[:, None] * features)
        target = outputs.reserve(count)
        if add_outputs:
            add_outputs(target, np.eye(count))
        return map_table(
            self._form,
            known,
            {},
            nonlinear=term.table(),
            outputs=outputs.table(),
            start=start.table(),
            coefficients=known.program(self._form.scalar_names),
            unknowns=n,
            latents=latents,
            errors=m,
            theta=0.5,
            blocks=np.array([[0, 0, 0, m, 0, 0]], np.int32),
            moments=np.zeros((1, latents + 1)),
        )

    def _written_gap(self, program: Assembler, places: Floats) -> int:
        count, x = len(self._places), program.reserve(len(places) + 1)
        program.dense(x, 0, 0, places)
        cubes = program.radial(x, np.pad(self._places, ((0, 0), (0, 1)), constant_values=_NEAR))
        program.dense(ones := program.reserve(count), 0, 0, np.ones((count, 1)))
        inverses = program.elementwise("divide", count, [ones, cubes])
        program.dense(total := program.reserve(1), inverses, 0, np.ones((1, count)))
        return program.elementwise("divide", 1, [0, program.elementwise("sqrt", 1, [total])])
