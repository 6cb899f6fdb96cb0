"""The part of a reduced form that follows a run's error, step by step and from arrays alone."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base import Memo, Table
from ..data import ElementRule, ErrorBasis, Model, ReducedForm, Samples, Start
from ..decoders import decoder_table
from ..forms import Form, Tetrahedra
from .collocation import collocated
from .error_basis import PROBES, basis_for, error_basis, fits
from .galerkin import projects_operators
from .probes import cell_means, probes_of
from .scheme import Scheme
from .seeds import growing_seed
from .sketch import first_sketch, system_sketch

# Where the equation is applied at the probes: at most so many, and for a body on a rule so many.
_MOST_PROBES, _BODY_PROBES = 512, 32
# In multiply-adds: a call of Python, and a tetrahedron's force.
_CALLBACK, _ELEMENT = 1e5, 300
# Looks take at most this share of the steps' work, but for some that come out of turn.
_LOOKS_SHARE = 0.4

_watchers = Memo[dict[str, Any]]()


def monitored(model: Model, form: Form, reduced: ReducedForm) -> ReducedForm:
    """The reduced form with a "monitor" in its table.

    Samples that were never checked have no use for one. A traced form or a floating body follows
    its error itself.
    """
    if reduced.samples.calibration is None or {"traced", "floating_body"} & {
        *reduced.table["equation"]
    }:
        return reduced
    table, basis = reduced.table, reduced.samples.error_basis
    if not reduced.collocated and _is_linear_in_its_drive(form, reduced.samples):
        basis = basis_for(model, form, reduced.samples)
        entries = _watching(model, form) | {"spreads": basis.spreads}
        if isinstance(form.term, Tetrahedra):
            entries["sketch"] = _dent_sketch(form.term, basis)
        else:
            entries["sketch"], fed = system_sketch(model, form, reduced, basis)
            equation = Table(table["equation"]["operators"], **fed)
            table = Table(table, equation=Table(operators=equation))
    elif _is_probed(form, reduced):
        entries = _probing(model, form, reduced)
    else:
        entries = _watching(model, form)
    first = partial(_first_errors, basis, "sketch" in entries and not form.inertia)
    entries = entries | {"inertia": form.inertia and "sketch" not in entries}
    entries["touches"] = bool(form.body and form.body.obstacles)
    return replace(reduced, table=Table(table, monitor=entries), first_errors=first)


def error_basis_of(model: Model, form: Form, forms: Sequence[Form], samples: Samples) -> ErrorBasis:
    """The error basis on the mesh of `form`, which is one of the training runs' `forms`."""
    is_whole = samples.rule is not None or projects_operators(model, form)
    return error_basis(model, form, forms, is_whole and _is_linear_in_its_drive(form, samples))


def _is_linear_in_its_drive(form: Form, samples: Samples) -> bool:
    """Whether the error is: that of a system, and of a body that loads dent, but no obstacle."""
    is_dented = samples.for_loads and isinstance(form.term, Tetrahedra) and not form.term.obstacles
    return form.operators is not None or is_dented


def _is_probed(form: Form, reduced: ReducedForm) -> bool:
    """A flow's update reads the whole grid. A body's samples see all but a load between them."""
    if form.inertia:
        is_loaded = form.body is not None and bool(form.body.loads)
        return reduced.gradients == "numerical" and (is_loaded or not reduced.collocated)
    return reduced.collocated


def _first_errors(
    basis: ErrorBasis | None, sketched: bool, model: Model, form: Form, start: Start
) -> list[float]:
    seed = growing_seed(model, form, basis, start.q) if basis and fits(basis, form) else [0.0, 0.0]
    return [*seed, *(first_sketch(model, form, basis, start) if basis and sketched else ())]


