"""What every sampler works from: candidate points, and the runs that judge a choice."""

from functools import cached_property

import numpy as np

from ..base import Floats, Indices, core, evenly_drawn, threaded
from ..data import Model, Samples, Snapshots
from .reference import Reference, can_simulate
from .trial import Trial

# Samples are chosen on at most so many runs, since every trial simulates each.
_MOST_RUNS = 16
# There are as many candidates as this many evaluations of the decoder along all runs allow.
_CANDIDATE_EVALUATIONS = 4e6
_CANDIDATE_RANGE = (400, 4000)
# The states, over all runs, in which cubature matches its integrals.
_STUDIED_FRAMES = 48
_COSTED_POINTS = 64


class TrainingSet:
    """A sampler's input: the `model`, its `runs`, and `candidates` to choose among."""

    def __init__(
        self,
        model: Model,
        runs: list[Snapshots],
        count: int,
        seed: int = 0,
        max_stride: int = 1,
        projection: str | None = None,
        gradients: str | None = None,
        by_rule: bool = False,
    ) -> None:
        self.model, self.runs, self.seed, self.max_stride = model, runs, seed, max_stride
        numbers = evenly_drawn(len(runs), _MOST_RUNS)
        self.references = threaded(lambda i: Reference(model, runs[i], i), numbers)
        self.trials: list[Trial] = []
        self._options = projection, gradients, by_rule
        if all(can_simulate(reference.run) for reference in self.references):
            self.trials = self.trials_at(1)
        self.finest = max(runs, key=lambda run: len(run.points))
        self.count = count if by_rule else min(count, len(self.finest.points))
        self.fewest = min(-(-model.latent_dim // model.field.components), self.count)

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def candidates(self) -> Samples:
        """Points of the finest run, weighted by their share of the domain."""
        return Samples(self.finest.points[self._rows], self.finest.domain.weights[self._rows])

    def jacobians(self) -> Floats:
        """dg/dq (frames, candidates, d, r) along the runs. A linear decoder has only one."""
        decoder = self.model.field.restrict(self.candidates.points)
        latents = self.studied_latents[: 1 if self.model.field.is_linear else None]
        return np.array([decoder.evaluate(q, dq=True).dq for q in latents])

    @cached_property
    def equation(self) -> core.NativeEquation:
        """The trials' update at one point, to tell what kind it is."""
        return self.trials[0].solver(self.finest.points[:1]).native.equation

    @cached_property
    def costs(self) -> Floats:
        """The number of points at which a step evaluates the decoder for each candidate."""
        return self._costs_at(self._rows)

    def _costs_at(self, indices: Indices) -> Floats:
        problem, trials = self.finest.problem, self.trials
        if problem and trials and trials[0].scheme.gradients == "numerical":
            return problem.stencil_sizes(indices)
        return np.ones(len(indices))

    @cached_property
    def _rows(self) -> Indices:
        total = len(self.finest.points)
        steps = sum(trial.steps for trial in self.trials) or 1
        cost = self._costs_at(evenly_drawn(total, _COSTED_POINTS)).mean()
        affordable = _CANDIDATE_EVALUATIONS / (steps * cost)
        size = max(int(np.clip(affordable, *_CANDIDATE_RANGE)), 4 * self.count)
        return np.sort(
            self.rng().choice(total, min(size, total), False, self.finest.domain.chances)
        )

    @cached_property
    def studied_frames(self) -> list[tuple[int, int]]:
        """(reference, frame) pairs, spread over the runs and over time."""
        each = -(-_STUDIED_FRAMES // len(self.references))
        pairs = []
        for number, reference in enumerate(self.references):
            shares = (np.arange(each) + (number + 0.5) / len(self.references)) / each
            frames = np.unique((shares * (len(reference.path) - 1)).astype(int))
            pairs += [(number, int(frame)) for frame in frames]
        return pairs

    @property
    def studied_latents(self) -> list[Floats]:
        return [self.references[number].path[frame] for number, frame in self.studied_frames]

    def longest_within(self, samples: Samples, limit: float) -> list[Trial]:
        """The trials of the longest stride whose error is within the limit, or none."""
        for stride in self.strides:
            if self.error(samples, trials := self.trials_at(stride)) <= limit:
                return trials
        return []

    def trials_at(self, stride: int) -> list[Trial]:
        return [Trial(each, stride, *self._options) for each in self.references]

    @property
    def strides(self) -> list[int]:
        """The longer steps that end each run exactly, longest first."""
        lengths = [trial.reference.frame_steps[-1] for trial in self.trials]
        shared = int(np.gcd.reduce(lengths or [1]))
        return [k for k in range(min(self.max_stride, shared), 1, -1) if shared % k == 0]

    def error(self, samples: Samples, trials: list[Trial] | None = None) -> float:
        """The trial runs' mean final error. With no PDE, that of fitting frames."""
        if self.trials:
            return float(np.mean(threaded(lambda t: t.final_error(samples), trials or self.trials)))
        return float(np.mean(threaded(lambda each: each.fitting_error(samples), self.references)))

    def error_floor(self) -> float:
        """The mean final error of the closest q, which no samples can improve on."""
        misses = [t.reference.misses(-1, t.checkpoints[-1].best) for t in self.trials]
        return float(np.mean([np.linalg.norm(miss) for miss in misses]))
