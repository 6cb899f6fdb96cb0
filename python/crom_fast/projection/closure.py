"""A linear term that stands for the modes that were left out, and for a long step's error.

A flow's modes lose their energy to smaller ones. Without those, a Galerkin model drifts in
amplitude and in phase. The closure is the ridge regression of what its steps miss along the runs.
"""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, Table, core, with_ones
from ..data import Recording
from ..forms import TracedForm
from ..tracing import Assembler, Coefficients, Values, product
from .traced import OUTPUT_PAIRS, Corrections, ProjectedForm

# Of each run, so many steps enter the fit.
_STEPS = 400
_RUNS_PER_SQUARE = 5
_SPLINE_DEGREE = 7


class Closure:
    """The regression of a step's residual on its state, for `stride` of the equation's steps."""

    def __init__(self, projected: ProjectedForm, runs: Sequence[Recording], stride: int) -> None:
        self._projected, self._stride, spaces = projected, stride, projected.spaces
        table, n = projected.table(), spaces.unknowns
        count = int(table["coefficient_count"])
        self._scalars = core.Expression(
            table["coefficients"].native, len(spaces.form.scalar_names) + 1, count
        )
        self._term = core.Expression(table["nonlinear"].native, count + n, n)
        states, misses = zip(*map(self._misses, runs), strict=True)
        self._regression = _AffineRegression(projected, runs, states, misses, stride)

    def _misses(self, run: Recording) -> tuple[Floats, Floats]:
        from scipy.interpolate import make_interp_spline

        projected, stride, spaces = self._projected, self._stride, self._projected.spaces
        dt, scalars = stride * (spaces.form.dt or 1), run.scalars(spaces.form, 0)
        path = make_interp_spline(
            run.steps, spaces.basis.coordinates(run.frames), min(_SPLINE_DEGREE, len(run.steps) - 1)
        )
        # The first frame may not keep the constraints.
        ends = run.steps[run.steps >= run.steps[1] + 2 * stride]
        ends = ends[:: -(-len(ends) // _STEPS)]
        new, old, older = (path(ends - k * stride) for k in range(3))
        theta, values = self._scalars.evaluate(np.array([1, *scalars.values()])), Values(scalars)
        mass, affine = projected.mass.at(values)[:, :-1], projected.affine.at(values)

        def term(states: Floats) -> Floats:
            return np.array([self._term.evaluate(np.append(theta, y)) for y in states])

        weight = np.where(spaces.algebraic, 1, projected.theta)
        if "bdf2" in projected.scheme:
            change = 1.5 * new - 2 * old + 0.5 * older
            force = np.where(spaces.algebraic, term(new), 2 * term(old) - term(older))
        else:
            change, force = new - old, weight * term(new) + (1 - weight) * term(old)
        force += (
            weight * (new @ affine[:, :-1].T)
            + (1 - weight) * (old @ affine[:, :-1].T)
            + affine[:, -1]
        )
        states = (projected.theta * new + (1 - projected.theta) * old) * ~spaces.algebraic
        return with_ones(states), change @ mass.T / dt - force

    def fitted(self, ridge: float, varies: bool) -> Corrections:
        return self._regression.fitted(ridge, None if varies else 0)


class TrueOutputs:
    """A form's outputs in a run's frames."""

    def __init__(self, form: TracedForm) -> None:
        self.form, coefficients = form, Coefficients()
        coefficients.add([form.outputs])
        names, count = form.scalar_names, len(coefficients)
        program = Assembler(coefficients, count + form.size).finished(form.outputs)
        self._scalars = core.Expression(coefficients.program(names).native, len(names) + 1, count)
        self._outputs = core.Expression(program.native, count + form.size, form.outputs.size)

    def of(self, run: Recording) -> Floats:
        """(T, outputs)"""
        found = np.zeros((len(run.steps), self.form.outputs.size))
        for row, step, frame in zip(found, run.steps.tolist(), run.frames, strict=True):
            known = self._scalars.evaluate(np.array([1, *run.scalars(self.form, step).values()]))
            row[:] = self._outputs.evaluate(np.append(known, np.resize(frame, self.form.size)))
        return found


class OutputClosure:
    """The regression of the outputs' errors on the state, in the runs of a `table`.

    A drag, say, lives on a few points, which the modes hardly see, but it follows from their state.
    """

    def __init__(
        self,
        projected: ProjectedForm,
        table: Table,
        runs: Sequence[Recording],
        outputs: TrueOutputs,
        stride: int,
    ) -> None:
        self._count, states, misses = projected.spaces.unknowns + 1, [], []
        i, j = np.triu_indices(min(OUTPUT_PAIRS, projected.spaces.unknowns))
        for run in (some := [each.evenly(_STEPS) for each in runs]):
            found = run.replayed(table, stride * (projected.form.dt or 1), stride)
            q = np.nan_to_num(found.latents[0]).clip(-1e3, 1e3)
            states.append(np.column_stack([q, np.ones(len(q)), q[:, i] * q[:, j]]))
            misses.append(np.nan_to_num(outputs.of(run) - found.outputs[0]))
        self._regression = _AffineRegression(projected, some, states, misses, stride)

    def fitted(self, ridge: float) -> Corrections:
        return self._regression.fitted(ridge, self._count)


class _AffineRegression:
    """targets = (A + sum of c_k B_k) features, for the coefficients c of the linear terms."""

    def __init__(
        self,
        projected: ProjectedForm,
        runs: Sequence[Recording],
        features: Sequence[Floats],
        targets: Sequence[Floats],
        stride: int,
    ) -> None:
        factors = [c for c, part in projected.affine.parts.items() if c and part[:, :-1].any()]
        # With runs enough, their squares too.
        factors += [product(c, c) for c in factors] * (len(runs) >= _RUNS_PER_SQUARE * len(factors))
        scalars = [Values(run.scalars(projected.form, 0)) for run in runs]
        rows = [[values.coefficient(c) for c in factors] for values in scalars]
        table = np.repeat(rows, list(map(len, features)), axis=0)
        used = np.flatnonzero(table.std(axis=0) > 1e-9 * np.abs(table.mean(axis=0)))
        self._centres, self._spreads = table.mean(axis=0)[used], table.std(axis=0)[used]
        self._shares = (table[:, used] - self._centres) / self._spreads
        self._factors, self._is_long = [factors[k] for k in used], stride > 1
        self._features, self._targets = np.vstack(features), np.vstack(targets)

    def fitted(self, ridge: float, varying: int | None) -> Corrections:
        """The ridge regression's A and B. Only the first `varying` features have a B, or all."""
        first, width = self._features[:, :varying], self._features.shape[1]
        whole = np.hstack([self._features, *(share[:, None] * first for share in self._shares.T)])
        gram = whole.T @ whole / len(whole) + ridge * np.eye(whole.shape[1])
        fit = np.linalg.solve(gram, whole.T @ self._targets / len(whole)).T
        found: Corrections = {(self._is_long, ()): fit[:, :width]}
        for k, factor in enumerate(self._factors if first.size else ()):
            part = fit[:, width + k * first.shape[1] :][:, : first.shape[1]] / self._spreads[k]
            found[self._is_long, factor] = np.pad(part, ((0, 0), (0, width - first.shape[1])))
            found[self._is_long, ()] -= self._centres[k] * found[self._is_long, factor]
        return found
