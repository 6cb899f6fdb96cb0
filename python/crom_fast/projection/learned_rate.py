"""The projected term as a learned function of the latents:  q[k + 1] = q[k] + f(q[k], p, u[k]).

f is a radial network that is fitted to the runs' paths. A coarser twin runs beside it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base import TINY, Floats, Table
from ..data import Recording, resampled
from ..decoders import RadialNetwork
from ..forms import WIDE_RANGE, TracedForm
from ..tracing import Assembler, Coefficients, lifted
from .inference import LatentRun
from .traced_modes import early_and_even
from .traced_table import map_table, placed, traced_scalar

# A network is fitted to so many rows for each of its centres.
ROWS_PER_CENTRE = 4
# In the latents' units: half of an input's range.
_INPUT_WEIGHT = 0.5
# In those units too: the tips of the rate's radial functions are rounded over this.
_SMOOTHING = 0.2
_FEWEST_FOR_OUTPUTS = 512
# Of a run. An output may change fast for about this long after the start.
_ONSET = 0.05
# The twin has this share of the centres, and weighs the parameters so many times as much.
_TWIN_SHARE, _TWIN_WEIGHT = 0.6, 1.3
# Runs whose parameters are closer than this count as the same.
_NEAR = 1e-3


class Settings(NamedTuple):
    scales: Floats
    """Of the network's inputs: q, and the parameters as `places_of` gives them."""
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
    change: float
    """For each half of its range by which a parameter has changed since the start."""


def places_of(form: TracedForm, parameters: Floats) -> Floats:
    """(P,), between -1 and 1."""
    return np.array(_placed(form, parameters.tolist(), ()))


def _placed(form: TracedForm, parameters: Sequence[object], inputs: Sequence[object]) -> list[Any]:
    pairs = zip(parameters, form.parameters.values(), strict=True)
    return [
        placed(value, (low, high), high >= WIDE_RANGE * low) for value, (low, high) in pairs
    ] + [
        placed(value, ends, False)
        for value, ends in zip(inputs, form.inputs.values(), strict=False)
    ]


