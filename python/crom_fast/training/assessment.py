"""How well a trained decoder fits its runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base import Floats, evenly_drawn
from ..data import Model, Predictor, Snapshots, Truth, parameter_table
from ..decoders import Decoder, Encoder
from ..projection import origin_of
from .data import TrainingData

# The frames in which a model's fit is measured.
_CHECKED_FRAMES = 64
# A new start may be missed by so many times the worst in training, or this share of the spread.
_MISS_MARGIN = 3
_SMALLEST_MISS_LIMIT = 0.05
# The runs whose fit enters a prediction's estimate.
_CHECKED_RUNS = 4
# A field counts as no larger than so many of its spreads, or an offset would hide any error.
_MOST_SPREADS = 5


def assessed_model(
    field: Decoder,
    latents: Floats,
    data: TrainingData,
    training: dict[str, Any],
    encoder: Encoder | None = None,
) -> Model:
    errors = {"training": _relative_error(field, latents, data, held_out=False)}
    if data.held_out.any():
        errors["validation"] = _relative_error(field, latents, data, held_out=True)
    settings = {"training": training, "miss_limit": _miss_limit(field, latents, data)}
    settings["duration"] = max(float(np.ptp(run.times)) for run in data.runs)
    if data.units.min() < 1:
        settings["units"] = data.units.tolist()
    model = Model(field, data.split(latents), None, errors, settings, encoder)
    model.predictor, model.origin = predictor_for(model, data.runs), origin_of(data.runs)
    return model


def predictor_for(model: Model, runs: Sequence[Snapshots]) -> Predictor | None:
    if parameter_table(runs) is None:
        return None
    truths = {i: Truth(runs[i]) for i in evenly_drawn(len(runs), _CHECKED_RUNS)}
    fits = [truth.error(model.field, model.latents[i][truth.frames]) for i, truth in truths.items()]
    return Predictor.of(runs, model.latents, float(np.mean(fits)))


def _miss_limit(field: Decoder, latents: Floats, data: TrainingData) -> float:
    """The root mean square by which a new initial state may be missed without a warning."""
    worst = 0.0
    for run, probes, start in zip(data.runs, data.probes, data.starts, strict=False):
        missed = field(run.points[probes], latents[start]) - run.frames.at(0, probes)
        worst = max(worst, float(np.sqrt(np.square(missed, dtype=np.float64).sum(axis=1).mean())))
    return max(_MISS_MARGIN * worst, _SMALLEST_MISS_LIMIT * float(data.scale.max()))


def _relative_error(field: Decoder, latents: Floats, data: TrainingData, held_out: bool) -> float:
    frames = np.flatnonzero(data.held_out == held_out)
    missed = size = count = 0.0
    for frame in frames[evenly_drawn(len(frames), _CHECKED_FRAMES)]:
        run = data.owners[frame]
        truth = data.frame(frame)[data.probes[run]].astype(np.float64)
        decoded = field(data.runs[run].points[data.probes[run]], latents[frame])
        missed = missed + np.square((decoded - truth) / data.units).sum()
        size = size + np.square(truth / data.units).sum()
        count += truth.size
    size = min(size, count * (_MOST_SPREADS * data.spread) ** 2) or size
    return float(np.sqrt(missed / (size or 1)))
