"""For things that travel: a nonlinear decoder and a learned rate, validated on runs left out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, Policy, Table, evenly_drawn, same, search
from ..data import Check, Model, Recording, Validation, validation_of
from ..decoders import Decoder
from ..forms import TracedForm
from ..io.layout import Layout
from ..projection import Doubts, LearnedRate, TrueOutputs
from .budget import Budget
from .equation_model import model_of, points_of
from .equation_runs import EquationRuns
from .folds import Fold, folds_of, inner_runs
from .left_out import LeftOut, Outcome, by_component, field_error
from .manifolds import Chart, Fitted, Manifold, NeuralManifold, RadialManifold

FEWEST_FRAMES, FEWEST_RUNS = 30, 3
# So many of a model's own runs are replayed, and measure its decoder's fit.
_REPLAYED_RUNS = 3
# A search whose first tries are so many times worse than its rival is given up.
_HOPELESS = 1.5
# More than so many modes that still miss this share of the tolerance are no use.
_MANY_MODES, _LARGEST_TAIL = 100, 0.4
# An error so many times that of the fields lies in the outputs.
_OF_THE_OUTPUTS = 3
# The defect for each duration beyond the trained one: with a clock, which no twin doubts, or none.
_LATENESS = {True: 2.0, False: 0.2}
# The same for a parameter that changes within a run, by half of its range. No run showed that.
_CHANGE = 0.5
# Further runs are solved until this share of the tolerance is met, or they no longer lower the
# error to this share. Of each, so many values are kept, but at least so many frames.
_GOAL, _WORTHWHILE, _KEPT_VALUES, _KEPT_FRAMES = 0.8, 0.85, 10_000_000, 100
# So many are solved at first, beside runs that were given; and never for more of the budget.
_FIRST_RUNS, _SOLVING_SHARE = 7, 0.6
# So many runs for each parameter are solved at once, if they take this share of the budget.
_RUNS_PER_PARAMETER, _CHEAP = 12, 0.1
# The frames in which a decoder's fit is measured, and in which a cycle is looked for.
_CHECKED_FRAMES, _CYCLE_FRAMES = 24, 400
# On the runs left out, the steady parts of a defect are so many times its twin's part.
_ABOVE_NOISE = 1.5
# This share of their least error is taken to stay, however close the runs are.
_STEADY_SHARE = 0.6


class Learned(NamedTuple):
    """A decoder and a learned rate of all runs, with their errors on runs that were left out."""

    field: Decoder
    latents: list[Floats]
    table: Table
    checks: list[Check]
    error: float
    fit: float
    baselines: dict[str, float]

    def validation(self, tolerance: float, more: str = "") -> Validation:
        kind = f"Its rate is learned from the runs, on {self.field.latent_dim} latents."
        cure = f"It fits its own runs to {self.fit:.2%}. Add runs between those."
        return validation_of(
            self.error,
            tolerance,
            self.baselines,
            kind,
            more,
            cure if self.error > tolerance else "",
        )


class FittedFold(NamedTuple):
    fitted: Fitted
    rate: LearnedRate
    doubts: Doubts
    unseen: LeftOut


class ErrorModel(NamedTuple):
    """The error on runs left out, as hypot(least, per_gap * gap)."""

    least: float
    per_gap: float
    factor: float
    """By which the defect's steady parts grow, so that the twin's own errors do not drown them."""


def can_learn(form: TracedForm, runs: Sequence[Recording]) -> bool:
    are_whole = all(not run.steps[0] and len(run.steps) >= FEWEST_FRAMES for run in runs)
    return bool(form.dt and are_whole and len(runs) >= FEWEST_RUNS)


def is_cyclic(run: Recording) -> bool:
    """Whether it has come near its last state at least twice before, and left it again."""
    frames = run.evenly(_CYCLE_FRAMES).frames
    gaps = np.array([np.linalg.norm(frame - frames[-1]) for frame in frames])
    # Near or far. Frames in a band between count as neither, so that jitter is no cycle.
    sides = np.sign(gaps - gaps.max() / 2)[np.abs(gaps - gaps.max() / 2) > gaps.max() / 8]
    return int(np.count_nonzero(np.diff(sides) < 0)) > 2


class LearnedSearch:
    def __init__(
        self, form: TracedForm, runs: Sequence[Recording], tolerance: float, budget: Budget
    ) -> None:
        self._form, self.runs = by_component(form, runs[0]), list[Recording]()
        self.add(runs)
        self._tolerance, self._budget, self._outputs = tolerance, budget, TrueOutputs(form)
        self._chart: Chart | None = None
        self.needs_many_modes, self._phases = False, list[Floats]()
        self._suits_a_network = len(form.fields) == 1 and form.parameters and not form.inputs

    def add(self, runs: Iterable[Recording]) -> None:
        """Adds the runs that are new. A copy of one would spoil leaving it out."""
        for run in runs:
            known = ((other.parameters, other.inputs) for other in self.runs)
            if not any(same((run.parameters, run.inputs), each) for each in known):
                self.runs.append(run)

    def radial(self, rival: float) -> Learned | None:
        """The model on a radial manifold, or None if it has no hope against the `rival`'s error."""
        if len(self.runs) < FEWEST_RUNS:
            return None
        manifold = RadialManifold(self._form, self.runs, self._tolerance, self._budget)
        self.needs_many_modes, folds = manifold.count > _MANY_MODES, folds_of(self.runs)
        self._phases, self._pod_error = manifold.phases, manifold.pod_error
        is_beyond = self._suits_a_network and manifold.tail > _LARGEST_TAIL * self._tolerance
        if manifold.tail > rival or (is_beyond and self.needs_many_modes):
            return None
        if not manifold.choose_chart(folds, _HOPELESS * rival, self._chart):
            return None
        self._chart = manifold.chart
        return self._validated(manifold, folds)

    def or_neural(self, found: Learned | None, seed: int, device: str | None) -> Learned | None:
        """A network of x gets its turn where even many modes have missed the tolerance. It would
        not cure an error that lies in the outputs."""
        fields = max(check.error for check in found.checks) if found and found.checks else math.inf
        is_settled = found and not self._tolerance < found.error < _OF_THE_OUTPUTS * fields
        if is_settled or not (self.needs_many_modes and self._suits_a_network):
            return found
        folds = folds_of(self.runs)
        manifold = NeuralManifold(self._form, self.runs, self._phases, self._budget, seed, device)
        return best_of(found, self._validated(manifold, [folds[len(folds) // 2]]))

    def _states(self, field: Decoder, latents: Floats) -> Floats:
        return field.decode(points_of(self._form), latents).reshape(len(latents), -1)

    def _trial(self, manifold: Manifold, kept: Indices, left_out: Indices) -> FittedFold:
        fitted = manifold.fitted(kept)
        rate = LearnedRate(self._form, fitted.paths, fitted.settings)
        return FittedFold(
            fitted,
            rate,
            self._doubts(fitted),
            LeftOut(self._outputs, [self.runs[n] for n in left_out], self.runs),
        )

    def _outcome(self, trial: FittedFold, table: Table) -> Outcome:
        return trial.unseen.outcome(partial(self._states, trial.fitted.field), table)

    def _validated(self, manifold: Manifold, folds: Sequence[Fold]) -> Learned | None:
        """The error is that of the innermost runs. One at an edge only shows how it grows."""
        trials = [self._trial(manifold, *fold) for fold in folds]
        if not (sizes := self._sizes(trials)):
            return None
        outcomes = [self._outcome(trial, self._table(trial, sizes)) for trial in trials]
        inner = set(inner_runs(self.runs).tolist())
        counted = [
            result
            for result, (_, left_out) in zip(outcomes, folds, strict=True)
            if inner & {*left_out}
        ]
        everything = np.arange(len(self.runs))
        whole = self._trial(manifold, everything, evenly_drawn(len(self.runs), _REPLAYED_RUNS))
        replayed = self._outcome(whole, table := self._table(whole, sizes))
        error = max(each.error for each in (*(counted or outcomes), replayed))
        if not math.isfinite(error):
            return None
        checks = [check for outcome in outcomes for check in outcome.checks]
        nearest = trials[0].unseen.nearest_run_error([self.runs[n] for n in folds[0].kept])
        baselines = {"nearest_run": nearest, "pod": self._pod_error(whole.fitted.field.latent_dim)}
        return Learned(*whole.fitted[:2], table, checks, error, whole.doubts.fit, baselines)

    def _sizes(self, trials: Sequence[FittedFold]) -> ErrorModel | None:
        """The error model of these folds, or None if a run diverges."""
        found = []
        for fitted, rate, doubts, unseen in trials:
            table = rate.table(fitted.field.latent_dim, None, doubts._replace(fit=0))
            if not (checks := unseen.outcome(partial(self._states, fitted.field), table).checks):
                return None
            pairs = zip(checks, unseen.runs, strict=True)
            found += [
                (check.error, check.defect.size, rate.gap(run.parameters)) for check, run in pairs
            ]
        errors, twins, gaps = np.transpose(found)
        least = max(_STEADY_SHARE * errors.min(), *(trial.doubts.fit for trial in trials))
        per_gap = math.sqrt(np.mean((errors**2 - least**2).clip(0) / gaps**2))
        return ErrorModel(
            least, per_gap, max(_ABOVE_NOISE * np.median(twins / (errors + 1e-12)), 1)
        )

    def _table(self, trial: FittedFold, sizes: ErrorModel) -> Table:
        fitted, rate, doubts, _ = trial
        reading = None
        if self._form.outputs.size:
            reading = rate.reading(
                [self._outputs.of(path.run) for path in fitted.paths], fitted.scales
            )
        steady = (sizes.factor * each for each in (sizes.least, sizes.per_gap, *doubts[3:]))
        return rate.table(fitted.field.latent_dim, reading, Doubts(doubts.gain, *steady))

    def _doubts(self, fitted: Fitted) -> Doubts:
        """The decoder's error on runs that it has seen, and how far a unit of q moves the field."""
        fits, gains = [], []
        for n in evenly_drawn(len(fitted.paths), _REPLAYED_RUNS):
            q, run = fitted.latents[n], fitted.paths[n].run
            some = np.linspace(0, len(q) - 2, _CHECKED_FRAMES).astype(int)
            frames = run.frames[some]
            step = np.linalg.norm(q[some + 1] - q[some]) / len(some) ** 0.5
            fits.append(field_error(self._form.fields, self._states(fitted.field, q[some]), frames))
            gains.append(field_error(self._form.fields, run.frames[some + 1], frames) / (step or 1))
        return Doubts(
            float(np.mean(gains)), float(np.mean(fits)), 0, _LATENESS[fitted.has_clock], _CHANGE
        )


def best_of(*found: Learned | None) -> Learned | None:
    return min(filter(None, found), key=lambda each: each.error, default=None)


def learned_model(
    form: TracedForm,
    runs: Sequence[Recording],
    found: Learned,
    tolerance: float,
    layout: Layout | None,
    more: str = "",
) -> Model:
    model = model_of(form, found.field, found.table, runs, found.checks, 1, found.latents, layout)
    model.validation = found.validation(tolerance, more)
    return model


def learned_of_equation(
    solved: EquationRuns, tolerance: float, budget: Budget, seed: int, device: str | None
) -> Model | None:
    """A learned rate for an equation, which solves further runs for as long as they help."""
    learning, counts = LearnedSearch(solved.form, solved.all, tolerance, budget), [0]
    frames = max(_KEPT_VALUES // solved.form.field_size, _KEPT_FRAMES)

    def solve_more(most: int) -> bool:
        counts.append(
            min(most, int(_SOLVING_SHARE * budget.left / solved.seconds)) * solved.can_vary
        )
        more = solved.solved(solved.new_cases(counts[-1]), budget)
        learning.add(run.evenly(frames) for _, run in more)
        return counts[-1] > 0

    # Given runs often lie on a grid, and leaving one of those out says little of what lies between.
    cheap = min(
        _RUNS_PER_PARAMETER * len(solved.form.parameters), _CHEAP * budget.left / solved.seconds
    )
    solve_more(max(_FIRST_RUNS * bool(solved.given), int(cheap) - len(learning.runs)))

    def with_more_runs() -> Iterator[Learned | None]:
        yield (found := learning.radial(math.inf))
        while found and found.fit < _GOAL * tolerance and solve_more(len(learning.runs)):
            yield (found := learning.radial(math.inf))

    policy = Policy(_GOAL * tolerance, _WORTHWHILE, patience=1, tolerance=0)
    best = search(with_more_runs(), lambda found: found.error if found else math.inf, policy)
    best = learning.or_neural(best, seed, device)
    made = sum(counts) + len(solved.all) - solved.given
    more = f"It solved {made} runs itself." * bool(made)
    return best and learned_model(solved.form, learning.runs, best, tolerance, None, more)
