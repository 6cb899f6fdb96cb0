"""From an `Equation`, with or without runs, to a validated model."""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..base import DivergenceError, Floats, InputError, Table, evenly_drawn
from ..data import (
    Model,
    Recording,
    Snapshots,
    Solvable,
    Validation,
    run_cases,
    step_inputs,
    traced_form,
)
from ..projection import Closure, Decomposition, ProjectedForm, Spaces
from .budget import Budget
from .equation_model import LeftOut, Outcome, field_error, model_of
from .excitation import Case, cases

# Of the tolerance. A search aims lower, since a few runs do not show the worst that can come.
_GOAL = 0.8
# Of the modes' miss: that of the samples; and from one try to the next, at least and at most.
_SAMPLING_SHARE, _SMALLEST_CUT, _LARGEST_CUT = 0.5, 0.7, 0.3
# More modes must lower the error to this share, within so many tries. More runs must do so at once.
_WORTHWHILE, _PATIENCE = 0.85, 2
# Of the runs, to be left out; and at most so many.
_LEFT_OUT_SHARE, _MOST_LEFT_OUT = 0.25, 24
# The closures that are tried: each ridge, with and without a dependence on the parameters.
_CLOSURES = tuple(itertools.product((1e-3, 1e-4, 1e-5, 1e-6, 1e-7), (True, False)))
# So many cases over the whole ranges are tried by their estimate. This share may be doubtful.
_PROBES, _DOUBTFUL_SHARE = 64, 0.05
# Nominal seconds for each unknown: of a step, of a steady solve, and for each mode of a projection.
_STEP, _STEADY_SOLVE, _PROJECTION = 4e-7, 8e-6, 6e-6


class Setting(NamedTuple):
    miss: float
    """Of the modes, on the runs that they have seen."""
    closures: tuple[tuple[int, float, bool], ...] = ()
    """For each stride, its ridge, and whether it varies."""


class Candidate(NamedTuple):
    setting: Setting
    spaces: Spaces
    table: Table
    outcome: Outcome


