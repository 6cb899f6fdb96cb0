"""A run of a traced equation, as its reduction reads it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base import Floats, Indices, InputError, Table, evenly_spaced
from ..forms import TracedForm
from .signals import require_known, step_inputs
from .snapshots import Snapshots
from .stepping import Results, run_cases


@dataclass(frozen=True, eq=False)
class Recording:
    """A run's `frames` (T, unknowns) after so many `steps` (T,), and `inputs` (steps, 2, I)."""

    parameters: Floats
    inputs: Floats
    steps: Indices
    frames: Floats

    @classmethod
    def of(cls, form: TracedForm, run: Snapshots, label: str) -> Self:
        given = run.parameters or {}
        if missing := [name for name in form.parameters if name not in given]:
            raise InputError(
                f"{label} lacks the parameters {missing}. Pass Snapshots(parameters=)."
            )
        require_known("parameter", given, form.parameters)
        if missing := [name for name in form.inputs if name not in (run.inputs or {})]:
            raise InputError(f"{label} lacks the inputs {missing}. Pass Snapshots(inputs=).")
        frames, steps = _frames(form, run, label), run.times / (form.dt or 1)
        if form.dt is None:
            frames, steps = frames[-1:], np.ones(1)
        if np.abs(steps - steps.round()).max() > 1e-3 or steps[0] < 0 or steps[-1] < 1:
            raise InputError(
                f"the times of {label} are not whole steps of dt = {form.dt:g} from 0 on."
            )
        inputs = step_inputs(form.inputs, run.inputs, run.times, form.dt or 1, round(steps[-1]))
        return cls(
            np.array([given[n] for n in form.parameters]), inputs, steps.round().astype(int), frames
        )

    def thinned(self, stride: int) -> Self:
        return replace(self, steps=self.steps[::stride], frames=self.frames[::stride].copy())

    def evenly(self, most: int) -> Self:
        """The run with at most so many frames, among them the first and the last."""
        some = evenly_spaced(len(self.steps), most)
        return replace(self, steps=self.steps[some], frames=self.frames[some])

    def replayed(self, form: Table, dt: float, stride: int = 1) -> Results:
        """A reduced form's run of this case, by steps of dt.

        Each is `stride` of the equation's steps. Above 1, the inputs must be constant.
        """
        inputs = self.inputs[None, : max(self.steps[-1] // stride, 1)]
        return run_cases(form, dt, self.parameters[None], inputs, self.steps // stride, True)

    def scalars(self, form: TracedForm, step: int) -> dict[str, float]:
        """The parameters, the inputs, t and dt at the end of that step."""
        inputs = self.inputs[step - 1, 1] if step else self.inputs[0, 0]
        values = *self.parameters, *inputs, step * (form.dt or 0), form.dt or 1
        return dict(zip(form.scalar_names, map(float, values), strict=True))


def _frames(form: TracedForm, run: Snapshots, label: str) -> Floats:
    names = [field.name for field in form.fields]
    parts = run.fields or ({names[0]: run} if len(names) == 1 else {})
    if parts.keys() != set(names):
        raise InputError(
            f"{label} has the fields {list(run.fields or ())}, but the equation has "
            f"{[*filter(None, names)]}."
        )
    for field in form.fields:
        _, count, components = parts[field.name].frames.shape
        if count * components != len(field.points) * field.components:
            raise InputError(
                f"{label} has {count} points of {components} components, but the equation's "
                f"{field.name or 'field'} has {len(field.points)} of {field.components}."
            )
    frames = [parts[name].values.reshape(len(run.times), -1) for name in names]
    return np.asarray(frames[0] if len(frames) == 1 else np.hstack(frames))
