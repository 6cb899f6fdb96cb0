"""The full-order solver of a traced equation: native expressions, and SciPy's sparse factors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import DivergenceError, Floats, InputError, Sparse, core
from ..tracing import Assembler, Coefficients, Sum, Values
from .traced import WEIGHTS, TracedForm

# Of a step's change, or in a steady problem of the whole way: the error that an iteration may leave.
_TOLERANCE, _STEADY_TOLERANCE = 1e-4, 1e-7
# Of a field's size. A smaller correction is rounding.
_ROUNDING = 1e-12
# A new Jacobian is taken once the corrections shrink by less than this.
_SLOW, _MOST_ITERATIONS, _SHORTEST_STEP, _DEPTH = 0.5, 80, 1e-4, 8
# BDF2 takes a quadratic term from the two steps before, while that misses by less than this share.
_LARGEST_MISS = 0.1
# A solution that is so many times its right-hand side, in a matrix of rows of size 1, is rounding.
_SINGULAR = 1e13


class TracedSolver:
    """A step solves  mass (lead y - past) = weight rate(y) + known,  with a weight for each row."""

    def __init__(self, form: TracedForm) -> None:
        self._form, coefficients = form, Coefficients()
        coefficients.add([form.rate, form.mass])
        self._linear = [
            (coefficients.place(c), m) for (c, _), m in form.rate.part("state").terms.items()
        ]
        self._masses = [(coefficients.place(c), m) for (c, _), m in form.mass.terms.items()]
        self._sources = [(coefficients.place(c), v) for c, v in form.rate.vectors().items()]
        self._term = form.rate.part()
        count, names = len(coefficients), form.scalar_names
        program = Assembler(coefficients, count + form.size).finished(self._term)
        self._programs = coefficients.program(names), 1 + len(names), count, program

    def frames(self, parameters: Floats, inputs: Floats) -> Floats:
        """(steps + 1, unknowns), for `inputs` (steps, 2, I) at each step's start and end. A steady
        problem has one frame."""
        form, run = self._form, _Run(self, parameters)
        y = Values(run.set_time(0.0, inputs[0, 0])).of(form.initial)
        _require_finite(y, "initial")
        if form.dt is None:
            return run.solve(0.0, 1.0, np.zeros(form.size), y)[None, : form.field_size]
        found = np.empty((len(inputs) + 1, form.field_size), np.float32)
        found[0], step = y[: form.field_size], run.rk4 if form.integrator == "rk4" else run.step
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


class _Run:
    def __init__(self, solver: TracedSolver, parameters: Floats) -> None:
        vars(self).update(vars(solver))
        self._form: TracedForm
        self._linear: list[tuple[int, Sparse]]
        self._masses: list[tuple[int, Sparse]]
        self._sources: list[tuple[int, Floats]]
        self._term: Sum
        scalars, inputs, count, program = vars(solver)["_programs"]
        self._scalars = core.Expression(scalars.native, inputs, count)
        self._nonlinear = core.Expression(program.native, count + self._form.size, self._form.size)
        self._parameters, self._assembled = parameters, dict[str, tuple[Any, Sparse]]()
        self._factors: tuple[Any, Callable[[Floats], Floats]] | None = None
        self._slopes: Sparse = None
        self._before: Floats | None = None
        self._terms: list[Floats] = []
        self._contraction = 1.0
        ends = [field.first for field in self._form.fields]
        self._starts = np.array(
            ends
            + [self._form.field_size + e for e in ends] * (self._form.size > self._form.field_size)
        )

    def set_time(self, time: float, inputs: Floats) -> dict[str, float]:
        values = np.concatenate([[1], self._parameters, inputs, [time, self._form.dt or 1]])
        self._named = dict(zip(self._form.scalar_names, values[1:].tolist(), strict=True))
        self._theta = self._scalars.evaluate(values)
        if not np.isfinite(self._theta).all():
            raise InputError(f"a function of the parameters is NaN or infinite at {self._named}.")
        return self._named

    def _matrix(self, name: str, parts: list[tuple[int, Sparse]]) -> Sparse:
        from scipy.sparse import csr_array

        factors = [self._theta[place] for place, _ in parts]
        if self._assembled.get(name, (None,))[0] != factors:
            terms = (factor * matrix for factor, (_, matrix) in zip(factors, parts, strict=True))
            self._assembled[name] = factors, sum(terms, csr_array((self._form.size,) * 2))
        return self._assembled[name][1]

    mass = property(lambda self: self._matrix("mass", self._masses))
    linear = property(lambda self: self._matrix("linear", self._linear))

    def source(self) -> Floats:
        return np.asarray(
            sum((self._theta[k] * v for k, v in self._sources), np.zeros(self._form.size))
        )

    def nonlinear(self, y: Floats) -> Floats:
        return self._nonlinear.evaluate(np.concatenate([self._theta, y]))

    def _rate(self, y: Floats) -> Floats:
        """Of the rows that have a mass. A multiplier belongs to the step's end alone."""
        rate = self.linear @ (y * ~self._form.multipliers) + self.source() + self.nonlinear(y)
        return np.where(self._form.algebraic, 0, rate)

    def step(self, time: float, y: Floats, inputs: Floats) -> Floats:
        form, before, known = self._form, self._before, np.zeros(len(y))
        dt, weight, lead, past = form.dt or 1, WEIGHTS[form.integrator], 1.0, y
        extrapolates = form.integrator == "bdf2" and form.is_quadratic
        if weight < 1 or (extrapolates and before is None):
            self.set_time(time, inputs[0])
            known, self._terms = (1 - weight) * self._rate(y), [self.nonlinear(y)] * 2
        if form.integrator == "bdf2" and before is not None:
            lead, past = 1.5, 2 * y - before / 2
        self.set_time(time + dt, inputs[1])
        inertia, self._before = self.mass @ past / dt, y
        guess = y if before is None else 2 * y - before
        if extrapolates and self._slopes is None:
            term = 2 * self._terms[1] - self._terms[0]
            guess = self._inverse(lead / dt, 1)(inertia + self.source() + term)
            self._terms = [self._terms[1], self.nonlinear(guess)]
            change = np.linalg.norm(self.mass @ (guess - y)) / dt + 1e-3 * np.linalg.norm(term)
            if before is None or np.linalg.norm(self._terms[1] - term) <= _LARGEST_MISS * change:
                return guess
        found = self.solve(lead / dt, weight, known + inertia, guess, y)
        self._terms = [self._terms[-1], self.nonlinear(found)] if extrapolates else []
        return found

    def rk4(self, time: float, y: Floats, inputs: Floats) -> Floats:
        dt, stage, total = self._form.dt or 1, y, 0.0
        self.set_time(time, inputs[0])
        for weight, share in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1), (1 / 6, 1)):
            total += weight * (rate := self._rate(stage))
            self.set_time(time + share * dt, inputs[0] + share * (inputs[1] - inputs[0]))
            known = self.mass @ y / dt + (total if (weight, share) == (1 / 6, 1) else share * rate)
            stage = self.solve(1 / dt, 0.0, known, stage, y)
        return stage

    def _inverse(self, lead: float, weight: float) -> Callable[[Floats], Floats]:
        from scipy.sparse import diags_array

        key = lead, weight, self.mass, self.linear, self._slopes
        if self._factors is None or any(
            a is not b and (np.ndim(a) or hasattr(a, "nnz") or a != b)
            for a, b in zip(key, self._factors[0], strict=True)
        ):
            rows, columns = np.where(self._form.algebraic, 1.0, weight), self._form.multipliers
            slopes = self.linear if self._slopes is None else self.linear + self._slopes
            matrix = lead * self.mass - diags_array(rows) @ slopes
            if weight < 1 and columns.any():
                matrix -= diags_array(1 - rows) @ self.linear @ diags_array(1.0 * columns)
            self._factors = key, inverse_of(matrix)
        return self._factors[1]

    def solve(
        self, lead: float, weight: float, known: Floats, y: Floats, start: Floats | None = None
    ) -> Floats:
        """From the guess y. It keeps its Jacobian for as long as that converges, with Anderson's mixing."""
        rows = np.where(self._form.algebraic, 1, weight)
        known, origin = known + rows * self.source(), y if start is None else start
        if not self._term.varies or not (weight or self._term.taken(np.flatnonzero(rows)).varies):
            return self._inverse(lead, weight)(
                known + rows * self.nonlinear(y) if self._term.terms and rows.any() else known
            )

        def correction(y: Floats) -> Floats:
            term = self.nonlinear(y)
            term -= 0 if self._slopes is None else self._slopes @ y
            return self._inverse(lead, weight)(known + rows * term) - y

        if start is None:
            _require_finite(self.nonlinear(y), "rate, in the initial state,")
            self._linearise(y)
        tolerance, is_fresh = _STEADY_TOLERANCE if start is None else _TOLERANCE, start is None
        step, history = correction(y), list[tuple[Floats, Floats]]()
        if not np.isfinite(step).all() and start is not None:
            self._linearise(y := start)
            _require_finite(self.nonlinear(y), f"rate, at t = {self._named['t']:g},")
            step, is_fresh = correction(y), True
        for _ in range(_MOST_ITERATIONS):
            scales = self._scales(y + step - origin, y + step)
            size = float(np.linalg.norm(step / scales))
            if size * min(self._contraction, 1) <= tolerance:
                self._contraction *= 1.2  # so that it is measured again before long
                return y + step
            trial = _mixed(history := [*history[-_DEPTH:], (y + step, step / scales)])
            length, next_step = 1.0, correction(trial)
            while is_fresh and not np.linalg.norm(next_step / scales) < (1 - length / 4) * size:
                if (length := length / 2) < _SHORTEST_STEP:
                    raise self._no_convergence(size)
                next_step = correction(trial := y + length * step)
            self._contraction = 2 * (ratio := float(np.linalg.norm(next_step / scales)) / size)
            y, step, is_fresh = (trial, next_step, False) if ratio < 1 else (y, step, False)
            if not ratio < _SLOW or length < 1:
                self._linearise(y)
                step, history, is_fresh, self._contraction = correction(y), [], True, 1.0
        raise self._no_convergence(size)

    def _linearise(self, y: Floats) -> None:
        self._slopes = Values(self._named, y).jacobian(self._term, len(y))

    def _scales(self, change: Floats, y: Floats) -> Floats:
        """For each unknown, the length of its field's change."""
        lengths, sizes = (np.sqrt(np.add.reduceat(a * a, self._starts)) for a in (change, y))
        scales = lengths + _ROUNDING / _TOLERANCE * (sizes + 1e-6 * sizes.max()) + 1e-300
        return np.asarray(scales.repeat(np.diff(self._starts, append=len(y))))

    def _no_convergence(self, size: float) -> DivergenceError:
        where, cure = f"at t = {self._named['t']:g}", "Use a smaller dt"
        if self._form.dt is None:
            where, cure = "for the steady state", "Give a closer initial, and check that one exists"
        named = {name: self._named[name] for name in self._form.parameters}
        return DivergenceError(
            f"Newton's method did not converge {where}, with {named}: its correction stays at "
            f"{size:.1g} of the change. {cure}."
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


def inverse_of(matrix: Sparse) -> Callable[[Floats], Floats]:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    sizes = abs(matrix).max(axis=1).toarray().ravel()
    cure = "Check that each unknown has an equation, and fix a value of any field that floats."
    if not sizes.all():
        raise InputError(f"the system is singular: its row {sizes.argmin()} is zero. {cure}")
    if matrix.count_nonzero() == np.count_nonzero(diagonal := matrix.diagonal()):
        return lambda known: np.asarray(known / diagonal)
    scaled = (diags_array(1 / sizes) @ matrix).tocsc()
    scaled.eliminate_zeros()
    probe = np.random.default_rng(0).random(len(sizes))
    for threshold in (1e-6, 1.0):  # few pivots keep the factors sparse
        try:
            factors = splu(scaled, "MMD_AT_PLUS_A" if threshold < 1 else "COLAMD", threshold)
        except RuntimeError:
            continue
        found = factors.solve(probe)
        columns = abs(scaled).max(axis=0).toarray().ravel()
        if (
            np.abs(found * columns).max() < _SINGULAR
            and np.abs(scaled @ found - probe).max() < 1e-4
        ):
            return lambda known: np.asarray(factors.solve(known / sizes))  # noqa: B023
    raise InputError(f"the system is singular. {cure}")
