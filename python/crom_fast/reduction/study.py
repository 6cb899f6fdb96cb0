"""The runs that `reduce` was given, which of them it leaves out, and the time that it has."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, InputError, evenly_drawn
from ..data import Model, Predictor, Snapshots, Truth, resampled
from ..decoders import LinearField
from ..hyperreduction import TermSnapshots, can_simulate
from ..problems import System
from ..training import NO_MOTION, Pod, TrainingData, assessed_model
from .between import runs_between

_HIGHEST_RANK, _LOWEST_TOP_RANK = 128, 16
# A fold's modes must be far fewer than the decomposition's, or they hold the runs left out too.
_HIGHEST_LOADED_RANK = 224
# The decomposition keeps a few copies of its modes in 64 bits.
_BYTES_PER_ENTRY, _SPARE_BYTES = 48, 500 << 20
_MOST_LEFT_OUT, _MOST_FOR_SEPARATE_FOLDS = 3, 12
_MOST_FOR_LOADED_FOLDS = 7
_TERM_SHARE, _SOLVING_SHARE, _TICKS = 0.06, 0.3, 16


class Fold(NamedTuple):
    kept: Indices
    left_out: Indices


class Study:
    """One decomposition of all runs serves every fold: a fold's modes are found within its span.

    The `runs` are the `given` ones, and then any that were solved between those.
    """

    def __init__(
        self,
        runs: list[Snapshots],
        tolerance: float,
        seconds: float,
        seed: int,
        show: Callable[[float, str], None],
        device: str | None = None,
    ) -> None:
        self._began, self._show, self.device = time.perf_counter(), show, device
        self.given, self.tolerance, self.seconds, self.seed = runs, tolerance, seconds, seed
        self.runs = runs = [*runs, *runs_between(runs, _SOLVING_SHARE * seconds, seed, self.say)]
        self.simulates = all(map(can_simulate, runs))
        self.say("decomposing the runs")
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
            self.folds = [Fold(np.delete(self.everything, chosen), chosen)]
        self._subspaces: dict[bytes, tuple[Floats, Floats]] = {}
        self.truths = [Truth(run) for run in runs]

    @property
    def spent(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    def say(self, note: str) -> None:
        self._show(min(self.spent / self.seconds, 1), note)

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
        return np.array([path[own].ravel() for path, own in zip(self.paths, frames, strict=True)])

    def _folds(self) -> list[Fold]:
        """They leave out runs that lie among the others, as a user's next problems will."""
        everything = np.arange(len(self.given))
        if len(everything) == 1:
            return [Fold(everything, everything)]
        if self.predictor and np.ptp(self.predictor.interpolant.known, axis=0).any():
            inner = self.predictor.interpolant.inner_runs()
        else:
            signatures = self.signatures[everything]
            apart = [np.linalg.norm(signatures - own, axis=1).max() for own in signatures]
            inner = np.sort(np.argsort(apart)[: max(len(everything) - 2, 1)])
        chosen = inner[
            np.unique(np.linspace(0, len(inner) - 1, _MOST_LEFT_OUT).round().astype(int))
        ]
        if self.is_loaded and len(everything) > _MOST_FOR_LOADED_FOLDS:
            # No load lies between others, and the gentlest runs are the hardest.
            sizes = np.linalg.norm(self.signatures, axis=1)
            chosen = np.argsort(sizes)[np.array([1, 3, 6]) * len(sizes) // 8]
            return [Fold(np.delete(everything, chosen), chosen)]
        if len(everything) > _MOST_FOR_SEPARATE_FOLDS and self.simulates:
            chosen = inner[evenly_drawn(len(inner), _MOST_LEFT_OUT)]
            return [Fold(np.delete(everything, chosen), chosen)]
        return [Fold(self._others(run), run[None]) for run in chosen]

    def _others(self, run: int) -> Indices:
        predictor = None if self.simulates else self.predictor
        if predictor and len(others := predictor.interpolant.without(run)):
            return others
        return np.delete(np.arange(len(self.given)), run)

    @cached_property
    def terms(self) -> TermSnapshots:
        self.say("evaluating the term")
        return TermSnapshots(self.runs, _TERM_SHARE * self.seconds)

    @property
    def is_loaded(self) -> bool:
        return any(getattr(run.problem, "loads", ()) for run in self.runs)

    @property
    def has_matrices(self) -> bool:
        return all(isinstance(run.problem, System) for run in self.runs)

    def _subspace(self, kept: Indices, rank: int) -> tuple[Floats, Floats]:
        """The centre and the leading axes of these runs, in the whole decomposition's modes."""
        if (key := kept.tobytes()) not in self._subspaces:
            paths = [self.paths[i] for i in kept]
            if not self.pod.centred:  # a gentle run counts as much as a violent one
                paths = [path / (np.linalg.norm(path) or 1) for path in paths]
            rows = np.concatenate(paths)
            centre = self.pod.centred * rows.mean(axis=0)
            _, sizes, axes = np.linalg.svd(rows - centre, full_matrices=False)
            self._subspaces[key] = centre, axes[sizes >= 1e-6 * sizes[0]].T
        centre, axes = self._subspaces[key]
        return centre, axes[:, :rank]

    def linear(self, kept: Indices, rank: int) -> Model:
        (centre, axes), modes = self._subspace(kept, rank), self.pod.modes[..., : self.top_rank]
        paths = [(self.paths[i] - centre) @ axes for i in kept]
        scale = np.concatenate(paths)[:, 0].std() or 1
        flat = modes.reshape(-1, self.top_rank)
        mean = self.pod.mean + (flat @ centre).reshape(modes.shape[:2])
        basis = (flat @ np.ascontiguousarray(scale * axes)).reshape(*modes.shape[:2], -1)
        field, paths = LinearField(self.pod.points, mean, basis), [path / scale for path in paths]
        if len(kept) < len(self.runs):
            duration = max(float(np.ptp(run.times)) for run in self.runs)
            return Model(
                field, paths, settings={"units": self.data.units.tolist(), "duration": duration}
            )
        record = {"decoder": "linear", "latent_dim": field.latent_dim, "seed": self.seed}
        return assessed_model(field, np.concatenate(paths), self.data, record)

    @cached_property
    def _whole_field(self) -> LinearField:
        return LinearField(self.pod.points, self.pod.mean, self.pod.modes[..., : self.top_rank])

    def error_of(self, truth: Truth, coordinates: Floats) -> float:
        """Of a path in the whole decomposition's modes, at the truth's frames."""
        return truth.error(self._whole_field, coordinates)

    def projection_error(self, rank: int, seen: bool = False) -> float:
        """The worst that this many modes do on a run that they left out, or else have `seen`."""
        errors = []
        for fold in self.folds:
            centre, axes = self._subspace(self.everything if seen else fold.kept, rank)
            for run in fold.left_out:
                own = self.paths[run][self.truths[run].frames] - centre
                errors.append(self.error_of(self.truths[run], centre + own @ axes @ axes.T))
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
