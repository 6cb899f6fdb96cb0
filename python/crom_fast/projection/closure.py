"""A linear term that stands for the modes that were left out, and for a long step's error.

A flow's modes lose their energy to smaller ones. Without those, a Galerkin model drifts in
amplitude and in phase. The closure is the ridge regression of what its steps miss along the runs.
"""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, core
from ..data import Recording
from ..tracing import Coefficient, Values
from .traced import ProjectedForm

# Of each run, so many steps enter the fit.
_STEPS = 400


class Closure:
    """For steps of `stride` times the equation's own, by a one-step scheme or BDF2."""

    def __init__(self, projected: ProjectedForm, runs: Sequence[Recording], stride: int) -> None:
        self._projected, self._stride, spaces = projected, stride, projected.spaces
        table, n = projected.table(), spaces.unknowns
        count = int(table["coefficient_count"])
        self._scalars = core.Expression(
            table["coefficients"].native, len(spaces.form.scalar_names) + 1, count
        )
        self._term = core.Expression(table["nonlinear"].native, count + n, n)
        self._factors = [c for c, own in projected.affine.parts.items() if c and own[:, :n].any()]
        states, misses, factors = zip(*map(self._misses, runs), strict=True)
        self._states, self._missed = np.vstack(states), np.vstack(misses)
        self._values = np.repeat(factors, [len(each) for each in states], axis=0)

    def _misses(self, run: Recording) -> tuple[Floats, Floats, list[float]]:
        from scipy.interpolate import make_interp_spline

        projected, stride, spaces = self._projected, self._stride, self._projected.spaces
        dt, scalars = stride * (spaces.form.dt or 1), run.scalars(spaces.form, 0)
        path = make_interp_spline(
            run.steps, spaces.coordinates(run.frames), min(7, len(run.steps) - 1)
        )
        ends = run.steps[
            run.steps >= run.steps[1] + 2 * stride
        ]  # a first frame may be inconsistent
        ends = ends[:: -(-len(ends) // _STEPS)]
        new, old, older = (path(ends - k * stride) for k in range(3))
        theta, values = self._scalars.evaluate(np.array([1, *scalars.values()])), Values(scalars)
        mass, affine = projected.mass.at(values)[:, :-1], projected.affine.at(values)

        def term(states: Floats) -> Floats:
            return np.array([self._term.evaluate(np.append(theta, y)) for y in states])

        weight = np.where(spaces.algebraic, 1, projected.theta)
        if projected.scheme > 1:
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
        return states, change @ mass.T / dt - force, [values.coefficient(c) for c in self._factors]

    def fitted(self, ridge: float, varies: bool) -> dict[tuple[bool, Coefficient], Floats]:
        """If it `varies`, it is affine in the coefficients of the equation's linear terms."""
        centres, spreads = self._values.mean(axis=0), self._values.std(axis=0)
        used = np.flatnonzero(varies & (spreads > 1e-9 * np.abs(centres)))
        shares = np.column_stack(
            [np.ones(len(self._values)), (self._values - centres)[:, used] / spreads[used]]
        )
        states = np.column_stack([self._states, np.ones(len(shares))])
        features = (shares[:, :, None] * states[:, None]).reshape(len(states), -1)
        gram = features.T @ features / len(states) + ridge * np.eye(features.shape[1])
        fit = np.linalg.solve(gram, features.T @ self._missed / len(states))
        constant, *others = fit.reshape(len(used) + 1, states.shape[1], -1).swapaxes(1, 2)
        found = {self._factors[k]: own / spreads[k] for k, own in zip(used, others, strict=True)}
        found[()] = constant - sum(centres[k] * found[self._factors[k]] for k in used)
        return {(self._stride > 1, coefficient): own for coefficient, own in found.items()}
