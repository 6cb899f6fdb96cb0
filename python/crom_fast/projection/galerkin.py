"""Galerkin's projection of sparse matrices onto a basis. Only nonlinear terms are sampled."""

from functools import partial
from typing import Any

import numpy as np

from ..base import Floats, Indices, Table, unknowns_of
from ..data import Model, ReducedForm, Samples, Start
from ..forms import Dips, Form, Operators
from ..steppers import scheme_table
from .scheme import DIVERGED_DISTANCE, Scheme, on_coefficients, solver_entries
from .subspace import Subspace, subspace

# In sizes of the trained region. A linear system is exact within its basis at any amplitude.
_DIVERGED_ON_A_BASIS = 1e6


def projects_operators(model: Model, form: Form | None) -> bool:
    """Whether the form has matrices that are projected whole, rather than sampled with the rest."""
    if form is None or form.operators is None:
        return False
    return model.field.is_linear or not form.is_pointwise or bool(model.units.min() < 1)


def projected_operators(model: Model, form: Form, samples: Samples, scheme: Scheme) -> ReducedForm:
    """y' = state y + constant + by_input inputs(t) + by_prescribed g + by_term term(t, u),

    where y holds the coefficients and at second order their velocities, g is the highest derivative
    of the prescribed modes, and u = reads y + read_mean is the field where the term reads it.
    """
    operators, is_linear = form.operators, model.field.is_linear
    assert operators is not None
    space = subspace(model, form.domain, operators)
    equation = _linear_entries(operators, space) | _term_entries(form, operators, space, samples)
    equation |= {"order": operators.order, "scheme": scheme_table(form.stepper)}
    if operators.velocity is not None:
        equation["velocity"] = space.coefficients(operators.velocity)
    entries = solver_entries(
        model, scheme, _DIVERGED_ON_A_BASIS if is_linear else DIVERGED_DISTANCE
    )
    entries |= {"equation": Table(operators=equation), "samples": space.of_q}
    fit_start = partial(_projected_start, space) if is_linear else Model.initial_latent
    return on_coefficients(entries, samples, scheme, fit_start)


def _projected_start(space: Subspace, model: Model, form: Form) -> Start:
    change = form.initial.ravel() - space.mean
    q = space.rotation @ space.coefficients(change)
    squares = np.square(space.basis @ q - change).reshape(form.initial.shape).sum(axis=1)
    return Start(q, float(np.average(squares, weights=form.domain.weights) ** 0.5))


def _rates(space: Subspace, order: int, tested: Floats) -> Floats:
    """The part of y' that `tested` forces cause, in the free modes' highest derivatives."""
    rotation, held = space.rotation, len(space.from_fixed)
    free = rotation[:, held:].T
    found = np.linalg.solve(free @ space.mass[:, held:], free @ tested)
    return np.pad(found, ((rotation.shape[1] * order - len(found), 0), (0, 0)))


def _linear_entries(operators: Operators, space: Subspace) -> dict[str, Any]:
    order, stiffness, source = operators.order, operators.linear.stiffness, operators.source
    count = space.rotation.shape[1]
    held = len(space.from_fixed)
    rates = partial(_rates, space, order)
    lower = count * (order - 1)
    matrices = [stiffness, operators.damping][:order]
    tested = [space.test.T @ (matrix @ space.basis) @ space.rotation for matrix in matrices]
    state, drive = -rates(np.hstack(tested)), -rates(space.mass[:, :held])
    state[:lower, count:] = np.eye(lower)
    drive[lower : lower + held] = np.eye(held)
    forces = rates(space.test.T @ np.column_stack([-(stiffness @ space.mean), source.columns]))
    unknowns, values_at, moves = operators.prescribed

    def fixed(time: float, _: object = None) -> Floats:
        return np.asarray(space.from_fixed @ (values_at(time) - space.mean[unknowns]))

    return {
        "state": state,
        "by_prescribed": drive,
        "fixed": fixed if moves else fixed(0.0),
        "constant": forces[:, 0] if source.inputs else forces.sum(axis=1),
        "by_input": forces[:, 1:] if source.inputs else forces[:, :0],
        "inputs": (lambda time, _: source.inputs_at(time)) if source.inputs else None,
    }


def _term_entries(
    form: Form, operators: Operators, space: Subspace, samples: Samples
) -> dict[str, Any]:
    rows, tested = np.zeros(0, int), space.test[:0].T
    if operators.nonlinear and len(samples):
        rows, tested = sampled_rows(form, samples, space.test)
    columns, function = operators.nonlinear_at(rows) if len(rows) else (rows, None)
    d = operators.components
    read, dips = unknowns_of(columns, d), Dips(form.initial)
    return {
        "by_term": _rates(space, operators.order, tested),
        "reads": space.basis[read] @ space.rotation,
        "read_mean": space.mean[read],
        "term": function
        and (lambda time, u: dips.excused(partial(function, time), u.reshape(-1, d))),
    }


def sampled_rows(form: Form, samples: Samples, test: Floats) -> tuple[Indices, Floats]:
    """The rows at which the nonlinear terms are evaluated, and the matrix from their values there
    to their tested sums: by DEIM if the samples have a basis for them, and else by quadrature."""
    (count, d), term_basis = form.initial.shape, samples.term_basis
    if term_basis is not None and np.array_equal(term_basis.points, form.points):
        return term_basis.rows, test.T @ term_basis.modes.astype(float) @ term_basis.fit()
    # A term's values belong to their mesh, so on another its basis is of no use.
    if term_basis is not None or np.array_equal(samples.points, form.points):
        return np.arange(count), test.T
    rows, groups = np.unique(form.domain.nearest(samples.points), return_inverse=True)
    volumes = form.domain.weights / form.domain.weights.sum()
    shares = np.bincount(groups, samples.weights) / samples.weights.sum() / volumes[rows]
    return rows, test[unknowns_of(rows, d)].T * shares.repeat(d)
