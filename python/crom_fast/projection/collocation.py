"""Collocation, as in CROM: any term's update at the samples, projected back onto the decoder."""

from dataclasses import replace

import numpy as np

from ..base import Floats, Indices, InputError, Table, checks, core, evenly_drawn, is_overridden
from ..data import Model, ReducedForm, Samples
from ..decoders import decoder_table
from ..forms import Elastic, Form, Stencil, Tetrahedra
from ..mechanics import wave_moduli
from ..steppers import scheme_table
from .scheme import DIVERGED_DISTANCE, Scheme, solver_entries

# The highest frequency is measured in so many training states, over this share of their region.
_MEASURED_STATES, _NUDGE = 4, 2e-3


def collocated(model: Model, form: Form, samples: Samples, scheme: Scheme) -> ReducedForm:
    """The form's update at the samples. With numerical gradients, they move to its points."""
    if not len(samples):
        raise InputError("too few samples: there are none.")
    field, level, nearest = model.field, None, form.domain.nearest(samples.points)
    # In 32 bits, the differences of 300 ± 0.01 would be mostly rounding.
    if (
        isinstance(form.term, Stencil)
        and form.term.ignores_level
        and not is_overridden(field, "bind")
    ):
        field, level = field.levelled
    where: Floats | Indices = samples.points
    rows = np.arange(len(samples))
    if scheme.gradients == "numerical":
        _, first, groups = np.unique(nearest, return_index=True, return_inverse=True)
        rows, where = np.argsort(np.argsort(first))[groups], nearest[np.sort(first)]
    read, equation, needs = form.tabulate(where, of_a_decoder=True)
    reads = checks.frozen(read if read.ndim == 2 else form.points[read])
    points, neighbours = np.split(reads, [len(where)])
    table = Table(
        solver_entries(model, scheme, DIVERGED_DISTANCE),
        equation=equation,
        samples=decoder_table(field, points, needs),
        neighbours=decoder_table(field, neighbours) if len(neighbours) else None,
        weights=np.bincount(rows, samples.weights).astype(float),
        scheme=scheme_table(form.stepper),
    )
    choices = scheme.projection, scheme.gradients
    return ReducedForm(
        table, samples, *choices, reads, rows, True, Model.initial_latent, level=level
    )


def stabilised(model: Model, form: Form, reduced: ReducedForm) -> ReducedForm:
    """The form with the highest frequency of a body on a basis, which sets a run's substeps.

    A neural field's few directions are all soft, but a basis brings stiff ones along.
    """
    if not (model.field.is_linear and form.inertia and model.region and reduced.collocated):
        return reduced
    if isinstance(form.term, Elastic):
        squares = _elastic_frequencies(model, form, form.term, reduced)
    else:
        solver, _ = reduced.table.solver(form.parameters, form.dt)
        squares = {"frequency_squared": _frequency_squared(model, solver, form.dt)}
    return replace(reduced, table=Table({**reduced.table, **squares}))


def _elastic_frequencies(
    model: Model, form: Form, body: Elastic, reduced: ReducedForm
) -> dict[str, float]:
    """The parts of the squared frequency, by their coefficients."""
    springs, bare = 0.0, replace(body, obstacles=())
    if isinstance(bare, Tetrahedra):
        springs, bare = bare.springs * bare.mean_density, replace(bare, applied=())
    scheme = Scheme(form.dt, reduced.projection, reduced.gradients)
    table = collocated(model, replace(form, term=bare), reduced.samples, scheme).table
    unbounded = Table(table, largest_distance=None)
    # So stiff that the elastic forces drown the grips' motion in a step's velocity.
    mu = (body.size / form.dt) ** 2

    def square_at(ratio: float) -> float:
        moduli = {"mu": mu, "lam": ratio * mu, "density": 1.0, "damping": 0.0}
        return _frequency_squared(model, unbounded.solver(moduli, form.dt)[0], form.dt) / mu

    by_mu, by_lam = wave_moduli(square_at)
    return {
        "frequency_squared*mu/density": by_mu,
        "frequency_squared*|lam|/density": by_lam,
        "frequency_squared/density": springs,
    }


def _frequency_squared(model: Model, solver: core.ReducedSolver, dt: float) -> float:
    """The largest eigenvalue of the latent stiffness, from the velocities of steps from rest."""
    assert model.region

    def acceleration(q: Floats) -> Floats:
        solver.restart(q, 0.0)
        solver.step()
        return solver.latent_velocity / dt

    states, nudge = np.concatenate(model.latents), _NUDGE * model.region.size
    nudges, largest = nudge * np.eye(states.shape[1]), 0.0
    for q in states[evenly_drawn(len(states), _MEASURED_STATES)]:
        stiffness = (
            np.array([acceleration(q + step) for step in nudges]) - acceleration(q)
        ) / nudge
        largest = max(largest, float(np.abs(np.linalg.eigvals(stiffness)).max()))
    return largest