class EquationSearch:
    def __init__(
        self,
        equation: Solvable,
        runs: Sequence[Snapshots],
        tolerance: float,
        budget: Budget,
        seed: int,
        executor: Executor | None,
    ) -> None:
        self._equation, self._form = equation, (form := traced_form(equation))
        self._tolerance, self._goal = tolerance, _GOAL * tolerance
        self._budget, self._seed, self._executor = budget, seed, executor
        self.runs = [Recording.of(form, run, f"runs[{n}]") for n, run in enumerate(runs)]
        ends = [self.runs[i] for i in evenly_drawn(len(runs), 2)]
        traced_form(
            equation,
            [(r.scalars(form, int(r.steps[-1])), r.frames[-1].astype(float)) for r in ends],
        )
        self._given, self._steps = (
            len(runs),
            form.steps or max((int(r.steps[-1]) for r in self.runs), default=None),
        )
        if form.dt and not self._steps:
            raise InputError(
                "the equation does not say how long a run is. Pass it steps, or pass runs."
            )
        self._cases, self._mismatch = cases(form, self._steps if form.dt else None, seed), 0.0
        self._stride = math.gcd(*(int(step) for run in self.runs for step in run.steps)) or 1

    def model(self) -> Model:
        form = self._form
        first = (
            6 * len(form.parameters) + 6
            if form.dt is None
            else 2 * len(form.parameters) + len(form.inputs) + 3
        )
        if len(self.runs) < 3 and (form.parameters or form.inputs or not self.runs):
            self._solve(
                [next(self._cases) for _ in range(first if form.parameters or form.inputs else 1)]
            )
        best = self._search(Setting(self._goal / 2))
        while wanted := self._further_cases(best):
            self._solve(wanted)
            before, best = best, self._search(best.setting._replace(miss=2 * best.setting.miss))
            if (
                self._goal < best.outcome.error > _WORTHWHILE * before.outcome.error
                and before.outcome.error > self._goal
            ):
                break
        return self._finished(best)

    def _solve(self, wanted: list[Case]) -> None:
        """A case that the full-order solver fails on is left out, unless all are."""
        jobs = [(self._equation, case) for case in wanted]
        results = (self._executor.map if self._executor else map)(_solved, jobs)
        failure = None
        for number, result in enumerate(results):
            self._budget.charge(self._solve_seconds)
            self._budget.say(f"solving run {number + 1} of {len(jobs)}")
            if isinstance(result, DivergenceError):
                failure = result
                continue
            run = Recording.of(self._form, result, "a run")
            kept = slice(None, None, self._stride if self._form.dt else 1)
            self.runs.append(
                Recording(run.parameters, run.inputs, run.steps[kept], run.frames[kept].copy())
            )
        if failure and not self.runs:
            raise failure

    @property
    def _solve_seconds(self) -> float:
        return self._form.size * (_STEP * (self._steps or 1) if self._form.dt else _STEADY_SOLVE)

    def _split(self) -> tuple[list[Recording], list[Recording]]:
        """Those that are left out lie among the others, as a user's next cases will."""
        if len(self.runs) == 1:
            return self.runs, self.runs
        table = np.array([run.parameters for run in self.runs])
        ends = ((table == table.min(axis=0)) | (table == table.max(axis=0))).sum(axis=1)
        count = int(np.clip(_LEFT_OUT_SHARE * len(self.runs), 1, _MOST_LEFT_OUT))
        inner = np.flatnonzero(ends <= max(np.sort(ends)[count - 1], (table.shape[1] > 2)))
        chosen = inner[np.linspace(0, len(inner) - 1, 2 * count + 1)[1::2].round().astype(int)]
        return [r for n, r in enumerate(self.runs) if n not in chosen], [
            self.runs[n] for n in np.unique(chosen)
        ]

    @property
    def _may_close(self) -> bool:
        """A quadratic equation that nothing drives, as a flow past a body."""
        form = self._form
        is_plain = form.dt is not None and form.size == form.field_size and form.integrator != "rk4"
        long_enough = min(len(run.steps) for run in self.runs) > 16
        return is_plain and form.is_quadratic and long_enough and form.is_autonomous

    def _search(self, setting: Setting) -> Candidate:
        """Ever more modes, until the runs that are left out are met."""
        kept, left_out = self._split()
        self._budget.say(f"decomposing {len(kept)} runs")
        source, self._left_out = Decomposition(self._form, kept), LeftOut(self._form, left_out)
        best, miss, ranks, stalled = None, setting.miss, None, 0
        while stalled < _PATIENCE and ranks != (
            ranks := [block.rank(miss) for block in source.blocks]
        ):
            self._budget.say(f"trying r = {sum(ranks)}")
            found = self._candidate(source, miss, closed=bool(setting.closures))
            if found.outcome.error > self._goal and self._may_close and not setting.closures:
                found = min(
                    found, self._candidate(source, miss, True), key=lambda own: own.outcome.error
                )
                setting = found.setting
            error, least = found.outcome.error, best.outcome.error if best else math.inf
            stalled = 0 if error < _WORTHWHILE * least else stalled + 1
            best = found if best is None or not stalled or error <= self._goal else best
            if error <= self._goal or self._budget.left <= 0:
                break
            miss *= float(np.clip(self._goal / error, _LARGEST_CUT, _SMALLEST_CUT))
        assert best
        return best

    def _projected(self, source: Decomposition, miss: float, closed: bool) -> ProjectedForm:
        spaces = Spaces(source, miss, follows_error=not closed)
        self._budget.charge(_PROJECTION * self._form.size * spaces.trial.shape[1])
        return ProjectedForm(spaces, source.runs, _SAMPLING_SHARE * miss, self._seed)

    def _candidate(self, source: Decomposition, miss: float, closed: bool) -> Candidate:
        projected = self._projected(source, miss, closed)
        spaces, chosen, corrections = projected.spaces, [], {}
        if not closed:
            table = projected.table()
            return Candidate(Setting(miss), spaces, table, self._left_out.outcome(spaces, table))
        outcomes: list[Outcome] = []
        for stride in sorted({1, self._stride}):
            closure = Closure(projected, source.runs, stride)
            tries = {
                own: self._left_out.outcome(spaces, projected.table(closure.fitted(*own)), stride)
                for own in _CLOSURES
            }
            # Of those that do about as well, the one that changes the equation least.
            least = min(own.error for own in tries.values())
            option = next(own for own in _CLOSURES if tries[own].error <= 1.15 * least)
            if not outcomes or tries[option].error <= max(self._tolerance, 1.3 * outcomes[0].error):
                chosen.append((stride, *option))
                outcomes.append(tries[option])
                corrections |= closure.fitted(*option)
        worst = max(outcomes, key=lambda own: own.error)
        outcome = worst._replace(checks=[check for own in outcomes for check in own.checks])
        return Candidate(
            Setting(miss, tuple(chosen)), spaces, projected.table(corrections), outcome
        )

    def _further_cases(self, best: Candidate) -> list[Case]:
        """Those whose estimate is worst, if the model misses runs, or doubts some of its range."""
        form, count = self._form, max(len(self.runs) // 2, 3)
        affordable = int((self._budget.left - 0.3 * self._budget.seconds) / self._solve_seconds)
        if not (form.parameters or form.inputs) or affordable < 2:
            return []
        probes = [next(self._cases) for _ in range(max(_PROBES, 2 * count))]
        errors = self._estimates(best, probes)
        if (
            best.outcome.error <= self._goal
            and (errors > self._tolerance).mean() <= _DOUBTFUL_SHARE
        ):
            return []
        if self._given and not self._agrees_with_the_runs():
            return []
        count = min(count, affordable)
        worst = np.argsort(-errors, kind="stable")[: count // 2]
        # The others stay well spread, and so can still be left out fairly.
        return [
            probes[i]
            for i in [*worst, *np.setdiff1d(np.arange(len(probes)), worst)[: count - len(worst)]]
        ]

    def _estimates(self, best: Candidate, probes: list[Case]) -> Floats:
        form, steps = self._form, self._steps if self._form.dt else 1
        if not int(best.table["errors"]) or not best.outcome.checks:
            return np.zeros(len(probes))
        assert steps
        times = (form.dt or 1) * np.arange(steps + 1)
        rows = np.reshape([[*case.parameters.values()] for case in probes], (len(probes), -1))
        inputs = np.array(
            [step_inputs(form.inputs, case.inputs, times, form.dt or 1, steps) for case in probes]
        )
        defects = run_cases(
            best.table, form.dt or 1, rows, inputs, np.array([steps]), False
        ).defects
        factor = np.median(
            [check.error / (check.defect.size + 1e-12) for check in best.outcome.checks]
        )
        return np.asarray(np.nan_to_num(min(factor, 3) * defects, nan=np.inf))

    def _agrees_with_the_runs(self) -> bool:
        """Whether the equation's own solver gives the first run."""
        form, run = self._form, self.runs[0]
        if not self._mismatch:
            self._budget.say("comparing the equation with the frames")
            self._budget.charge(self._solve_seconds)
            inputs = {name: run.inputs[:, 1, n] for n, name in enumerate(form.inputs)}
            for n, name in enumerate(form.inputs):
                if not np.array_equal(*run.inputs[..., n].T):
                    inputs[name] = np.append(run.inputs[0, 0, n], inputs[name])
            parameters = dict(zip(form.parameters, run.parameters.tolist(), strict=True))
            solved = _solved(
                (self._equation, Case(parameters, inputs, int(run.steps[-1]) if form.dt else None))
            )
            self._mismatch = math.inf
            if not isinstance(solved, DivergenceError):
                frames = Recording.of(form, solved, "a run").frames[run.steps * bool(form.dt)]
                self._mismatch = field_error(form, frames, run.frames) + 1e-300
        return self._mismatch <= self._goal / 2

    def _finished(self, best: Candidate) -> Model:
        self._budget.say("projecting on all runs")
        closures, source = best.setting.closures, Decomposition(self._form, self.runs)
        projected, corrections = self._projected(source, best.setting.miss, bool(closures)), {}
        for stride, *option in closures:
            corrections |= Closure(projected, self.runs, stride).fitted(*option)  # type: ignore[arg-type]
        spaces, table, stride = (
            projected.spaces,
            projected.table(corrections),
            closures[-1][0] if closures else 1,
        )
        if not self._left_out.outcome(spaces, table, stride).error <= max(
            1.5 * best.outcome.error, self._goal
        ):
            spaces, table = best.spaces, best.table  # which was validated as it is
        model = model_of(spaces, table, self.runs, best.outcome.checks, stride)
        model.validation = self._validation(best)
        return model

    def _validation(self, best: Candidate) -> Validation:
        form, error, spaces, (kept, left_out) = (
            self._form,
            best.outcome.error,
            best.spaces,
            self._split(),
        )
        modes, mean = (
            spaces.trial[: form.field_size, : spaces.latents],
            spaces.mean[: form.field_size],
        )
        fit = max(
            field_error(form, mean + spaces.coordinates(r.frames) @ modes.T, r.frames)
            for r in left_out
        )
        alike = [
            [o for o in kept[:16] if np.array_equal(o.steps, run.steps)] for run in left_out[:3]
        ]
        nearest = [
            min(field_error(form, o.frames, r.frames) for o in own)
            for r, own in zip(left_out, alike, strict=False)
            if own
        ]
        verb = (
            f"misses runs that it has not seen by {error:.2%}"
            if math.isfinite(error)
            else "diverges on runs that it has not seen"
        )
        summary = f"The model {verb if len(self.runs) > 1 else f'misses its only run by {error:.2%}'}, where {self._tolerance:.2%} was asked."
        if made := len(self.runs) - self._given:
            summary += f" It solved {made} runs itself."
        if error > self._tolerance:
            cause = f"The modes fit them to {fit:.2%}. Allow more time with max_seconds, or narrow the ranges."
            if self._given and not self._agrees_with_the_runs() and self._mismatch > error / 2:
                how = (
                    f"differs from runs[0] by {self._mismatch:.2%}"
                    if math.isfinite(self._mismatch)
                    else "diverges"
                )
                cause = f"The equation does not match the runs: its own solution {how}. Check dt, the integrator, the inputs and the frames' noise."
            summary += f" {cause}"
        baselines = {"nearest_run": max(nearest, default=math.inf), "pod": fit, "linear": error}
        return Validation(
            error, self._tolerance, error <= self._tolerance, baselines, None, summary
        )


def _solved(job: tuple[Solvable, Case]) -> Snapshots | DivergenceError:
    equation, (parameters, inputs, steps) = job
    try:
        return equation.solve(parameters, inputs, steps=steps)
    except DivergenceError as error:
        return error