class LearnedRate:
    def __init__(self, form: TracedForm, paths: Sequence[LatentRun], settings: Settings) -> None:
        self._form, self._paths, self._settings = form, paths, settings
        self._size, self._steps = paths[0].q.shape[1], max(path.run.steps[-1] for path in paths)
        self._places = np.array([places_of(form, path.run.parameters) for path in paths])
        self._start = RadialNetwork.fitted(
            self._places, np.array([path.q[0] for path in paths]), len(paths)
        )
        most, rows, changes = ROWS_PER_CENTRE * settings.centres // len(paths) + 2, [], []
        for number, (q, run) in enumerate(paths):
            steps = early_and_even(int(run.steps[-1]), most, number)
            here, there = (resampled(1.0 * run.steps, q, steps + shift) for shift in (0.0, 1.0))
            rows.append(self._features(here, run, run.inputs[steps].mean(axis=1)))
            changes.append(there - here)
        self._rows, self._changes = np.vstack(rows), np.vstack(changes)
        self._rate = self._fitted(self._rows, self._changes, 1, settings.centres)

    def _features(self, q: Floats, run: Recording, inputs: Floats) -> Floats:
        scalars = _placed(self._form, run.parameters.tolist(), list(inputs.T))
        return np.column_stack([q, *(np.broadcast_to(each, len(q)) for each in scalars)])

    def _with_inputs(self, scales: Floats) -> Floats:
        return np.append(scales, [_INPUT_WEIGHT] * len(self._form.inputs))

    def _fitted(self, rows: Floats, targets: Floats, factor: float, centres: int) -> RadialNetwork:
        """The parameters and inputs weigh `factor` times as much as usual."""
        scales = self._with_inputs(self._settings.scales)
        scales[self._size :] *= factor
        return RadialNetwork.fitted(
            rows, targets, centres, self._settings.ridge, scales, _SMOOTHING
        )

    def gap(self, parameters: Floats) -> float:
        """The distance from the nearest run's parameters, softened, to the power 1.5."""
        squares = np.square(self._places - places_of(self._form, parameters)).sum(axis=1)
        return float(((squares + _NEAR**2) ** -1.5).sum() ** -0.5)

    def reading(self, outputs: Sequence[Floats], scales: Floats) -> RadialNetwork:
        """A network for the outputs, from each run's true ones (T, O).

        They may have kinks, so it tries scales from the rate's to these, each with and without the
        onset as an input.
        """
        rows, targets = [], []
        centres = max(2 * self._settings.centres, _FEWEST_FOR_OUTPUTS)
        most = ROWS_PER_CENTRE * centres // len(self._paths) + 2
        for number, ((q, run), true) in enumerate(zip(self._paths, outputs, strict=True)):
            some = early_and_even(len(q), 4 * most, number)
            inputs = np.vstack([run.inputs[:1, 0], run.inputs[:, 1]])[run.steps[some]]
            onset = np.exp(-run.steps[some] / (_ONSET * self._steps))
            rows.append(np.column_stack([self._features(q[some], run, inputs), onset]))
            targets.append(true[some])
        x, y, ridge = np.vstack(rows), np.vstack(targets), self._settings.ridge
        found = [
            RadialNetwork.fitted(x, y, centres, ridge, np.append(self._with_inputs(tried), weight))
            for tried in np.geomspace(self._settings.scales, scales, 3)
            for weight in (0, (np.ptp(x[:, : self._size], axis=0) * tried[: self._size]).max() / 2)
        ]
        return min(
            found, key=lambda tried: (np.abs(tried(x) - y) / (np.ptp(y, axis=0) + TINY)).max()
        )

    @cached_property
    def _scalars(self) -> tuple[Coefficients, Floats]:
        """The runtime's coefficients, and the matrix from them to the placed parameters, the placed
        inputs, the onset, and the share of a training run by which the time lies beyond that."""
        form, known = self._form, Coefficients()
        traced = (list(map(traced_scalar, names)) for names in (form.parameters, form.inputs))
        share = traced_scalar("t") / ((form.dt or 1) * self._steps)
        times = np.exp(-share / _ONSET), np.maximum(share - 1, 0)
        known.add(sums := [lifted(each).content for each in (*_placed(form, *traced), *times)])
        matrix = np.zeros((len(sums), len(known)))
        for row, each in zip(matrix, sums, strict=True):
            for coefficient, (value,) in each.vectors().items():
                row[known.place(coefficient)] = value
        return known, matrix

    def table(
        self, latents: int, reading: RadialNetwork | None = None, doubts: Doubts | None = None
    ) -> Table:
        """The runtime's table of the map.

        Its unknowns are q, the placed parameters, those at the start, and the twin's q less q. The
        decoder takes the first `latents`. Its errors are the parts of the `doubts`.
        """
        (known, scalars), d, p = self._scalars, self._size, len(self._form.parameters)
        n, m, first = 2 * (d + p), d + p + 3 if doubts else 0, len(known)
        sources = np.vsplit(np.eye(first + n), np.cumsum([first, d, p, p]))
        targets = np.hsplit(np.eye(n + m), np.cumsum([d, p, p, d, d, p]))
        scalars = scalars @ sources[0]
        outputs = Assembler(known, first + n)
        add = reading and reading.written(outputs, 0, np.vstack([sources[1], scalars[:-1]]))
        target = outputs.reserve(count := self._form.outputs.size)
        if add:
            add(target, np.eye(count))
        return map_table(
            self._form,
            known,
            {},
            nonlinear=self._step(sources, targets, scalars, doubts),
            outputs=outputs.table(),
            start=self._beginning(targets, doubts),
            coefficients=known.program(self._form.scalar_names),
            unknowns=n,
            latents=latents,
            errors=m,
            theta=0.5,
            blocks=np.array([[0, 0, 0, m, 0, 0]], np.int32),
            moments=np.zeros((1, latents + 1)),
        )

    def _step(
        self,
        sources: Sequence[Floats],
        targets: Sequence[Floats],
        scalars: Floats,
        doubts: Doubts | None,
    ) -> Table:
        """The program of one step. `sources` select its inputs, and `targets` its outputs."""
        coefficients, q, _, first_places, offset = sources
        to_q, to_places, to_first, to_offset, to_distance, to_change, to_rest = targets
        places, term = scalars[: len(first_places)], Assembler(self._scalars[0], q.shape[1])
        affine = to_q @ q + to_places @ places + to_first @ first_places
        parts = [(self._rate.written(term, 0, np.vstack([q, scalars[:-2]])), to_q)]
        if doubts:
            apart = to_offset + doubts.gain * to_distance
            centres = max(round(_TWIN_SHARE * self._settings.centres), 1)
            twin = self._fitted(self._rows, self._changes, _TWIN_WEIGHT, centres)
            add_twin = twin.written(term, 0, np.vstack([q + offset, scalars[:-2]]))
            parts = [(parts[0][0], to_q - apart), (add_twin, apart)]
            affine += apart @ offset + doubts.change * to_change @ (places - first_places)
            affine[-3:-1] = doubts.fit * coefficients[0], doubts.lateness * scalars[-1]
            gap = self._written_gap(term, places)
        term.dense(target := term.reserve(len(affine)), 0, 0, affine)
        for add, matrix in parts:
            add(target, matrix)
        if doubts:
            term.dense(target, gap, 0, doubts.per_gap * to_rest[:, 2:])
        return term.table()

    def _beginning(self, targets: Sequence[Floats], doubts: Doubts | None) -> Table:
        (known, scalars), (to_q, to_places, to_first, *_, to_rest) = self._scalars, targets
        start, places = Assembler(known, len(known)), scalars[: to_places.shape[1]]
        add = self._start.written(start, 0, places)
        add(target := start.reserve(len(to_q)), to_q)
        start.dense(target, 0, 0, (to_places + to_first) @ places)
        if doubts:
            start.dense(target, 0, 0, doubts.fit * to_rest[:, :1])
        return start.table()

    def _written_gap(self, program: Assembler, places: Floats) -> int:
        count, x = len(self._places), program.reserve(len(places) + 1)
        program.dense(x, 0, 0, places)
        cubes = program.radial(x, np.pad(self._places, ((0, 0), (0, 1)), constant_values=_NEAR))
        program.dense(ones := program.reserve(count), 0, 0, np.ones((count, 1)))
        inverses = program.elementwise("divide", count, [ones, cubes])
        program.dense(total := program.reserve(1), inverses, 0, np.ones((1, count)))
        return program.elementwise("divide", 1, [0, program.elementwise("sqrt", 1, [total])])
