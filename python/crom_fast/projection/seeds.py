"""A faint part of an initial state that no training run had, and that the equation makes grow.

The reduced field lacks it, so no residual ever shows it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..base import Floats, Indices, evenly_drawn
from ..data import ErrorBasis, Model
from ..decoders import FieldValues
from ..forms import Form

_MOST_STARTS = 8
# A seed counts beyond this factor over the training runs' own, and this share of the state.
_UNUSUAL, _ROUNDING = 2.0, 1e-6
# Its growth is measured where it is largest, at so many points, by a nudge of this share.
_GROWTH_POINTS, _NUDGE = 256, 1e-3


def can_grow(form: Form) -> bool:
    """Whether the form may amplify a disturbance of a field at rest. No built-in term does."""
    if form.operators:
        return not form.body
    return bool(form.term.callbacks) and not form.inertia


def known_starts(model: Model, forms: Sequence[Form]) -> tuple[Floats, float]:
    """A basis (N d, j) of some initial states, and the largest seed that one is to the others."""
    if not can_grow(forms[0]):
        return np.zeros((forms[0].initial.size, 0)), 0.0
    some = [forms[i] for i in evenly_drawn(len(forms), _MOST_STARTS)]
    states = np.column_stack([form.initial.ravel() for form in some]).astype(float)
    basis = _orthonormal(states)
    others = (_orthonormal(np.delete(states, i, axis=1)) for i in range(len(some)))
    seeds = [_seed(model, form, rest) for form, rest in zip(some, others, strict=True)]
    return basis, max(map(_size, seeds)) if len(some) > 1 else math.inf


def _orthonormal(states: Floats) -> Floats:
    axes, sizes, _ = np.linalg.svd(states, full_matrices=False)
    return np.asarray(axes[:, sizes > _ROUNDING * sizes.max(initial=0)])


def _size(field: Floats) -> float:
    return float(np.sqrt(np.square(field).sum() / len(field)))


def _seed(model: Model, form: Form, starts: Floats) -> Floats:
    """(N, d): what the state has beyond the `starts`, and the decoder cannot take up."""
    state = form.initial.ravel().astype(float)
    novel = state - starts @ (state @ starts)
    if np.linalg.norm(novel) <= _ROUNDING * np.linalg.norm(state):
        return np.zeros(form.initial.shape)
    tangents = model.field.evaluate(form.points, model.initial_latent(form).q, dq=True).dq
    modes = np.asarray(tangents, float).reshape(len(state), -1)
    missed = novel - modes @ np.linalg.lstsq(modes.T @ modes, novel @ modes, rcond=None)[0]
    return np.asarray(missed.reshape(form.initial.shape))


def growing_seed(model: Model, form: Form, basis: ErrorBasis, q: Floats) -> list[float]:
    """The seed's root mean square and its growth rate at the start, or zeros if there is none."""
    if not can_grow(form) or math.isinf(basis.usual_seed):
        return [0.0, 0.0]
    seed = _seed(model, form, basis.starts)
    if (size := _size(seed)) <= _UNUSUAL * basis.usual_seed:
        return [0.0, 0.0]
    rows = np.sort(np.argsort(-np.square(seed).sum(axis=1))[:_GROWTH_POINTS])
    nudge = _NUDGE * max(np.abs(form.initial).max(), basis.spreads.max()) / np.abs(seed).max()
    growth = _rayleigh_quotient(model, form, q, nudge * seed, rows)
    if not growth > 0:
        return [0.0, 0.0]
    return [size, growth ** (1 / form.operators.order if form.operators else 1)]


def _rayleigh_quotient(model: Model, form: Form, q: Floats, change: Floats, rows: Indices) -> float:
    """change · (f(u + change) - f(u)) / change · mass change, at some rows of the first u."""
    on_mesh = "numerical" in form.traits.gradients
    reads, update, needs, mass = form.restrict(rows if on_mesh else form.points[rows])
    read = reads if on_mesh else rows
    asked = {name: name in needs for name in ("dx", "laplacian", "hessian")}
    u = model.field.evaluate(form.points[rows], q, **asked) if needs else FieldValues(change)
    with np.errstate(all="ignore"):
        # Away from zero, below which a term may not be defined.
        change = change * np.sign(change[np.abs(change).max(axis=1).argmax()].sum() or 1)
        states = form.initial[read], form.initial[read] + change[read]
        before, after = (
            np.reshape(update(0.0, u._replace(value=value)), change[rows].shape) for value in states
        )
        inert = change[rows].ravel() if mass is None else mass @ change[read].ravel()
        return float(np.nansum(change[rows] * (after - before)) / (change[rows].ravel() @ inert))
