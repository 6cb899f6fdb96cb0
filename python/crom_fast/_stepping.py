"""Builds and runs native reduced solvers, for the simulator and for trial runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import _checks, _core
from ._checks import Floats, Indices
from .errors import InputError
from .field import Field
from .model import Model, evenly_drawn
from .samples import Calibration

if TYPE_CHECKING:
    from .problems.base import Problem

PROJECTIONS = ("linear", "gauss-newton")
_INITIAL_FIT_POINTS = 2048
# A run has diverged when it is this many times the trained region's size away from it.
_DIVERGED_DISTANCE = 25


class Scheme(NamedTuple):
    dt: float
    projection: str
    gradients: str


def chosen_scheme(
    problem: Problem,
    calibration: Calibration | None,
    dt: float | None,
    projection: str | None,
    gradients: str | None,
) -> Scheme:
    """What is asked for, else what the samples were chosen for, else the problem's best."""
    usual = problem._projection, problem._gradients[0]
    if calibration is not None and calibration.gradients in problem._gradients:
        usual = calibration.projection, calibration.gradients
    return Scheme(
        problem.dt if dt is None else _checks.number("dt", dt, above=0),
        _checks.choice("projection", usual[0] if projection is None else projection, PROJECTIONS),
        _checks.choice(
            f"for a {type(problem).__name__} problem, gradients",
            usual[1] if gradients is None else gradients,
            problem._gradients,
        ),
    )


class Sampled(NamedTuple):
    solver: _core.ReducedSolver
    points: Floats
    """Where the PDE is applied."""
    rows: Indices
    """The solver's row for each place. Places that share their nearest point share a row."""

    def set_weights(self, weights: Floats) -> None:
        self.solver.set_weights(np.bincount(self.rows, weights).astype(float))


def build_solver(model: Model, problem: Problem, places: Floats, scheme: Scheme) -> Sampled:
    """A solver with equal weights. Numerical gradients move each place to its nearest point."""
    nearest = problem._nearest(places)
    rows = np.arange(len(places))
    if scheme.gradients == "numerical":
        _, first, groups = np.unique(nearest, return_index=True, return_inverse=True)
        rows = np.argsort(np.argsort(first))[groups]
        nearest = nearest[np.sort(first)]
        places = problem.points[nearest]
    else:
        model.field._require_space_derivatives()
    equation, points = problem._discretise(places, nearest, scheme.gradients)
    solver = _core.ReducedSolver(
        model.field._network,
        equation,
        model.field._places(points),
        np.ones(len(places)),
        scheme.dt,
        scheme.projection == "gauss-newton",
        problem.integrator,
    )
    if model.latents:
        solver.set_region(model._region, _DIVERGED_DISTANCE * model._region_size)
    return Sampled(solver, places, rows)


def require_same_field(field: Field, points: Floats, values: Floats, what: str) -> None:
    if (points.shape[-1], values.shape[-1]) != (field.space_dim, field.components):
        raise InputError(
            f"the model has {field.space_dim} space dimensions and {field.components} components, "
            f"but {what} has {points.shape[-1]} and {values.shape[-1]}. Train on runs of this kind."
        )


def initial_latent(model: Model, problem: Problem) -> tuple[Floats, float]:
    """The q that fits the problem's initial state, and the root mean square of what it misses."""
    count = len(problem.points)
    some = evenly_drawn(count, count if model._encodes(problem.points) else _INITIAL_FIT_POINTS)
    points, values, weights = problem.points[some], problem.initial[some], problem._measure[some]
    # The fit can cost a hundred reduced runs, and a sweep's problems mostly share their start.
    key, known = b"".join(part.tobytes() for part in (points, values, weights)), model._last_start
    if known is None or known[0] != key:
        q = _checks.frozen(model.encode(points, values, weights))
        missed = np.square(model.field(points, q) - values).sum(axis=1)
        model._last_start = known = key, q, float(np.sqrt(np.average(missed, weights=weights)))
    return known[1:]


class Advanced(NamedTuple):
    """One row for each solver. Only the first `completed` steps of a row are filled."""

    latents: Floats
    health: Floats
    """The rate missed, the whole rate, and the distance from the trained region."""
    completed: list[int]


def advance(solvers: Sequence[_core.ReducedSolver], steps: int, field: Field) -> Advanced:
    """On the field's device."""
    latents = _checks.allocate(
        "the trajectory", (len(solvers), steps, field.latent_dim), np.float64
    )
    health = _checks.allocate("the trajectory", (len(solvers), steps, 3), np.float64)
    run = field._on_gpu.run if field._on_gpu else _core.run
    return Advanced(latents, health, run(list(solvers), latents, health))
