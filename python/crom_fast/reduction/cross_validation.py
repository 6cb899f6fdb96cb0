"""The runs that `reduce` was given, their decomposition, and which of them it leaves out."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..base import NO_MOTION, Floats, Indices, InputError, evenly_drawn, evenly_spaced
from ..data import Model, Predictor, Snapshots, Truth, form_of, resampled
from ..decoders import LinearField
from ..forms import proposed_runs
from ..hyperreduction import TermSnapshots, can_simulate, rules
from ..projection import AffineSpace
from ..training import Pod, TrainingData, assessed_model
from .budget import Budget
from .folds import Fold

# The rank of the decomposition, as far as memory allows.
_HIGHEST_RANK, _LOWEST_TOP_RANK = 128, 16
# A fold's modes must be far fewer than the decomposition's, or they hold the runs left out too.
_HIGHEST_LOADED_RANK = 224
# The decomposition keeps a few copies of its modes in 64 bits.
_BYTES_PER_ENTRY, _SPARE_BYTES = 48, 500 << 20
# So many runs are left out. Up to so many in all, each has a fold of its own; fewer under loads.
_MOST_LEFT_OUT, _MOST_FOR_SEPARATE_FOLDS = 3, 12
_MOST_FOR_LOADED_FOLDS = 7
# Of the time: for snapshots of nonlinear terms, and for further runs, of which fewer are no use.
_TERM_SHARE, _SOLVING_SHARE, _FEWEST_PROPOSED = 0.06, 0.3, 4
# Nominal seconds of a full-order step, for each point; and the steps that time it on the clock.
_POINT_STEP, _TIMED_STEPS = 4e-8, 5
# Runs are compared at so many times, each with at most so many others.
_TICKS, _COMPARED_RUNS = 16, 64
# Of the tolerance. A search aims lower, since a few runs do not show the worst that can come.
_GOAL = 0.7


class CrossValidation:
    """Runs, their folds, and one POD of all, within whose span each fold's modes are found.

    The `runs` are the `given` ones, and then any that were solved between those.
    """

    def __init__(
        self,
        runs: list[Snapshots],
        tolerance: float,
        budget: Budget,
        seed: int,
        device: str | None = None,
    ) -> None:
        self.given, self.tolerance, self.goal = runs, tolerance, _GOAL * tolerance
        self.budget, self.seed, self.device = budget, seed, device
        self.simulates = all(map(can_simulate, runs))
        self.runs = runs = [*runs, *(_further_runs(runs, budget, seed) if self.simulates else ())]
        budget.say("decomposing the runs")
        self.data = TrainingData(runs)
        # A tolerance counts all points alike, and a projection counts them by their mass.
        self.pod = Pod(runs, self._affordable_rank(), weighted=0.5, seed=seed)
        self.top_rank = int(self.pod.coordinates.any(axis=0).sum())
        if not self.top_rank:
            raise InputError(NO_MOTION)
        self.paths = self.data.split(self.pod.coordinates[:, : self.top_rank])
        self.predictor = Predictor.of(self.given, self.paths[: len(self.given)], 0.0)
        self.folds = self.given_folds = self._folds()
        if len(between := self.everything[len(self.given) :]):
            chosen = between[: min(_MOST_LEFT_OUT, len(between) // 3)]
            self.folds = [Fold.without(len(runs), chosen)]
        self._subspaces: dict[bytes, AffineSpace] = {}
        self.truths = [Truth(run) for run in runs]

    @property
    def everything(self) -> Indices:
        return np.arange(len(self.runs))

    @property
    def middle(self) -> int:
        """The fold that serves where there is time for only one."""
        return len(self.folds) // 2

    @cached_property
    def ends(self) -> Indices:
        """The two runs that lie farthest apart, and one that was left out."""
        first = np.linalg.norm(self.signatures - self.signatures.mean(axis=0), axis=1).argmax()
        second = np.linalg.norm(self.signatures - self.signatures[first], axis=1).argmax()
        return np.unique([first, second, self.folds[self.middle].left_out[0]])

    def some(self, numbers: Indices) -> list[Snapshots]:
        return [self.runs[i] for i in numbers]

    def _affordable_rank(self) -> int:
        values = max(len(run.points) * run.components for run in self.runs)
        held = sum(4 * np.prod(run.frames.shape) for run in self.runs if not run.frames.streams)
        affordable = (_SPARE_BYTES + held) // (_BYTES_PER_ENTRY * values) - _LOWEST_TOP_RANK
        highest = _HIGHEST_LOADED_RANK if self.is_loaded else _HIGHEST_RANK
        return int(min(np.clip(affordable, _LOWEST_TOP_RANK, highest), values))

    @cached_property
    def signatures(self) -> Floats:
        """(runs, k): vectors that lie as far apart as the runs do."""
        shares = np.linspace(0, 1, _TICKS)
        frames = ((shares * (len(path) - 1)).round().astype(int) for path in self.paths)
        return np.array([path[some].ravel() for path, some in zip(self.paths, frames, strict=True)])

    def _folds(self) -> list[Fold]:
        """Folds that leave out runs among the others, as a user's next problems will lie."""
        everything = np.arange(len(self.given))
        if len(everything) == 1:
            return [Fold(everything, everything)]
        if self.predictor and np.ptp(self.predictor.interpolant.known, axis=0).any():
            inner = self.predictor.interpolant.inner_runs()
        else:
            signatures = self.signatures[everything]
            others = signatures[evenly_drawn(len(signatures), _COMPARED_RUNS)]
            apart = [np.linalg.norm(others - signature, axis=1).max() for signature in signatures]
            inner = np.sort(np.argsort(apart)[: max(len(everything) - 2, 1)])
        chosen = inner[evenly_spaced(len(inner), _MOST_LEFT_OUT)]
        if self.is_loaded and len(everything) > _MOST_FOR_LOADED_FOLDS:
            # No load lies between others, and the gentlest runs are the hardest.
            sizes = np.linalg.norm(self.signatures, axis=1)
            chosen = np.argsort(sizes)[np.array([1, 3, 6]) * len(sizes) // 8]
            return [Fold.without(len(everything), chosen)]
        if len(everything) > _MOST_FOR_SEPARATE_FOLDS and self.simulates:
            chosen = inner[evenly_drawn(len(inner), _MOST_LEFT_OUT)]
            return [Fold.without(len(everything), chosen)]
        return [Fold(self._others(run), run[None]) for run in chosen]

    def _others(self, run: int) -> Indices:
        predictor = None if self.simulates else self.predictor
        if predictor and len(others := predictor.interpolant.without(run)):
            return others
        return np.delete(np.arange(len(self.given)), run)

    @cached_property
    def terms(self) -> TermSnapshots:
        self.budget.say("evaluating the term")
        timed = self.budget.is_timed
        return TermSnapshots(self.runs, _TERM_SHARE * self.budget.seconds if timed else math.inf)

    @cached_property
    def is_loaded(self) -> bool:
        return any(form and form.body and form.body.loads for form in map(form_of, self.runs))

    @cached_property
    def has_rule(self) -> bool:
        """Whether a rule samples the runs' term on a linear decoder."""
        return rules.applies_to(self.whole_field, self.runs)

    @cached_property
    def has_operators(self) -> bool:
        return all(form and form.operators for form in map(form_of, self.runs))

    def _subspace(self, kept: Indices, rank: int) -> AffineSpace:
        """The leading principal axes of these runs, in the whole decomposition's modes."""
        if (key := kept.tobytes()) not in self._subspaces:
            paths = [self.paths[i] for i in kept]
            if not self.pod.centred:  # a gentle run counts as much as a violent one
                paths = [path / (np.linalg.norm(path) or 1) for path in paths]
            self._subspaces[key] = AffineSpace.principal(paths, self.pod.centred)
        return self._subspaces[key].leading(rank)

    def linear(self, kept: Indices, rank: int) -> Model:
        (centre, axes), modes = self._subspace(kept, rank), self.pod.modes[..., : self.top_rank]
        paths = [(self.paths[i] - centre) @ axes for i in kept]
        scale = np.concatenate(paths)[:, 0].std() or 1
        flat = modes.reshape(-1, self.top_rank)
        mean = self.pod.mean + (flat @ centre).reshape(modes.shape[:2])
        basis = (flat @ np.ascontiguousarray(scale * axes)).reshape(*modes.shape[:2], -1)
        field, paths = LinearField(self.pod.points, mean, basis), [path / scale for path in paths]
        duration = max(float(np.ptp(run.times)) for run in self.runs)
        return Model(
            field, paths, settings={"units": self.data.units.tolist(), "duration": duration}
        )

    def assessed(self, model: Model, decoder: str = "linear") -> Model:
        """A model of all runs, with the figures and the limits that training gives one."""
        record = {"decoder": decoder, "latent_dim": model.latent_dim, "seed": self.seed}
        return assessed_model(model.field, np.concatenate(model.latents), self.data, record)

    @cached_property
    def whole_field(self) -> LinearField:
        return LinearField(self.pod.points, self.pod.mean, self.pod.modes[..., : self.top_rank])

    def error_of(self, truth: Truth, coordinates: Floats) -> float:
        """The error of a path in the whole decomposition's modes, at the truth's frames."""
        return truth.error(self.whole_field, coordinates)

    def projection_error(self, rank: int, seen: bool = False) -> float:
        """The worst that this many modes do on a run that they left out, or else have `seen`."""
        errors = []
        for fold in self.folds:
            space = self._subspace(self.everything if seen else fold.kept, rank)
            for run in fold.left_out:
                path = self.paths[run][self.truths[run].frames]
                errors.append(self.error_of(self.truths[run], space.projected(path)))
        return max(errors)

    def nearest_run_error(self) -> float:
        errors = []
        for fold in self.given_folds:
            for run in fold.left_out:
                truth = self.truths[run]
                paths = [
                    resampled(self.runs[i].times, self.paths[i], truth.times) for i in fold.kept
                ]
                gaps = [np.linalg.norm(path - self.paths[run][truth.frames]) for path in paths]
                errors.append(self.error_of(truth, paths[np.argmin(gaps)]))
        return max(errors)

    def interpolation_errors(self, folds: list[Fold]) -> list[float]:
        errors: list[float] = []
        if self.predictor is not None:
            for run in (run for fold in folds for run in fold.left_out):
                others = self.predictor.interpolant.without(run)
                among = self.predictor.among(others if len(others) else np.arange(len(self.given)))
                path = among.path(self.predictor.interpolant.known[run], self.truths[run].times)
                errors.append(self.error_of(self.truths[run], path))
        return errors


def _further_runs(runs: list[Snapshots], budget: Budget, seed: int) -> list[Snapshots]:
    """The runs that the problem proposes, as far as they fit into their share of the budget."""
    problem, found = runs[0].problem, []
    assert problem is not None
    if not (proposed := proposed_runs(problem, runs, seed)):
        return []
    steps = float(runs[0].elapsed[-1] / problem.dt)

    def solved(solve: Callable[[], Snapshots], count: float) -> tuple[Snapshots, float]:
        began, run = budget.spent, solve()
        budget.charge(_POINT_STEP * len(run.points) * count)
        return run, budget.spent - began

    problem.solve(1)  # which factorises whatever its steps need
    seconds = solved(lambda: problem.solve(_TIMED_STEPS), _TIMED_STEPS)[1] * steps / _TIMED_STEPS
    end = budget.spent + _SOLVING_SHARE * budget.seconds
    for solve in proposed if budget.spent + _FEWEST_PROPOSED * seconds <= end else ():
        budget.say("solving runs between yours")
        run, seconds = solved(solve, steps)
        found.append(run)
        if budget.spent + seconds > end:
            break
    return found if len(found) >= _FEWEST_PROPOSED else []
