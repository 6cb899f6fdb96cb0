"""The full-order solver of a traced equation."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..base import TINY, DivergenceError, Floats, InputError, core
from ..steppers import EXPLICIT
from ..tracing import Values
from .traced import WEIGHTS, TracedForm
from .traced_system import Compiled, TracedSystem

# Of a step's change, or of a steady problem's whole way: the error that an iteration may leave.
_TOLERANCE, _STEADY_TOLERANCE = 1e-4, 1e-7
# Of a field's size. A smaller correction is rounding.
_ROUNDING = 1e-12
# A new Jacobian is taken once the corrections shrink by less than this.
_SLOW, _MOST_ITERATIONS, _SHORTEST_STEP, _DEPTH = 0.5, 80, 1e-4, 8
# A step counts on the contraction of the step before, but on no better one than this.
_BEST_CONTRACTION = 0.02
# BDF2 takes a quadratic term from the two steps before, while that misses by less than this share.
_LARGEST_MISS = 0.1
# Each step that counts on a contraction weakens it by this factor, so that it is measured again.
_AGEING = 1.2


class TracedSolver:
    def __init__(self, form: TracedForm) -> None:
        self._form, self._compiled = form, Compiled.of(form)

    def frames(self, parameters: Floats, inputs: Floats) -> Floats:
        """(steps + 1, unknowns), for `inputs` (steps, 2, I) at each step's start and end. A steady
        problem has one frame."""
        form, system = self._form, TracedSystem(self._compiled, parameters)
        system.set_time(0.0, inputs[0, 0])
        _require_finite(y := Values(system.scalars).of(form.initial), "initial")
        _require_finite(system.term(y), "rate, in the initial state,")
        if form.dt is None:
            return _Newton(system).solve(0.0, 1.0, np.zeros(form.size), y)[None]
        found, stepper = np.empty((len(inputs) + 1, form.field_size), np.float32), _Stepper(system)
        found[0] = y[: form.field_size]
        step = stepper.runge_kutta if form.integrator == "rk4" else stepper.multistep
        for number, ends in enumerate(inputs):
            with np.errstate(over="ignore", invalid="ignore"):
                y = step(number * form.dt, y, ends)
                found[number + 1] = y[: form.field_size]
            if not np.isfinite(found[number + 1]).all():
                raise DivergenceError(
                    f"the solution blew up at t = {(number + 1) * form.dt:g}. Use a smaller dt, or "
                    "an implicit integrator."
                )
        return found


def _require_finite(values: Floats, name: str) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinity, in row {np.isfinite(values).argmin()}.")


class _Stepper:
    """The sparse algebra that the native time schemes call back for."""

    def __init__(self, system: TracedSystem) -> None:
        self._system, self._newton, self._dt = system, _Newton(system), system.form.dt or 1
        self._before: Floats | None = None
        self._terms: list[Floats] = []
        self._scheme = core.Multistep.theta(WEIGHTS[system.form.integrator])

    def multistep(self, time: float, y: Floats, inputs: Floats) -> Floats:
        """y after a step of the theta method or BDF2, for `inputs` (2, I) at its start and end."""
        system, form, before, dt = self._system, self._system.form, self._before, self._dt
        is_bdf2, known = form.integrator == "bdf2", np.zeros(len(y))

        def add_rate(factor: float) -> None:
            system.set_time(time, inputs[0])
            known[:] += factor * system.rate(y)

        def solve(lead: float, weight: float, past: Floats, guess: Floats) -> Floats:
            system.set_time(time + dt, inputs[1])
            known[:] += system.mass @ past / dt
            if is_bdf2 and form.is_quadratic and system.slopes is None:
                guess, holds = self._extrapolated(lead, known, y)
                if holds or before is None:
                    return guess
                system.linearise(y)
            return self._newton.solve(lead / dt, weight, known, guess, y)

        found = self._scheme.step(y, y if before is None else before, add_rate, solve)
        if is_bdf2 and before is None:
            self._scheme = core.Multistep.bdf2()
        self._before = y
        return found

    def _extrapolated(self, lead: float, known: Floats, y: Floats) -> tuple[Floats, bool]:
        """BDF2's solution with the term extrapolated from two steps, and whether that was close."""
        system = self._system
        older, newer = self._terms or [system.term(y)] * 2
        term = 2 * newer - older
        found = system.inverse(lead / self._dt, 1)(known + system.source + term)
        self._terms = [newer, system.term(found)]
        miss, size = np.linalg.norm(self._terms[1] - term) / _LARGEST_MISS, np.linalg.norm(term)
        return found, bool(
            miss <= 0.1 * size or miss <= np.linalg.norm(system.mass @ (found - y)) / self._dt
        )

    def runge_kutta(self, time: float, y: Floats, inputs: Floats) -> Floats:
        """y after a step of RK4. Its unknown is the impulse mass (stage - y), so that each stage
        keeps the constraints."""
        system, dt, stage = self._system, self._dt, y

        def reached(offset: float, impulse: Floats) -> Floats:
            nonlocal stage
            system.set_time(time + offset, inputs[0] + offset / dt * (inputs[1] - inputs[0]))
            if offset:
                stage = self._newton.solve(1 / dt, 0.0, (system.mass @ y + impulse) / dt, stage, y)
            return stage

        def force(offset: float, impulse: Floats) -> Floats:
            return system.rate(reached(offset, impulse))

        return reached(dt, np.asarray(EXPLICIT["rk4"].step(force, 0.0, np.zeros(len(y)), dt)))


