"""Runs of several fields, interpolated as the components of one."""

from dataclasses import replace

import numpy as np

from ..data import Model, Place, Snapshots, counted, side_by_side
from ..decoders import LinearField
from ..forms import Traits
from .recorded import fields_of, frames_of


def joined(runs: list[Snapshots]) -> list[Snapshots]:
    unknowns = side_by_side(fields := fields_of(runs))
    return [
        Snapshots(None, frames_of(run, fields)[:, unknowns], run.times, parameters=run.parameters)
        for run in runs
    ]


def parted(found: Model, runs: list[Snapshots]) -> Model:
    """A linear model of the `joined` runs, with each field in its own place again."""
    unknowns = side_by_side(fields := fields_of(runs))
    points = counted(fields[-1].unknowns.stop)
    assert found.predictor
    assert isinstance(found.field, LinearField)
    places = np.unique(unknowns, return_index=True)[1]
    mean, basis = found.field.mean.reshape(-1, 1), found.field.basis.reshape(unknowns.size, 1, -1)
    settings = {name: value for name, value in found.settings.items() if name != "units"}
    model = Model(
        LinearField(points, mean[places], basis[places]), found.latents, None, found.fit, settings
    )
    model.predictor = replace(found.predictor, place=Place(points, Traits(), None, fields))
    model.validation = found.validation
    return model
