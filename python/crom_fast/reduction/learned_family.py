"""A learned rate for runs that carry their problem, as the rule of a model's samples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, evenly_drawn
from ..data import LearnedRule, Model, Recording, Samples, Snapshots, form_of, with_values
from ..decoders import RadialField, RadialNetwork
from ..forms import Family, Form, setting_digest
from .cross_validation import CrossValidation
from .equation_model import calibration_of
from .folds import inner_rows
from .learned import FEWEST_FRAMES, FEWEST_RUNS, LearnedSearch
from .recorded import recorded

# The starts are read at so many points, and told apart by at most so many codes.
_PROBES, _MOST_CODES = 2048, 3
# Of the tolerance, by which a start that was left out may be missed. It widens a gap.
_LEFT_OUT_MISS = 3
# Of the tolerance. No setting brings a first try that is further off within it.
_REACH = 2
# Of the starts' size. Less is rounding.
_ROUNDING = 1e-6


class Starts(NamedTuple):
    """The initial states, as in `LearnedRule`. The `table` has each run's scalars and codes."""

    probes: Indices
    axes: Floats
    table: Floats
    network: RadialNetwork


def learned_of_problems(cv: CrossValidation, rival: float) -> Model | None:
    """A learned rate, if the runs are one family and it beats the `rival`'s error."""
    runs, forms = cv.given, [form for form in map(form_of, cv.given) if form]
    if not _are_one_family(runs, forms):
        return None
    first, scalars, dt = forms[0], Family.of(forms).ranges, forms[0].dt
    largest_miss = cv.tolerance * float(cv.data.scale.min())
    if not (starts := _starts(forms, list(scalars), _LEFT_OUT_MISS * largest_miss)):
        return None
    names = [*scalars, *(f"start{k}" for k in range(starts.table.shape[1] - len(scalars)))]
    named = [
        with_values(run, run.values, dict(zip(names, row, strict=True)))
        for run, row in zip(runs, starts.table.tolist(), strict=True)
    ]
    form, recordings = recorded(named, None)
    stride = round((form.dt or 1) / dt)
    form = replace(form, dt=dt, fields=(form.fields[0]._replace(vector=first.traits.vector),))
    recordings = [
        Recording(run.parameters, run.inputs.repeat(stride, axis=0), stride * run.steps, run.frames)
        for run in recordings
    ]
    search = LearnedSearch(form, recordings, cv.tolerance, cv.budget)
    found = search.or_neural(search.radial(min(rival, _REACH * cv.tolerance)), cv.seed, cv.device)
    if not found or found.error >= rival:
        return None
    kind = "radial" if isinstance(found.field, RadialField) else "neural"
    model = cv.assessed(Model(found.field, found.latents), kind)
    ranges = {name: (value, value) for name, value in first.parameters.items()} | dict(
        form.parameters
    )
    described = setting_digest(first), ranges, names, len(names) - len(scalars), largest_miss
    rule = LearnedRule(found.table, *described, starts.probes, starts.axes, *starts.network)
    model.samples = Samples(first.points[:0], None, calibration_of(dt, found.checks), rule=rule)
    model.validation = found.validation(cv.tolerance)
    return model


def _are_one_family(runs: list[Snapshots], forms: list[Form]) -> bool:
    first, gap = forms[0], np.diff(runs[0].times).max(initial=0)
    are_even = all(
        len(run.times) >= FEWEST_FRAMES
        and np.allclose(run.times, gap * np.arange(len(run.times)), 1e-6, 0)
        and not run.frames.streams
        for run in runs
    )
    are_alike = all(
        not form.term.callbacks
        and form.dt == first.dt
        and form.initial.shape == first.initial.shape
        for form in forms
    )
    is_plain = isinstance(first.integrator, str) and len(runs) >= FEWEST_RUNS
    return are_even and are_alike and is_plain and len(set(map(setting_digest, forms))) == 1


def _starts(forms: list[Form], scalars: list[str], allowed: float) -> Starts | None:
    """The initial states by the fewest codes from which those that are left out follow."""
    probes = evenly_drawn(len(forms[0].points), _PROBES)
    states = np.array([form.initial[probes].ravel() for form in forms], float)
    _, sizes, axes = np.linalg.svd(states - (mean := states.mean(axis=0)), full_matrices=False)
    axes = axes[sizes > _ROUNDING * np.linalg.norm(states)].T
    coordinates = (states - mean) @ axes
    known = np.array([[form.parameters[name] for name in scalars] for form in forms])
    for codes in range(not scalars, min(_MOST_CODES, axes.shape[1], len(forms) - 2) + 1):
        table = np.hstack([known, coordinates[:, :codes]])

        def network(rows: Indices, table: Floats = table) -> RadialNetwork:
            scales = 1 / np.ptp(table, axis=0)
            return RadialNetwork.fitted(table[rows], coordinates[rows], len(rows), 0, scales)

        everything = np.arange(len(forms))
        misses = [
            network(np.delete(everything, n))(table[[n]]) - coordinates[n]
            for n in inner_rows(table)
        ]
        if np.median(np.linalg.norm(misses, axis=2)) <= allowed * len(mean) ** 0.5:
            return Starts(probes, np.column_stack([axes, mean]), table, network(everything))
    return None
