"""A reduced form's error on runs that it has not seen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base import Floats, Table
from ..data import Check, Defect, Recording, least_ranges, output_error, relative_error
from ..forms import Field, TracedForm
from ..projection import TrueOutputs, blocks_of, variation
from ..tracing import Basis

# An error is measured in so many frames.
_FRAMES = 100
# Of the strongest component. One that varies less is zero but for rounding, as by a symmetry.
_NEGLIGIBLE = 1e-11
# The nearest run is sought among so many, for so many that were left out.
_MOST_NEIGHBOURS, _MOST_COMPARED = 16, 3


class Outcome(NamedTuple):
    """The worst errors."""

    fields: float
    outputs: float
    checks: list[Check]

    @property
    def error(self) -> float:
        return max(self.fields, self.outputs)


class LeftOut:
    """The runs that are left out of all `runs`, against which reduced forms are measured."""

    def __init__(
        self, outputs: TrueOutputs, left_out: Sequence[Recording], runs: Sequence[Recording]
    ) -> None:
        self._form, self.runs = outputs.form, [run.evenly(_FRAMES) for run in left_out]
        self._true = list(map(outputs.of, self.runs))
        seen = np.vstack([*self._true, *(outputs.of(run.evenly(_FRAMES // 10)) for run in runs)])
        self._least = least_ranges(seen, self._form.dt is None)

    def outcome(self, states: Callable[[Floats], Floats], table: Table, stride: int = 1) -> Outcome:
        """The worst errors of a reduced form. `states` decodes its latents (T, r)."""
        dt, checks, worst = stride * (self._form.dt or 1), [], 0.0
        for run, true in zip(self.runs, self._true, strict=True):
            found = run.replayed(table, dt, stride)
            if not np.isfinite(found.latents).all():
                return Outcome(math.inf, math.inf, [])
            error = field_error(self._form.fields, states(found.latents[0]), run.frames)
            checks.append(Check(dt, error, Defect(float(found.defects[0]), 0.0)))
            worst = max(worst, output_error(found.outputs[0], true, self._least))
        return Outcome(max(check.error for check in checks), worst, checks)

    def nearest_run_error(self, kept: Sequence[Recording]) -> float:
        others, errors = [run.evenly(_FRAMES) for run in kept[:_MOST_NEIGHBOURS]], []
        for run in self.runs[:_MOST_COMPARED]:
            alike = (other.frames for other in others if np.array_equal(other.steps, run.steps))
            errors.append(
                min(
                    (field_error(self._form.fields, a, run.frames) for a in alike), default=math.inf
                )
            )
        return max(errors)


def by_component(form: TracedForm, run: Recording, beyond: float = 0) -> TracedForm:
    """A weak component of what may be a vector must not hide behind a strong one, which may have
    other units. They are set apart if their variations differ by a factor `beyond` this."""
    frames, fields = run.evenly(_FRAMES // 4).frames, []
    for field in form.fields:
        apart = field._replace(vector=False)
        sizes = [variation(frames[:, rows], 1) for rows, _ in blocks_of([apart])]
        is_apart = _NEGLIGIBLE * max(sizes) < min(sizes) and beyond * min(sizes) < max(sizes)
        fields.append(apart if field.vector is None and is_apart else field)
    return replace(form, fields=tuple(fields))


def projection_error(fields: Sequence[Field], basis: Basis, run: Recording) -> float:
    frames = run.evenly(_FRAMES).frames
    return field_error(fields, basis.states(basis.coordinates(frames)), frames)


def field_error(fields: Sequence[Field], found: Floats, truth: Floats) -> float:
    """The worst `relative_error` of the fields in frames (T, unknowns)."""

    def error(field: Field) -> float:
        shape = len(truth), -1, field.components
        u, exact = (frames[:, field.unknowns].reshape(shape) for frames in (found, truth))
        return relative_error(u, exact, field.is_vector)

    return float(np.max([error(field) for field in fields]))
