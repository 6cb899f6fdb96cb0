"""A solid's model from its mesh alone. Full-order runs only check it."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..base import TINY, ArrayLike, DivergenceError, Floats, InputError, Policy, search, threaded
from ..data import Calibration, Check, Defect, Model, Readout, Validation
from ..forms import Family, Formulated, Tetrahedra, changed, form_for
from ..mechanics import deformations, value_of
from ..online import Choices, advance, with_problem
from ..projection import (
    FamilyOrigin,
    Scheme,
    Size,
    floating_model,
    has_loose_parts,
    lowest_frequency,
)
from .body_trials import STEPS, Trial, trials
from .budget import Budget

BODY_TOLERANCE = 0.03
"""What a body is held to if no tolerance is asked for. It then gets the usual size."""
# Sizes, of which the smallest is tried only for a tolerance of this much or more.
_SMALL, _USUAL, _LARGER = Size(48, 160), Size(76, 224), (Size(112, 448), Size(160, 896))
_COARSE_TOLERANCE = 0.1
# The next size takes about so many times as long as all before it.
_GROWTH = 3
# The frames in which a check is measured.
_COMPARED = slice(None, None, 2)
# A floating body's steps have no residual, and no trained region to leave.
_NO_LIMIT = 1e30


def body_of(solid: Formulated) -> Tetrahedra:
    if not isinstance(body := form_for(solid).term, Tetrahedra):
        raise InputError(
            "with no runs, only an Equation or a plain Solid with the default integrator can be "
            f"reduced. Solve this {form_for(solid).name} first, and pass its runs."
        )
    return body


def of_body(
    solid: Formulated,
    outputs: Mapping[str, ArrayLike] | None,
    tolerance: float | None,
    budget: Budget,
    seed: int,
) -> Model:
    """The smallest that meets the tolerance on the gentle checks, or else the best."""
    body, asked = body_of(solid), tolerance or BODY_TOLERANCE
    readout = Readout.of(outputs, body.domain.points, 3) if outputs else None

    def models() -> Iterator[tuple[Model, Validation]]:
        known: list[tuple[Trial, Floats]] = []
        for size in _sizes(tolerance):
            budget.say(f"{size.modes} modes")
            model = floating_model(body, size, seed)
            budget.say("checking against full order")
            known = known or _solved_trials(solid, lowest_frequency(model, body), seed)
            yield model, _validated(model, solid, asked, known)
            if budget.left < _GROWTH * budget.spent:
                return

    model, _ = search(models(), lambda pair: pair[1].error, Policy(asked))
    model.origin = FamilyOrigin(Family({}, form_for(_without_functions(solid, body))))
    model.readout = readout
    return model


def _sizes(tolerance: float | None) -> tuple[Size, ...]:
    if tolerance is None:
        return (_USUAL,)
    return (_SMALL, _USUAL, *_LARGER)[tolerance < _COARSE_TOLERANCE :]


def _without_functions(solid: Formulated, body: Tetrahedra) -> Formulated:
    """The solid as a file can hold it. Whoever steps it sets the poses and the varying loads."""
    grips = [replace(grip, pose=None) for grip in body.grips]
    loads = [load for load in body.loads if not callable(value_of(load))]
    return changed(solid, boundaries=[*grips, *body.obstacles], loads=loads)


def _solved_trials(solid: Formulated, frequency: float, seed: int) -> list[tuple[Trial, Floats]]:
    """The trials that do not diverge at full order, each with its true deformations."""
    body = body_of(solid)
    listed = [*trials(solid, body, frequency, np.random.default_rng([seed, 1]))]
    with warnings.catch_warnings(action="ignore"):
        truths = threaded(lambda trial: _true(body, trial.problem), listed)
    return [
        (trial, truth) for trial, truth in zip(listed, truths, strict=True) if truth is not None
    ]


def _validated(
    model: Model, solid: Formulated, tolerance: float, known: list[tuple[Trial, Floats]]
) -> Validation:
    """Gives the model its calibration and its validation."""
    body, samples = body_of(solid), model.samples
    assert samples is not None
    found = [(trial, _check(model, body, trial.problem, truth)) for trial, truth in known]
    if not (gentle := [check.error for trial, check in found if trial.is_gentle]):
        raise InputError(
            "the full-order solver diverges on this body. Check its units and its mesh."
        )
    # One step for all, since a floating frame's substeps make its error independent of dt.
    checks = tuple(check._replace(dt=solid.dt) for _, check in found if np.isfinite(check.error))
    error, worst = max(gentle), max(check.error for _, check in found)
    _, projection, gradients = Scheme.of(form_for(solid))
    limits = Calibration(
        projection, gradients, (solid.dt,), error, (_NO_LIMIT,), 1, _NO_LIMIT, checks
    )
    model.samples = samples.calibrated(limits) if checks else samples
    is_met = error <= tolerance and not has_loose_parts(model, body)
    summary = (
        f"{'Met' if is_met else 'Missed'} the tolerance of {tolerance:.1%}: the "
        f"deformation error was {error:.2%} in a gentle run, and up to {worst:.1%} in strong ones. "
        f"It has a floating frame, and {len(samples)} tetrahedra give its forces."
    )
    if has_loose_parts(model, body):
        summary += " One frame cannot follow parts that are loose or on a hinge. Reduce each alone."
    elif not is_met:
        summary += " Ask for a tolerance to try more modes, or stiffen a body that folds up."
    model.validation = Validation(error, tolerance, is_met, {}, None, summary)
    return model.validation


def _true(body: Tetrahedra, problem: Any) -> Floats | None:
    try:
        frames = problem.solve(STEPS).values[_COMPARED]
    except DivergenceError:
        return None
    return deformations(body.domain.points, frames, body.masses)


def _check(model: Model, body: Tetrahedra, problem: Formulated, truth: Floats) -> Check:
    setup = with_problem(model, problem, None, None, Choices(None, None, "cpu"))
    solver, rest, first = setup.solver, body.domain.points, setup.start().q
    solver.native.restart(first, 0.0, [])
    (taken,) = advance([solver], STEPS, model.field)
    if len(taken.latents) < STEPS or not (defect := solver.native.defect):
        return Check(solver.dt, np.inf, Defect(np.inf, 0))
    frames = model.field.decode(rest, np.vstack([first, taken.latents])[_COMPARED])
    missed, whole = (
        np.einsum("n,tnc,tnc->", body.masses, field, field)
        for field in (deformations(rest, frames, body.masses) - truth, truth)
    )
    return Check(solver.dt, float(missed / (whole + TINY)) ** 0.5, Defect(*defect[:2]))
