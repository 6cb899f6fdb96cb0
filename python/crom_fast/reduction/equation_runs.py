"""The full-order runs of an `Equation`: those that were given, and those that a search asks for."""

import itertools
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from ..base import DivergenceError, InputError, evenly_drawn
from ..data import Recording, Snapshots, Solvable, signals_of, traced_form
from .budget import Budget
from .excitation import Case, cases, with_waves
from .folds import split
from .left_out import field_error

# Nominal seconds for each unknown: of a step, and of a steady solve.
_STEP, _STEADY_SOLVE = 3e-7, 2e-5
# This share of the budget is never spent on runs.
_RESERVE = 0.3


class EquationRuns:
    def __init__(
        self,
        equation: Solvable,
        given: Sequence[Snapshots],
        budget: Budget,
        seed: int,
        executor: Executor | None,
    ) -> None:
        self._equation, self._budget, self._executor = equation, budget, executor
        self.form = form = traced_form(equation)
        self.all = [Recording.of(form, run, f"runs[{n}]") for n, run in enumerate(given)]
        self.given, self._extremes = len(given), set[Recording]()
        ends = [self.all[i] for i in evenly_drawn(len(given), 2)]
        states = [(r.scalars(form, int(r.steps[-1])), r.frames[-1].astype(float)) for r in ends]
        traced_form(equation, states)
        self.steps = form.steps or max((int(run.steps[-1]) for run in self.all), default=0)
        if form.dt and not self.steps:
            raise InputError(
                "the equation does not say how long a run is. Pass it steps, or pass runs."
            )
        self.stride = math.gcd(*(int(step) for run in self.all for step in run.steps)) or 1
        self._cases = cases(form, self.steps if form.dt else None, seed)
        self._rng = np.random.default_rng(seed)
        self.seconds = form.size * (_STEP * self.steps if form.dt else _STEADY_SOLVE)
        if not given or (len(given) < 3 and self.can_vary):
            self.solve(self.new_cases(self._first_count))

    @property
    def can_vary(self) -> bool:
        return bool(self.form.parameters or self.form.inputs)

    @property
    def _first_count(self) -> int:
        parameters, inputs = len(self.form.parameters), len(self.form.inputs)
        wanted = 2 * parameters + inputs + 3 if self.form.dt else 6 * parameters + 6
        return wanted if self.can_vary else 1

    @property
    def affordable(self) -> int:
        """How many more may be solved."""
        seconds = self._budget.left - _RESERVE * self._budget.seconds
        return int(seconds / self.seconds) if self.can_vary else 0

    def new_cases(self, count: int) -> list[Case]:
        return list(itertools.islice(self._cases, count))

    def new_probes(self, count: int) -> list[Case]:
        """Every other one has inputs of a kind that the runs have not."""
        probes = self.new_cases(count)
        probes[1::2] = [with_waves(self.form, case, self._rng) for case in probes[1::2]]
        return probes

    def solve(self, spread: Sequence[Case], extremes: Sequence[Case] = ()) -> None:
        """The `extremes` are never left out. A case whose solution diverges is dropped."""
        for number, run in self.solved([*spread, *extremes], self._budget):
            self.all.append(run.thinned(self.stride))
            self._extremes.update(self.all[-1:] if number >= len(spread) else ())

    def solved(self, cases: Sequence[Case], budget: Budget) -> Iterator[tuple[int, Recording]]:
        """The runs that do not diverge, each with its case's number. They are not kept."""
        jobs = [(self._equation, case) for case in cases]
        results, failure = (self._executor.map if self._executor else map)(_solved, jobs), None
        for number, result in enumerate(results):
            budget.charge(self.seconds)
            budget.say(f"solving run {number + 1} of {len(jobs)}")
            if isinstance(result, DivergenceError):
                failure = result
            else:
                yield number, Recording.of(self.form, result, "a run")
        if failure and not self.all:
            raise failure

    def split(self) -> tuple[list[Recording], list[Recording]]:
        """The runs to keep, and those to leave out."""
        return split([run for run in self.all if run not in self._extremes], self.all)

    @cached_property
    def mismatch(self) -> float:
        """The error of the equation's own solution, against the first run that was given."""
        if not self.given:
            return 0.0
        form, run = self.form, self.all[0]
        self._budget.say("comparing the equation with the frames")
        self._budget.charge(self.seconds)
        parameters = dict(zip(form.parameters, run.parameters.tolist(), strict=True))
        steps = int(run.steps[-1]) if form.dt else None
        solved = _solved(
            (self._equation, Case(parameters, signals_of(form.inputs, run.inputs), steps))
        )
        if isinstance(solved, DivergenceError):
            return math.inf
        frames = Recording.of(form, solved, "a run").frames[run.steps * bool(form.dt)]
        return field_error(form.fields, frames, run.frames)


def _solved(job: tuple[Solvable, Case]) -> Snapshots | DivergenceError:
    equation, (parameters, inputs, steps) = job
    try:
        return equation.solve(parameters, inputs, steps=steps)
    except DivergenceError as error:
        return error
