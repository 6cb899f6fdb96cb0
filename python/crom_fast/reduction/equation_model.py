"""The model that holds a traced form on its modes."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, Table
from ..data import (
    Calibration,
    Check,
    Interface,
    Model,
    Place,
    Recording,
    Samples,
    Standalone,
    counted,
)
from ..decoders import Decoder, LinearField
from ..forms import TracedForm, Traits
from ..io.layout import Layout
from ..projection import stepping_itself
from ..tracing import Basis

# Such a form's estimate is all its own, so the indicator has no limits.
_NO_LIMIT = 1e300


def points_of(form: TracedForm) -> Floats:
    """Several fields are one, on points that count their unknowns."""
    is_one = len(form.fields) == 1
    return form.fields[0].points if is_one else counted(form.field_size)


def linear_field(form: TracedForm, basis: Basis) -> LinearField:
    points = points_of(form)
    modes = basis.modes.reshape(len(points), -1, basis.modes.shape[1])
    return LinearField(points, basis.mean.reshape(len(points), -1), modes)


def calibration_of(dt: float, checks: Sequence[Check]) -> Calibration | None:
    if not checks:
        return None
    limits, worst = ((_NO_LIMIT,), 1 / _NO_LIMIT, _NO_LIMIT), max(check.error for check in checks)
    return Calibration("linear", "numerical", (dt,), worst, *limits, tuple(checks))


def model_of(
    form: TracedForm,
    field: Decoder,
    table: Table,
    runs: Sequence[Recording],
    checks: list[Check],
    stride: int,
    latents: Sequence[Floats],
    layout: Layout | None = None,
) -> Model:
    first, dt, points = form.fields[0], form.dt or 1.0, points_of(form)
    samples = Samples(points[:0], None, calibration_of(dt, checks))
    settings = {"duration": dt * float(max(run.steps[-1] for run in runs))}
    model = Model(field, latents, samples, settings=settings)
    reduced = stepping_itself(table, samples)
    traits = Traits(
        field_name=first.name or (layout.name if layout else "u"), vector=first.is_vector
    )
    place = Place(points, traits, layout, form.fields)
    times = dt * runs[0].steps if form.dt else np.zeros(1)
    interface = Interface(dict(form.inputs), form.output_names, times, form.dt is None, stride)
    values = {name: form.middle[name] for name in form.parameters} | {"dt": dt}
    described = "Equation", form.integrator, values, dict(form.parameters)
    model.stand_alone(Standalone(reduced, place, *described, {}, "dt", interface))
    return model
