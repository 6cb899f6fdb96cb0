"""How far a reduced run is from obeying its equation, at points that it never sampled.

What the equation misses in a few steps along the run drives a rough equation for the error.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, rough_solver
from ..data import Defect, Model, Samples, relative_size
from ..forms import Form, Formulated, Operators, form_for
from ..projection import Scheme, collocated
from .solver import ReducedSolver

# The error's equation takes so many steps; more if the system rings, so that it can resonate.
_WINDOWS, _FINE_WINDOWS = 16, 128
# The points at which a defect is measured. Each of a body's reads a whole patch of elements.
_PROBES, _BODY_PROBES = 2048, 512
# The cells over which a defect is averaged for its smooth part.
_MOST_CELLS, _POINTS_PER_CELL = 32, 12
# Up to so many full-order steps are solved to tell the error of the initial velocity.
_MOST_SOLVED_STEPS = 50


class Excerpts(NamedTuple):
    """Some steps of a run: their `times` (K,), and q (K, 3, r) a step before, then, and after."""

    times: Floats
    latents: Floats

    @classmethod
    def of(cls, times: Floats, latents: Floats) -> Self:
        if len(times) < 3:  # as if it had always moved so
            before = [2 * latents[0] - latents[-1], latents[0], latents[-1]]
            return cls(times[:1], np.array([before]))
        middles = np.unique(np.linspace(1, len(times) - 2, _FINE_WINDOWS).round().astype(int))
        return cls(times[middles], latents[middles[:, None] + np.arange(-1, 2)])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Thinned, so that a run of any length keeps as many."""
        times, latents = (np.concatenate(part) for part in zip(*parts, strict=True))
        kept = np.unique(times.searchsorted(np.linspace(times[0], times[-1], 2 * _FINE_WINDOWS)))
        kept = kept.clip(max=len(times) - 1)
        return cls(times[kept], latents[kept])

    def spread(self, duration: float, shrink: float, count: int) -> Self:
        """One for each of some equal windows, with steps that are shorter by a factor."""
        middles = (np.arange(count) + 0.5) * duration / count
        nearest = np.abs(self.times - middles[:, None]).argmin(axis=1)
        before, now, after = self.latents[nearest].swapaxes(0, 1)
        slope, bend = shrink * (after - before) / 2, shrink**2 * (after - 2 * now + before) / 2
        latents = np.stack([now - slope + bend, now, now + slope + bend], axis=1)
        return type(self)(self.times[nearest], latents)


def defect(
    model: Model,
    problem: Formulated,
    scheme: Scheme,
    run: Excerpts,
    q0: Floats | None,
    duration: float,
) -> Defect:
    # A basis at its own dt leaves only forces that it cannot follow. Any others may resonate.
    exact = model.field.is_linear and scheme.dt == problem.dt
    form = form_for(problem)
    rings = form.operators is not None and form.operators.order == 2 and not exact
    count = int(np.clip(round(duration / problem.dt), 1, _FINE_WINDOWS)) if rings else _WINDOWS
    steps = run.spread(duration, problem.dt / scheme.dt, count)
    probes = problem.domain.probes(_PROBES)
    if form.operators:
        start = _first_errors(model, problem, q0, run if rings else None, duration / count)
        errors = _system_errors(model, form, steps, start, duration / count, rings, probes)
    else:
        errors = _summed_errors(model, form, scheme, steps, probes, q0, duration)
    points, vector = problem.points[probes], problem.traits.vector
    field = model.field.decode(
        points, np.vstack([steps.latents[:, 1], *([] if q0 is None else [q0])])
    )
    smooth = _smoothed(errors, points, problem.domain.weights[probes])
    sizes = (np.square(each).mean(axis=(0, 1)) for each in (errors, smooth))
    return Defect(*(relative_size(squares, field, vector) for squares in sizes))


def missed_share(
    model: Model, body: Formulated, scheme: Scheme, run: Excerpts, duration: float
) -> float:
    """Of the velocities that a body's own steps would give some vertices, along the run."""
    steps = run.spread(duration, body.dt / scheme.dt, _WINDOWS)
    points = body.points[body.domain.probes(_BODY_PROBES)]
    before, now, after = steps.latents.swapaxes(0, 1)
    rates = _rates_at(model, form_for(body), scheme, points)
    wanted = rates(now, (now - before) / body.dt, steps.times)
    decoder = model.field.restrict(points)
    taken = (decoder.decode(after).astype(float) - decoder.decode(now)) / body.dt
    return float(np.linalg.norm(wanted - taken) / (np.linalg.norm(wanted) or 1))


def _rates_at(model: Model, form: Form, scheme: Scheme, points: Floats) -> Callable[..., Floats]:
    """The function from T latents, their velocities and times to the form's du/dt (T, S, d)."""
    reduced = collocated(model, form, Samples(points), scheme)
    solver = ReducedSolver(model, reduced, form.parameters, form.dt)
    return lambda *states: solver.native.replay(*states)[1][:, reduced.rows]


def _initial_miss(
    initial: Floats, decoder: Callable[[Floats], Floats], q0: Floats | None
) -> Floats:
    return np.zeros(initial.shape) if q0 is None else initial - decoder(q0)