class _Newton:
    """Solves  lead mass y = weight rate(y) + known,  where an algebraic row has the weight 1.

    It keeps a Jacobian for as long as that converges, with Anderson's mixing.
    """

    def __init__(self, system: TracedSystem) -> None:
        self._system, self._contraction, form = system, 1.0, system.form
        term = form.rate.part()
        self._is_linear, self._has_term = not term.varies, bool(term.terms)
        halves = range(0, form.size, form.field_size)
        self._starts = np.array([half + field.first for half in halves for field in form.fields])

    def solve(
        self, lead: float, weight: float, known: Floats, y: Floats, start: Floats | None = None
    ) -> Floats:
        """The solution from the guess y: of a step from `start`, or with None of a steady state."""
        system, rows = self._system, np.where(self._system.form.algebraic, 1, weight)
        known, is_explicit = known + rows * system.source, not weight
        if self._is_linear or (is_explicit and system.form.has_linear_constraints):
            term = rows * system.term(y) if self._has_term and rows.any() else 0
            return system.inverse(lead, weight)(known + term)

        def correction(y: Floats) -> Floats:
            term = system.term(y) - (0 if system.slopes is None else system.slopes @ y)
            return system.inverse(lead, weight)(known + rows * term) - y

        try:
            return self._iterated(correction, y, start, is_damped=True)
        except DivergenceError as failure:
            # The test for damping fails where a step wakes a field, as a current does a heat.
            with suppress(DivergenceError, InputError), np.errstate(all="ignore"):
                return self._iterated(correction, y, start, is_damped=False)
            raise failure from None

    def _iterated(
        self,
        correction: Callable[[Floats], Floats],
        y: Floats,
        start: Floats | None,
        is_damped: bool,
    ) -> Floats:
        """Undamped, each is Newton's full step, with a new Jacobian."""
        system, origin = self._system, y if start is None else start
        history: list[tuple[Floats, Floats]] = []
        tolerance = _STEADY_TOLERANCE if start is None else _TOLERANCE
        # Without its slopes, a nonlinear constraint would leave the matrix singular.
        lacks_slopes = system.slopes is None and not system.form.has_linear_constraints
        is_fresh = start is None or lacks_slopes or not is_damped
        if is_fresh := is_fresh or not np.isfinite(step := correction(y)).all():
            system.linearise(y := origin)
            step, self._contraction = correction(y), 1.0
        for _ in range(_MOST_ITERATIONS):
            scales = self._scales(y + step - origin, y + step)
            size = float(np.linalg.norm(step / scales))
            if size * min(self._contraction, 1) <= tolerance:
                self._contraction = max(_AGEING * self._contraction, _BEST_CONTRACTION)
                return y + step
            if not np.isfinite(size):
                break
            if not is_damped:
                system.linearise(y := y + step)
                step = correction(y)
                continue
            history.append((y + step, step / scales))
            length, next_step = 1.0, correction(trial := _mixed(history[-_DEPTH:]))
            while is_fresh and not np.linalg.norm(next_step / scales) < (1 - length / 4) * size:
                if (length := length / 2) < _SHORTEST_STEP:
                    raise self._no_convergence(size)
                next_step = correction(trial := y + length * step)
            self._contraction = 2 * (ratio := float(np.linalg.norm(next_step / scales)) / size)
            y, step, is_fresh = (trial, next_step, False) if ratio < 1 else (y, step, False)
            if not ratio < _SLOW or length < 1:
                system.linearise(y)
                step, history, is_fresh, self._contraction = correction(y), [], True, 1.0
        raise self._no_convergence(size)

    def _scales(self, change: Floats, y: Floats) -> Floats:
        """The length of each field's change, repeated for each of its unknowns."""
        lengths, sizes = (np.sqrt(np.add.reduceat(a * a, self._starts)) for a in (change, y))
        scales = lengths + _ROUNDING / _TOLERANCE * (sizes + 1e-6 * sizes.max()) + TINY
        return np.asarray(scales.repeat(np.diff(self._starts, append=len(y))))

    def _no_convergence(self, size: float) -> DivergenceError:
        form, scalars = self._system.form, self._system.scalars
        where, cure = f"at t = {scalars['t']:g}", "Use a smaller dt"
        if form.dt is None:
            where, cure = "for the steady state", "Give a closer initial, and check that one exists"
        named = {name: scalars[name] for name in form.parameters}
        cause = (
            f"its correction stays at {size:.1g} of the change"
            if np.isfinite(size)
            else "the rate is NaN or infinite"
        )
        return DivergenceError(
            f"Newton's method did not converge {where}, with {named}: {cause}. {cure}."
        )


def _mixed(history: list[tuple[Floats, Floats]]) -> Floats:
    """The mix of the iterates whose corrections cancel best."""
    if len(history) == 1:
        return history[0][0]
    iterates, corrections = map(np.array, zip(*history, strict=True))
    differences = corrections[-1] - corrections[:-1]
    shares = np.linalg.lstsq(
        differences @ differences.T, differences @ corrections[-1], rcond=1e-12
    )[0]
    return np.asarray(iterates[-1] - shares @ (iterates[-1] - iterates[:-1]))
