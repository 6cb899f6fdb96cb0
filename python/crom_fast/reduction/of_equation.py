"""From an `Equation` and its runs to a validated model: more modes or more runs, until it holds."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base import Floats, Policy, Table, search
from ..data import UNSEEN, Model, Recording, Validation, run_cases, step_inputs, validation_of
from ..projection import Decomposition, ProjectedForm, Spaces, TrueOutputs
from .budget import Budget
from .closing import Closing, best_closings, can_close, closed_table
from .equation_model import linear_field, model_of
from .equation_runs import EquationRuns
from .left_out import LeftOut, Outcome, by_component, projection_error

# Of the tolerance. A search aims lower, since a few runs do not show the worst that can come.
_GOAL = 0.8
# Sampling may move the fields by half of what the modes miss, or by this share of the goal.
_SAMPLING_SHARE = 0.1
# An error so many times the modes' own may be the rule's. It is then made so many times finer, for
# as long as that halves the error.
_FAR_ABOVE_THE_FIT, _FINER_RULE = 10, 10
# Components whose variations lie within this factor share their modes.
_COMPARABLE = 10
# Of the goal: the error that Newton's method may leave in a steady state, and in one step.
_STEADY_NEWTON_SHARE, _NEWTON_SHARE = 0.03, 0.005
# While it leaves more than this share in fact, its tolerance falls by this factor, down to this.
_UNCONVERGED_SHARE, _FINER_NEWTON, _FINEST_NEWTON = 0.2, 30, 1e-10
# From one try to the next, the modes' miss falls at least and at most to these shares.
_SMALLEST_CUT, _LARGEST_CUT = 0.8, 0.3
# More modes must lower the error to this share, within so many tries. More runs must do so at once.
_WORTHWHILE, _PATIENCE = 0.85, 2
# With fewer frames for each mode, more runs help more than more modes.
_FRAMES_PER_MODE = 4
# So many cases over the whole ranges are tried by their estimate. This share should meet the goal.
_PROBES, _GOOD_SHARE = 64, 0.9
# Nominal seconds of a projection, for each unknown and mode; and of a quadratic closure's trials,
# for each cubed mode and step.
_PROJECTION, _CLOSURE = 6e-6, 2e-9
# The model of all runs gives way to the validated one, if its error is so many times larger.
_REFIT_MARGIN = 1.5


class Projection(NamedTuple):
    """The equation on one choice of modes, with its errors on the runs that were left out."""

    miss: float
    """Of the modes, on the runs that they have seen."""
    closings: tuple[Closing, ...]
    spaces: Spaces
    table: Table
    outcome: Outcome
    estimates: Floats
    """Of the probes. A closure has none, so there they hold the modes' own runs to the
    tolerance."""

    @property
    def field_error(self) -> float:
        usual = np.quantile(self.estimates, _GOOD_SHARE, method="higher")
        return max(self.outcome.fields, float(usual))

    @property
    def error(self) -> float:
        return max(self.field_error, self.outcome.outputs)

    @property
    def mode_error(self) -> float:
        """The error that more modes can cure. With a closure, the outputs need more runs."""
        return self.field_error if self.closings else self.error


class EquationSearch:
    def __init__(self, runs: EquationRuns, tolerance: float, budget: Budget, seed: int) -> None:
        self._runs, self._form, measured = runs, runs.form, runs.form
        if not runs.form.multipliers.any():  # else its modes must keep a constraint on the vector
            self._form, measured = (
                by_component(runs.form, runs.all[0], k) for k in (_COMPARABLE, 0)
            )
        self._outputs = TrueOutputs(measured)
        self._fineness = 1.0
        self._tolerance, self._goal = tolerance, _GOAL * tolerance
        self._budget, self._seed = budget, seed
        self._probes = runs.new_probes(_PROBES if runs.can_vary else 0)
        self._decomposed = lru_cache(1)(self._decomposition)

    def _decomposition(self, kept: tuple[Recording, ...]) -> Decomposition:
        self._budget.say(f"decomposing {len(kept)} runs")
        return Decomposition(self._form, kept)

    @property
    def least_rank(self) -> int:
        """The modes that the goal takes, even on runs that they have seen."""
        source = self._decomposed(tuple(self._runs.split()[0]))
        return max(modes.rank(self._goal) for modes in source.blocks)

    def model(self) -> Model:
        best = self._search(self._goal, closed=False)
        while best.error > self._goal and self._may_solve_more():
            starved = self._is_starved(best)
            self._solve_more(best)
            before, best = best, self._search(best.miss, bool(best.closings))
            if best.error <= self._tolerance or (
                not starved and best.error >= _WORTHWHILE * before.error
            ):
                break
        return self._finished(best)

    def _may_solve_more(self) -> bool:
        return self._runs.affordable >= 2 and self._runs.mismatch <= self._goal / 2

    def _is_starved(self, found: Projection) -> bool:
        frames = sum(len(run.frames) for run in self._runs.split()[0])
        return frames < _FRAMES_PER_MODE * found.spaces.latents

    def _solve_more(self, best: Projection) -> None:
        """Solves more runs: some where the estimate is worst, and the rest well spread."""
        runs = self._runs
        count = min(max(len(runs.all) // 2, 3), runs.affordable)
        worst = np.argsort(-best.estimates, kind="stable")[: count // 3 * (not best.closings)]
        runs.solve(runs.new_cases(count - len(worst)), [self._probes[i] for i in worst])
        self._probes = runs.new_probes(_PROBES)

    def _search(self, miss: float, closed: bool) -> Projection:
        """The best projection, with ever more modes from those that have this `miss`."""
        kept, left_out = self._runs.split()
        source = self._decomposed(tuple(kept))
        self._left_out = LeftOut(self._outputs, left_out, self._runs.all)
        found = self._candidate(source, miss, closed)
        if not closed and found.error > self._goal and can_close(self._form, kept):
            found = min(found, self._candidate(source, miss, True), key=lambda c: c.error)
        needs_runs = False

        def refined() -> Iterator[Projection]:
            nonlocal found, needs_runs
            yield found
            while self._budget.left > 0:
                needs_runs = self._is_starved(found) and self._may_solve_more()
                cut = float(np.clip(self._goal / found.mode_error, _LARGEST_CUT, _SMALLEST_CUT))
                if needs_runs or (finer := source.finer(found.miss, cut)) is None:
                    return
                yield (found := self._candidate(source, finer, bool(found.closings)))

        policy = Policy(self._goal, _WORTHWHILE, _PATIENCE, persists=True)
        best = search(refined(), lambda candidate: candidate.mode_error, policy)
        return found if needs_runs else best

    def _projected(self, source: Decomposition, miss: float, closed: bool) -> ProjectedForm:
        spaces = Spaces(source, miss, follows_error=not closed)
        self._budget.say(f"trying r = {spaces.latents}")
        self._budget.charge(_PROJECTION * self._form.size * spaces.trial.shape[1])
        self._budget.charge(closed * _CLOSURE * spaces.latents**3 * self._runs.steps)
        newton = self._goal * (_NEWTON_SHARE if self._form.dt else _STEADY_NEWTON_SHARE)
        sampling = max(miss / 2, _SAMPLING_SHARE * self._goal) / self._fineness
        projected = ProjectedForm(spaces, source.runs, sampling, newton, self._seed)
        if closed:
            projected.drop_small_products()
        return projected

    def _candidate(self, source: Decomposition, miss: float, closed: bool) -> Projection:
        projected = self._projected(source, miss, closed)
        if closed:
            parts = projected, source.runs, self._outputs
            closings, outcome = best_closings(
                *parts, self._left_out, self._runs.stride, self._tolerance
            )
            table, basis = closed_table(*parts, closings), projected.spaces.basis
            misses = [projection_error(self._form.fields, basis, run) for run in source.runs]
            return Projection(
                miss, closings, projected.spaces, table, outcome, _GOAL * np.array(misses)
            )
        found = self._tried(projected, miss)
        while projected.sampled.terms and self._is_far_above_the_fit(found):
            self._fineness *= _FINER_RULE
            finer = self._tried(self._projected(source, miss, closed), miss)
            if not finer.outcome.fields < found.outcome.fields / 2:
                self._fineness /= _FINER_RULE
                break
            found = finer
        return found

    def _tried(self, projected: ProjectedForm, miss: float) -> Projection:
        spaces, table = projected.spaces, self._converged(projected.table())
        outcome = self._left_out.outcome(spaces.basis.states, table)
        return Projection(miss, (), spaces, table, outcome, self._estimates(table, outcome))

    def _converged(self, table: Table) -> Table:
        """The table with a tolerance at which Newton's method reaches the probes' steady states.

        Along a narrow valley, as of a slender beam, its steps get small long before.
        """
        if self._form.dt or not (self._probes and self._form.rate.part().varies):
            return table
        rows, tolerance = self._probe_rows, float(table["tolerance"])

        def states(newton_tolerance: float) -> Floats:
            inputs = np.zeros((1, 1, 2, 0))
            found = run_cases(table, 1, rows, inputs, np.array([1]), True, newton_tolerance)
            return found.latents[:, 0]

        exact, allowed = states(_FINEST_NEWTON), _UNCONVERGED_SHARE * self._goal
        while tolerance > _FINEST_NEWTON:
            if not (np.linalg.norm(states(tolerance) - exact, axis=1) > allowed).any():
                break
            tolerance /= _FINER_NEWTON
        return Table(table, tolerance=tolerance)

    @property
    def _probe_rows(self) -> Floats:
        return np.array([[*case.parameters.values()] for case in self._probes])

    def _fit(self, found: Projection) -> float:
        """The least error that its modes allow on the runs that are left out."""
        fields, basis = self._outputs.form.fields, found.spaces.basis
        return max(projection_error(fields, basis, run) for run in self._left_out.runs)

    def _is_far_above_the_fit(self, found: Projection) -> bool:
        error = found.outcome.fields
        return error > self._goal and error > _FAR_ABOVE_THE_FIT * self._fit(found)

    def _estimates(self, table: Table, outcome: Outcome) -> Floats:
        form, steps, dt = self._form, self._runs.steps if self._form.dt else 1, self._form.dt or 1
        if not (self._probes and outcome.checks):
            return np.zeros(len(self._probes) or 1)
        rows, times = self._probe_rows, dt * np.arange(steps + 1.0)
        inputs = np.array(
            [step_inputs(form.inputs, c.inputs, times, dt, steps) for c in self._probes]
        )
        defects = run_cases(table, dt, rows, inputs, np.array([steps]), False).defects
        factor = np.median([check.error / (check.defect.size + 1e-12) for check in outcome.checks])
        return np.asarray(np.nan_to_num(min(factor, 3) * defects, nan=np.inf))

    def _finished(self, best: Projection) -> Model:
        """The model of all runs, or the validated projection if that does clearly better."""
        runs, stride = self._runs.all, best.closings[-1].stride if best.closings else 1
        source = Decomposition(self._form, runs)
        projected = self._projected(source, best.miss, bool(best.closings))
        basis = projected.spaces.basis
        table = self._converged(closed_table(projected, runs, self._outputs, best.closings))
        error = self._left_out.outcome(basis.states, table, stride).error
        if not error <= max(_REFIT_MARGIN * best.outcome.error, self._goal):
            basis, table = best.spaces.basis, best.table
        field = linear_field(self._form, basis)
        latents = [basis.coordinates(r.frames) for r in runs]
        model = model_of(self._runs.form, field, table, runs, best.outcome.checks, stride, latents)
        model.validation = self._validation(best)
        return model

    def _validation(self, best: Projection) -> Validation:
        runs, outcome, tolerance = self._runs, best.outcome, self._tolerance
        fit, error = self._fit(best), outcome.error
        nearest = self._left_out.nearest_run_error(runs.split()[0])
        apart = f" in its outputs, and {outcome.fields:.2%} in its fields"
        made = len(runs.all) - runs.given
        return validation_of(
            error,
            tolerance,
            {"nearest_run": nearest, "pod": fit, "linear": error},
            f"It solved {made} runs itself." if made else "",
            self._cause(error, fit) if error > tolerance else "",
            runs=UNSEEN if len(runs.all) > 1 else "its only run",
            detail=apart if error > outcome.fields else "",
        )

    def _cause(self, error: float, fit: float) -> str:
        if (mismatch := self._runs.mismatch) < min(error, 1) / 2:
            return (
                f"The modes fit them to {fit:.2%}. Allow more time with max_seconds, or narrow "
                "the ranges."
            )
        how = f"differs from runs[0] by {mismatch:.2%}" if math.isfinite(mismatch) else "diverges"
        return (
            f"The equation does not match the runs: its own solution {how}. Check dt, the "
            "integrator, the inputs and the frames' noise."
        )
