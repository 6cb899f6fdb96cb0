"""From frames alone to a model that steps: a map whose structure is chosen on replays of runs that
were left out."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..base import Policy, Table, descend, evenly_drawn, search
from ..data import (
    UNSEEN,
    Model,
    Readout,
    Snapshots,
    layout_of,
    least_ranges,
    output_error,
    run_cases,
    validation_of,
)
from ..projection import (
    AffineSpace,
    Features,
    Inference,
    JointModes,
    LatentRun,
    Map,
    Structure,
    TrueOutputs,
)
from .budget import Budget
from .equation_model import linear_field, model_of
from .folds import inner_runs
from .left_out import LeftOut, Outcome
from .recorded import recorded

_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 48)
# For each kind of features, the leading latents that may enter.
_COUNTS = {
    "quadratic": (0, 1, 2, 3, 4, 6, 8, 12),
    "cubic": (1, 2, 3, 4, 5, 6),
    "tanh": (2, 4, 6, 8),
}
# A wide search tries these features and ranks on one fold, and goes on from so many of the best.
_WIDE_FEATURES = (
    ("cubic", 4),
    ("tanh", 4),
    ("quadratic", 8),
    ("cubic", 6),
    ("tanh", 8),
    ("cubic", 2),
)
_WIDE_RANKS, _FINALISTS = (8, 16, 24), 5
# Each of its ridges comes with the share of q that is kept.
_WIDE_RIDGES = ((1e-8, 1), (1e-6, 1), (1e-6, 0))
# It may take this share of what is left of the budget.
_WIDE_SHARE = 0.5
_RIDGES = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
_NONLINEAR_RIDGES = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)
_MOST_FOLDS, _MOST_SWEEPS, _MOST_TERMS = 4, 3, 700
# Structures are tried from the simplest on, and each must clearly lower the error.
_POLICY = Policy(goal=0, worthwhile=0.93)
# Below this share of the tolerance, no further setting is tried.
_AMPLE = 0.25
# If no run can be left out, this share of each is fitted.
_FITTED_SHARE = 0.7
# A map must stay within so many times the runs' reach, when their inputs repeat so many times.
_REACH, _REPEATS = 20, 4
# Nominal seconds of a regression, for each row and squared feature.
_REGRESSION = 2e-10
# The nominal seconds of any fit, however small.
_FIT_OVERHEAD = 0.003
_FIRST_RANKS = (3, 8, 16)


class ProjectedFold(NamedTuple):
    """The principal axes of the runs that are kept, their paths on those, and the others."""

    space: AffineSpace
    kept: list[LatentRun]
    left_out: list[int]


class DynamicsSearch:
    def __init__(
        self, runs: Sequence[Snapshots], readout: Readout | None, tolerance: float, budget: Budget
    ) -> None:
        budget.say("decomposing the runs")
        self._form, self._runs = recorded(runs, readout)
        self._layout = None if runs[0].fields else layout_of(runs[0])
        self._tolerance, self._budget = tolerance, budget
        self._modes, self._inference = JointModes(self._form, self._runs), Inference(self._form)
        self._outputs, count = TrueOutputs(self._form), len(runs)
        self._true = [self._outputs.of(run) for run in self._runs]
        self._least_ranges = least_ranges(np.vstack(self._true), is_steady=False)
        whole = self._modes.basis(
            AffineSpace(np.zeros(size := self._modes.paths[0].shape[1]), np.eye(size))
        )
        weights = readout.matrix(len(whole.mean)) if readout else np.zeros((0, len(whole.mean)))
        self._reading = weights @ whole.modes, weights @ whole.mean
        self._values = [
            len({*values}) for values in zip(*(run.parameters for run in self._runs), strict=True)
        ]
        self._leaves_runs_out = count > 2 or (count == 2 and max(self._values, default=1) == 1)
        if self._leaves_runs_out:
            inner = inner_runs(self._runs)
            groups = np.array_split(
                inner[evenly_drawn(len(inner), 3 * _MOST_FOLDS)], min(len(inner), _MOST_FOLDS)
            )
            self._folds = [
                self._fold(np.setdiff1d(range(count), group).tolist(), group.tolist())
                for group in groups
            ]
        else:
            self._folds = [self._fold(range(count), range(count), _FITTED_SHARE)]
        self._score = cache(self._scored)

    def _fold(
        self, kept: Sequence[int], left_out: Sequence[int], share: float = 1
    ) -> ProjectedFold:
        paths = [(path := self._modes.paths[n])[: math.ceil(share * len(path))] for n in kept]
        space = AffineSpace.principal(paths)
        steps = [
            LatentRun((path - space.centre) @ space.axes, self._runs[n])
            for path, n in zip(paths, kept, strict=True)
        ]
        return ProjectedFold(space, steps, list(left_out))

    def _table(self, fold: ProjectedFold, main: Map, twin: Map | None = None) -> Table:
        (centre, axes), (slopes, offsets), rank = fold.space, self._reading, main.structure.rank
        outputs = np.column_stack([slopes @ axes[:, :rank], offsets + slopes @ centre])
        moments = self._modes.moments(fold.space.leading(rank)) if twin else np.zeros((1, rank + 1))
        return self._inference.table(main, twin, outputs, moments)

    def _scored(self, structure: Structure, folds: int | None = None) -> float:
        """The average of the worst and the mean error on the runs left out, in so many folds."""
        errors, size = [], self._inference.size(structure) + structure.rank
        for fold in self._folds[:folds]:
            table = self._table(fold, self._inference.fitted(structure, fold.kept))
            self._budget.charge(
                _FIT_OVERHEAD + _REGRESSION * sum(len(each.q) for each in fold.kept) * size**2
            )
            errors += [self._replay_error(fold, table, number) for number in fold.left_out]
            if not np.isfinite(errors).all():
                return math.inf
        return float(max(errors) + np.mean(errors)) / 2

    def _replay_error(self, fold: ProjectedFold, table: Table, number: int) -> float:
        run, true, (centre, axes) = self._runs[number], self._true[number], fold.space
        inputs = np.tile(run.inputs, (1, _REPEATS, 1, 1))
        steps = np.append(run.steps, _REPEATS * run.steps[-1])
        found = run_cases(table, self._form.dt or 1, run.parameters[None], inputs, steps, True)
        q, outputs = found.latents[0], found.outputs[0, :-1]
        if not np.abs(q[-1]).max() < _REACH * max(np.abs(each.q).max() for each in fold.kept):
            return math.inf
        fields = self._modes.error(number, centre + q[:-1] @ axes[:, : q.shape[1]].T)
        return max(fields, output_error(outputs, true, self._least_ranges))

    def _choices(self, kind: str = "quadratic") -> dict[str, Sequence[Any]]:
        top = min(fold.space.axes.shape[1] for fold in self._folds)
        fewest = min((n for n in self._values if n > 1), default=1)
        is_sampled = any(np.ptp(run.inputs, axis=1).any() for run in self._runs)
        return {
            "theta": (0.5, 0.0, 1.0) if is_sampled else (0.5,),
            "degree": range(
                min(fewest > 1, 1), min(max(fewest - self._leaves_runs_out, min(fewest, 2)), 4)
            ),
            "logarithmic": (False, True) if fewest > 2 else (False,),
            "delay": (False, True),
            "bilinear": (False, True) if self._form.inputs else (False,),
            "features": [Features(kind, count) for count in _COUNTS[kind]],
            "modulated": (False, True) if self._form.inputs or fewest > 1 else (False,),
            "rank": sorted({min(rank, top) for rank in _RANKS}),
            "kept": (1, 0),
            "ridge": _RIDGES,
            "nonlinear_ridge": _NONLINEAR_RIDGES,
        }

    def _affordable(self, structures: Iterable[Structure]) -> list[Structure]:
        """The distinct structures with few enough terms, and no more features than latents."""
        found = []
        for structure in structures:
            kind, count = structure.features
            found.append(structure._replace(features=Features(kind, min(count, structure.rank))))
        return [each for each in dict.fromkeys(found) if self._inference.size(each) <= _MOST_TERMS]

    def _variants(self, structure: Structure, name: str) -> list[Structure]:
        values = self._choices(structure.features.kind)[name]
        return self._affordable(structure._replace(**{name: value}) for value in values)

    def _search(self) -> Structure:
        """The best structure, by descent from a few linear maps.

        If that misses, many nonlinear ones are tried too, since those often hold only where several
        settings are right at once.
        """
        choices = self._choices()
        ranks = {min(rank, choices["rank"][-1]) for rank in _FIRST_RANKS}
        starts = [
            Structure(r, Features(), delay, choices["degree"][0], ridge=ridge, kept=kept)
            for r in sorted(ranks)
            for delay in (False, True)
            for ridge, kept in ((1e-10, 1), (1e-6, 1), (1e-4, 0))
        ]
        best = self._descended(search(starts, self._score, _POLICY))
        if self._score(best) > self._tolerance / 2 and (finalists := self._finalists(best)):
            nonlinear = self._descended(min(finalists, key=self._score))
            best = search([best, nonlinear], self._score, _POLICY)
        return best

    def _finalists(self, best: Structure) -> list[Structure]:
        choices, reserve = self._choices(), (1 - _WIDE_SHARE) * self._budget.left
        plain = best._replace(degree=choices["degree"][0], logarithmic=False)
        plain = plain._replace(bilinear=choices["bilinear"][-1])
        settings = _WIDE_RANKS, choices["delay"], _WIDE_RIDGES
        tried, scores = itertools.product(choices["modulated"], _WIDE_FEATURES, *settings), {}
        for structure in self._affordable(
            plain._replace(
                rank=min(rank, choices["rank"][-1]),
                features=Features(*features),
                delay=delay,
                ridge=ridge,
                nonlinear_ridge=ridge,
                kept=kept,
                modulated=modulated,
            )
            for modulated, features, rank, delay, (ridge, kept) in tried
        ):
            if self._budget.left > reserve:
                self._budget.say(f"trying {structure.features.kind} dynamics")
                scores[structure] = self._scored(structure, 1)
        return sorted(scores, key=scores.__getitem__)[:_FINALISTS]

    def _descended(self, start: Structure) -> Structure:
        def line(name: str, best: Structure) -> list[Structure]:
            self._budget.say(f"fitting dynamics, r = {best.rank}")
            is_open = self._budget.left > 0 and self._score(best) > _AMPLE * self._tolerance
            return self._variants(best, name) if is_open else []

        lines = [partial(line, name) for name in self._choices()]
        return descend(start, lines, self._score, _POLICY, _MOST_SWEEPS)

    def _twin(self, main: Structure) -> Structure:
        """A structure that does about as well, with more modes and other terms, so it errs
        otherwise."""
        choices = self._choices()
        rank = min(main.rank + max(main.rank // 3, 2), choices["rank"][-1])
        kind, count = main.features
        more = 2 if kind == "quadratic" else 1
        twin = main._replace(rank=rank, features=Features(kind, min(count + more, rank)))
        if main.degree:
            other = main.degree + 1 if main.degree + 1 in choices["degree"] else main.degree
            twin = twin._replace(
                degree=other, logarithmic=main.logarithmic != (other == main.degree)
            )
        for name in ("nonlinear_ridge", "ridge"):
            twin = min([twin, *self._variants(twin, name)], key=self._score)
        return twin if math.isfinite(self._score(twin)) else main._replace(ridge=100 * main.ridge)

    def _with_twin(self, fold: ProjectedFold, main: Structure, twin: Structure) -> Table:
        return self._table(
            fold,
            self._inference.fitted(main, fold.kept),
            self._inference.fitted(twin, fold.kept, 1),
        )

    def model(self) -> Model:
        main, outcomes, fits, nearest = self._search(), [], [], []
        twin = self._twin(main)
        for fold in self._folds:
            space = fold.space.leading(main.rank)
            left_out = LeftOut(self._outputs, [self._runs[n] for n in fold.left_out], self._runs)
            outcomes.append(
                left_out.outcome(self._modes.basis(space).states, self._with_twin(fold, main, twin))
            )
            nearest.append(left_out.nearest_run_error([each.run for each in fold.kept]))
            fits += [
                self._modes.error(n, space.projected(self._modes.paths[n])) for n in fold.left_out
            ]
        whole = self._fold(range(len(self._runs)), ())
        basis = self._modes.basis(whole.space.leading(main.rank))
        table = self._with_twin(whole, main, twin)
        replayed = LeftOut(self._outputs, self._runs[:_MOST_FOLDS], self._runs)
        if not math.isfinite(replayed.outcome(basis.states, table).error):
            outcomes.append(Outcome(math.inf, math.inf, []))
        error = max(outcome.error for outcome in outcomes)
        checks = (
            [check for outcome in outcomes for check in outcome.checks]
            if math.isfinite(error)
            else []
        )
        latents = [each.q[:, : main.rank] for each in whole.kept]
        field = linear_field(self._form, basis)
        model = model_of(self._form, field, table, self._runs, checks, 1, latents, self._layout)
        model.settings["dynamics"] = main._asdict() | {"features": [*main.features]}
        baselines = {"nearest_run": max(nearest), "pod": max(fits), "linear": error}
        model.validation = validation_of(
            error,
            self._tolerance,
            baselines,
            "Its dynamics are fitted to the frames.",
            self._cause(error, max(fits)) if error > self._tolerance else "",
            runs=UNSEEN if self._leaves_runs_out else "runs whose ends it has not seen",
        )
        return model

    def _cause(self, error: float, fit: float) -> str:
        starts = np.array([path[0] for path in self._modes.paths])
        if np.ptp(starts, axis=0).max() > error and max(self._values, default=1) == 1:
            return (
                "The runs start in unlike states. Start them alike, or name what sets "
                "them apart as a parameter."
            )
        return (
            f"Its modes fit them to {fit:.2%}, noise included. Add runs, with inputs "
            "that vary more, or save frames more often."
        )
