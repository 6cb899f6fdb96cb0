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
    ReducedForm,
    Samples,
    Standalone,
)
from ..decoders import LinearField, basis_of
from ..forms import TracedForm, Traits
from ..io.layout import Layout
from ..steppers import INTEGRATORS, scheme_table
from ..tracing import Basis

# Such a form's estimate is all its own, so the indicator has no limits.
_NO_LIMIT = 1e300


def model_of(
    form: TracedForm,
    basis: Basis,
    table: Table,
    runs: Sequence[Recording],
    checks: list[Check],
    stride: int,
    latents: Sequence[Floats] = (),
    layout: Layout | None = None,
) -> Model:
    first, dt, rank = form.fields[0], form.dt or 1.0, basis.modes.shape[1]
    points, d = first.points, first.components
    if len(form.fields) > 1:
        points, d = np.arange(float(form.field_size))[:, None], 1
    field = LinearField(points, basis.mean.reshape(-1, d), basis.modes.reshape(-1, d, rank))
    worst = max((check.error for check in checks), default=0)
    limits = (_NO_LIMIT,), 1 / _NO_LIMIT, _NO_LIMIT
    calibration = Calibration("linear", "numerical", (dt,), worst, *limits, tuple(checks))
    samples = Samples(points[:0], None, calibration if checks else None)
    settings = {"duration": dt * float(max(run.steps[-1] for run in runs))}
    model = Model(
        field,
        latents or [basis.coordinates(run.frames) for run in runs],
        samples,
        settings=settings,
    )

    whole = Table(
        equation=Table(traced=table),
        samples=basis_of(np.eye(rank)),
        least_squares=0,
        scheme=scheme_table(INTEGRATORS["euler"]),
    )
    rows = np.zeros(0, int)
    reduced = ReducedForm(whole, samples, "linear", "numerical", samples.points, rows, False)
    traits = Traits(
        field_name=first.name or (layout.name if layout else "u"), vector=first.is_vector
    )
    place = Place(field.points, traits, layout, form.fields)
    times = dt * runs[0].steps if form.dt else np.zeros(1)
    interface = Interface(dict(form.inputs), form.output_names, times, form.dt is None, stride)
    values = {name: form.middle[name] for name in form.parameters} | {"dt": dt}
    described = "Equation", form.integrator, values, dict(form.parameters)
    model.stand_alone(Standalone(reduced, place, *described, {}, "dt", interface))
    return model