def _watching(model: Model, form: Form) -> dict[str, Any]:
    """The field alone at some probes, which tells how much it varies."""

    def make() -> dict[str, Any]:
        rows, weights, spreads = probes_of(model, form.domain, PROBES)
        return _usual(model, form) | {
            "probes": decoder_table(model.field, form.points[rows]),
            "weights": weights,
            "cells": np.zeros((0, len(rows))),
            "spreads": spreads,
            "interval": _interval(PROBES, model.latent_dim * 4),
        }

    return _watchers.get(model, (form.points, form.traits.vector), make)


def _usual(model: Model, form: Form) -> dict[str, Any]:
    ways = [np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in model.latents]
    way = float(np.mean(ways)) if ways else 0
    duration = model.settings.get("duration") if way and not form.inertia else None
    return {"vector": form.traits.vector, "duration": duration or 1e300, "way": way or 1.0}


def _interval(look: float, step: float) -> int:
    return math.ceil(look / (_LOOKS_SHARE * step))


def _probing(model: Model, form: Form, reduced: ReducedForm) -> dict[str, Any]:
    """The full-order equation at some probes, which then cost a share of the steps."""
    wanted = np.clip(len(reduced.points) * model.latent_dim // 2, PROBES, _MOST_PROBES)
    rows, weights, spreads = probes_of(model, form.domain, _BODY_PROBES if form.inertia else wanted)
    if isinstance(form.term, Tetrahedra) and form.term.applied:
        loaded = [load.vertices[load.shares.argmax()] for load in form.term.applied]
        shares = [len(load.vertices) / len(form.points) for load in form.term.applied]
        rows, weights = np.append(rows, loaded), np.append(weights, shares)
    scheme = Scheme(form.dt, reduced.projection, reduced.gradients)
    probed = collocated(model, form, Samples(form.points[rows], weights), scheme)
    table = probed.table
    shares = table["weights"] / table["weights"].sum()
    cells = np.zeros((0, len(shares))) if form.inertia else cell_means(probed.points, shares)
    look = _work(model, form, probed, 3) + cells.size
    return _usual(model, form) | {
        "probes": table["samples"],
        "neighbours": table.get("neighbours"),
        "equation": table["equation"],
        "weights": shares,
        "cells": cells,
        "spreads": spreads,
        "interval": _interval(look, _work(model, form, reduced, 2 + model.latent_dim / 2)),
        "centre": form.stepper.centre,
        "dt*dt": 1.0,
    }


def _work(model: Model, form: Form, reduced: ReducedForm, passes: float) -> float:
    """The multiply-adds of one rate, roughly, with so many decoder `passes` at the samples."""
    field, samples = model.field, len(reduced.points)
    if isinstance(reduced.samples.rule, ElementRule):
        # Each of a gradient's nine entries is decoded, and its stress projected.
        return samples * (_ELEMENT + 18 * field.latent_dim)
    reads = len(reduced.reads) + samples * (min(passes, 2) if field.is_linear else passes)
    elements = 4 * _ELEMENT * len(reduced.reads) * form.inertia
    return reads * field.multiply_adds + elements + _CALLBACK * bool(form.term.callbacks)


def _dent_sketch(body: Tetrahedra, basis: ErrorBasis) -> dict[str, Any]:
    """The sketch of a loaded body's error. It has no state, since dents follow loads at once."""
    duals = basis.duals.reshape(len(body.masses), 3, -1)
    volume = body.masses.sum() / body.mean_density
    pushes = [volume * np.tensordot(a.shares, duals[a.vertices], 1) for a in body.applied]
    weight = _weights.get(
        body.domain, (body.masses, basis.duals), lambda: np.tensordot(body.masses, duals, 1)
    )
    direct = np.vstack([*pushes, body.gravity @ weight / body.mean_density]).T
    nothing = dict.fromkeys(("state", "by_jump"), np.zeros((0, 0)))
    return nothing | {
        "by_signal": direct[:0],
        "outputs": direct[:, :0],
        "direct*density/mu": direct,
        "theta": 1.0,
        "dt*dt": 1.0,
        "step_errors": [0.0, 0.0],
    }


_weights = Memo[Any]()