def _smoothed(errors: Floats, points: Floats, weights: Floats) -> Floats:
    """Means over wide, overlapping cells. A decoder's noise cancels there, but a source stays."""
    count = int(np.clip(len(points) // _POINTS_PER_CELL, 1, _MOST_CELLS))
    squares = [np.square(points - points[0]).sum(axis=1)]
    for _ in range(count - 1):
        squares.append(np.square(points - points[np.min(squares, axis=0).argmax()]).sum(axis=1))
    cells = weights * np.exp(-np.array(squares) / (2 * np.min(squares, axis=0).max() or 1))
    return np.asarray(cells / cells.sum(axis=1, keepdims=True) @ errors)


def _summed_errors(
    model: Model,
    form: Form,
    scheme: Scheme,
    steps: Excerpts,
    probes: Indices,
    q0: Floats | None,
    duration: float,
) -> Floats:
    """With no matrix to damp them, the missed rates add up."""
    points, dt, centre = form.points[probes], form.dt, form.stepper.centre
    rates = _rates_at(model, form, scheme, points)
    decoder, (_, now, after) = model.field.restrict(points), steps.latents.swapaxes(0, 1)
    missed = (decoder.decode(now).astype(float) - decoder.decode(after)) / dt
    for weight, latents, offset in ((1 - centre, now, 0), (centre, after, dt)):
        if weight:
            missed += weight * rates(latents, 0 * latents, steps.times + offset)
    window = _unsettled_time(model, steps, dt, duration) / _WINDOWS
    return np.asarray(
        _initial_miss(form.initial[probes], decoder, q0) + window * missed.cumsum(axis=0)
    )


def _unsettled_time(model: Model, steps: Excerpts, dt: float, duration: float) -> float:
    """Once a run has settled, so has its error. It counts by its way against the training's."""
    trained = model.settings.get("duration")
    if not trained or not model.latents:
        return duration
    way = np.linalg.norm(steps.latents[:, 2] - steps.latents[:, 1], axis=1).mean() * duration / dt
    usual = np.mean([np.linalg.norm(np.diff(q, axis=0), axis=1).sum() for q in model.latents])
    return float(min(duration, trained * max(1, way / (usual or 1))))


def _first_errors(
    model: Model, system: Formulated, q0: Floats | None, run: Excerpts | None, window: float
) -> list[Floats]:
    """The error at the start and, with a `run`, where its velocity's error takes it in a window."""
    decoder = model.field.restrict(system.points)
    first = second = _initial_miss(system.initial, decoder, q0).ravel()
    if (
        run is not None
        and q0 is not None
        and 0 < (steps := round(run.times[0] / system.dt)) <= _MOST_SOLVED_STEPS
    ):
        later = (system.solve(steps).values[-1] - decoder(run.latents[0, 1])).ravel()
        second = first + (later - first) * window / run.times[0]
    return [first, second]


def _system_errors(
    model: Model,
    form: Form,
    steps: Excerpts,
    start: list[Floats],
    window: float,
    rings: bool,
    probes: Indices,
) -> Floats:
    """One step a window, without the term's Jacobian: Newmark's if it `rings`, else damped."""
    system, shape = form.operators, form.initial.shape
    assert system is not None
    decoder, free, (held, values_at, _) = (
        model.field.restrict(form.points),
        system.free,
        system.prescribed,
    )
    theta, (before, now) = 0.5 if rings else 1.0, start
    mass, stiffness = system.mass, system.linear.stiffness
    rows = system.newton_matrix(theta * window)[free]
    solve, found = rough_solver(rows[:, free]), [now.reshape(shape)[probes]]
    for time, latents in zip(*steps, strict=True):
        states = decoder.decode(latents).reshape(3, -1).astype(float)
        known = window**system.order * _residual(form, system, time, states) + mass @ now
        if system.order == 2:
            damping = window * system.damping
            known += mass @ (now - before) + damping @ (theta * now - (1 - theta) * (now - before))
            known -= (
                window**2 * (1 - theta) * (stiffness @ (2 * theta * now + (1 - theta) * before))
            )
        before, now = now, np.zeros(system.size)
        now[held] = values_at(time) - states[1, held]
        now[free] = solve(known[free] - rows @ now)
        found.append(now.reshape(shape)[probes])
    return np.array(found)


def _residual(form: Form, system: Operators, time: float, states: Floats) -> Floats:
    """What the system's own step misses between three states."""
    (before, now, after), dt, theta = states, form.dt, form.stepper.centre
    if system.order == 1:
        weights, inertia = (0.0, 1 - theta, theta), system.mass @ (after - now) / dt
    else:
        weights = (1 - theta) ** 2, 2 * theta * (1 - theta), theta**2
        velocity = ((1 - theta) * (now - before) + theta * (after - now)) / dt
        inertia = system.mass @ (after - 2 * now + before) / dt**2 + system.damping @ velocity
    stages = zip(weights, time + dt * np.arange(-1, 2), states, strict=True)
    return np.asarray(sum(w * system.force(t, u) for w, t, u in stages if w) - inertia)
