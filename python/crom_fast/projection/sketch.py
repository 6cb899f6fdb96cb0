"""The equation of a system's error, projected onto a few dual fields.

The error e of a reduced run obeys mass e' + stiffness e = r, for the residual r of the full system.
That is linear in what drives the run: its unknowns, inputs and term. So a small matrix follows e
at every step, as far as some random sums of it can tell. The term's own Jacobian is left out.
"""

from typing import Any, NamedTuple

import numpy as np

from ..base import Floats, Memo, unknowns_of
from ..data import ErrorBasis, Model, ReducedForm, Start
from ..forms import Form, Operators
from .error_basis import error_sums
from .galerkin import sampled_rows
from .scheme import RINGING_THETA
from .subspace import Subspace, subspace


class _Tested(NamedTuple):
    """The sketch's arrays that no stiffness changes. The error is trial x, with x' = tests.T f."""

    tests: Floats
    columns: Floats
    """The trial fields, the modes and the mean. A held unknown has its prescribed part alone."""
    inertia: Floats
    """tests.T mass modes"""
    sums: Floats
    outputs: Floats
    """The sums of the trial fields, and of the free modes' values where unknowns are held."""


_known = Memo[_Tested](kept=1)


def _tested(space: Subspace, system: Operators, basis: ErrorBasis) -> _Tested:
    def make() -> _Tested:
        held, shares = system.prescribed.held, space.shares
        duals = basis.duals * (shares > 0)[:, None].astype(float)
        trial = duals / np.where(shares > 0, shares, 1)[:, None]
        tests = duals @ np.linalg.pinv(duals.T @ (system.mass @ trial), 1e-12).T
        modes, sums = space.basis @ space.rotation, error_sums(basis.signs, basis.spreads)
        stray = -sums[held].T @ modes[held]
        stray[:, : len(space.from_fixed)] = modes[held, len(space.from_fixed) :] = 0
        columns = np.column_stack([trial, modes, space.mean])
        outputs = np.hstack([sums.T @ trial, stray])
        return _Tested(tests, columns, tests.T @ (system.mass @ modes), sums[held], outputs)

    return _known.get(space, (basis.duals,), make)


def system_sketch(
    model: Model, form: Form, reduced: ReducedForm, basis: ErrorBasis
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The sketch's entries, and those that the equation needs anew to feed it."""
    system, equation = form.operators, reduced.table["equation"]["operators"]
    assert system is not None
    space = subspace(model, form.domain, system)
    tested, order = _tested(space, system, basis), system.order
    size, count = tested.inertia.shape
    pulls = [
        matrix.T @ tested.tests for matrix in [system.linear.stiffness, system.damping][:order]
    ]
    blocks = [-pull.T @ tested.columns for pull in pulls]
    source = tested.tests.T @ system.source.columns
    forces = {
        "state": np.hstack([block[:, size:-1] for block in blocks]),
        "by_prescribed": 0,
        "by_input": source if system.source.inputs else source[:, :0],
        "by_term": _tested_term(form, reduced, tested.tests, equation["by_term"].shape[1]),
        "constant": blocks[0][:, -1] + (0 if system.source.inputs else source.sum(axis=1)),
    }
    # The run's own equation gives its acceleration, so that the residual has no time derivative.
    *driven, constant = (
        force - tested.inertia @ equation[name][-count:] for name, force in forces.items()
    )
    boundary, fed = _boundary(
        space, system, np.vstack([-pulls[0][system.prescribed.held].T, tested.sums.T])
    )
    none, is_explicit = np.zeros_like(driven[0]), form.stepper.centre == 0
    residual = np.hstack([driven[0], none] if is_explicit else [none, driven[0]])
    residual = np.column_stack([residual, *driven[1:], boundary[:size]])
    residual[:, -1] += constant
    direct = np.zeros((len(tested.outputs), residual.shape[1]))
    direct[:, count * order : count * (order + 1)] = tested.outputs[:, size:]
    direct[:, -boundary.shape[1] :] = boundary[size:]
    lower, theta = size * (order - 1), form.stepper.centre
    entries = {
        "state": np.vstack(
            [np.eye(lower, size * order, size), np.hstack([b[:, :size] for b in blocks])]
        ),
        "by_signal": np.pad(residual, ((lower, 0), (0, 0))),
        "by_jump": np.kron(np.eye(order), tested.inertia),
        "outputs": np.pad(tested.outputs[:, :size], ((0, 0), (0, lower))),
        "direct": direct,
        "theta": 1.0 if order == 1 else RINGING_THETA,
        "dt*dt": 1.0,
        # The error constants of the theta method, at first and at second order.
        "step_errors": [theta - 0.5, form.stepper.is_implicit / 12],
    }
    return entries, fed


def _tested_term(form: Form, reduced: ReducedForm, tests: Floats, values: int) -> Floats:
    """The matrix from the term's samples to its tested sums.

    What DEIM's basis misses at its rows stands for what it misses everywhere.
    """
    if not values:
        return tests[:0].T
    rows, tested = sampled_rows(form, reduced.samples, tests)
    if (term := reduced.samples.term_basis) is None or len(rows) == len(form.points):
        return tested
    unknowns = unknowns_of(rows, form.initial.shape[1])
    missed = np.eye(values) - term.modes[unknowns] @ term.fit()
    return np.asarray(tested + len(form.points) / len(rows) * tests[unknowns].T @ missed)


def _boundary(space: Subspace, system: Operators, effects: Floats) -> tuple[Floats, dict[str, Any]]:
    """The columns, for further signals and then a 1, with the `effects` of the boundary values that
    the modes cannot take. If those move, the equation's callback must give the signals too."""
    (held, values_at, moves), count = system.prescribed, len(space.from_fixed)
    taken = space.basis[held] @ space.rotation[:, :count]
    effects = effects - effects @ taken @ space.from_fixed
    if not moves:
        return (effects @ (values_at(0.0) - space.mean[held]))[:, None], {}
    both, mean = np.vstack([space.from_fixed, effects]), space.mean[held]
    fed = {"fixed": lambda time, _: both @ (values_at(time) - mean), "misses": len(effects)}
    return np.eye(len(effects), len(effects) + 1), fed


def first_sketch(model: Model, form: Form, basis: ErrorBasis, start: Start) -> list[float]:
    """x at the start: of what q misses, and at second order of what the velocity does."""
    system = form.operators
    assert system is not None
    space = subspace(model, form.domain, system)
    tested = _tested(space, system, basis)
    if model.field.is_linear:
        misses = [form.initial.ravel() - space.mean - space.basis @ start.q]
    else:
        misses = [(form.initial - model.field(form.points, start.q)).ravel()]
    if system.velocity is not None:
        taken = space.basis @ (space.rotation @ space.coefficients(system.velocity))
        misses.append(system.velocity - taken)
    free = space.shares > 0
    return [x for miss in misses for x in ((system.mass @ (miss * free)) @ tested.tests).tolist()]
