"""One choice of decoder and samples, tried on the runs that it has not seen."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base import DivergenceError, Indices, InputError
from ..data import ElementRule, Model, Samples, Trajectory, Truth
from ..hyperreduction import METHODS, TrainingSet, cubature, rules
from ..online import Simulator, is_projected
from ..problems import Problem
from .study import Fold, Study


@dataclass(frozen=True)
class Sampling:
    method: str
    count: int
    substeps: int = 1
    """Of a solid's implicit step."""

    def of(self, study: Study, model: Model, kept: Indices) -> Samples:
        runs = study.some(kept)
        if is_projected(model, runs[0].problem):
            return study.terms.samples(self.count, kept)
        if self.method == "all":
            finest = max(runs, key=lambda run: len(run.points))
            return Samples(finest.points, finest.domain.weights)
        if self.method == "rule":
            return self.stepped(rules.select(model, runs, model.latents, self.count, study.seed))
        training = TrainingSet(model, runs, self.count, study.seed)
        # A pass over a large domain for each fold would take all of the time.
        sampler = cubature.from_candidates if self.method == "cubature" else METHODS[self.method]
        return sampler(training, training.count)

    def stepped(self, samples: Samples) -> Samples:
        if not isinstance(samples.rule, ElementRule) or samples.rule.substeps == self.substeps:
            return samples
        rule = replace(samples.rule, substeps=self.substeps)
        return Samples(samples.points, samples.weights, rule=rule)


@dataclass(frozen=True)
class Attempt:
    error: float
    fit: float
    """The error of the closest q, on the same runs."""
    folds: list[Fold]
    models: list[Model]
    sampling: Sampling
    build: Callable[[], Model]
    """The same decoder for all runs."""
    seconds: float = 0
    """What sampling and trying took."""

    def is_exact(self, study: Study) -> bool:
        """Whether it uses every point, or needs none, so that sampling adds no error."""
        return len(self.models[0].samples or ()) in (0, len(study.pod.points))


def simulated(model: Model, truth: Truth, stride: float = 1) -> tuple[float, Trajectory | None]:
    """The reduced run gets only the problem. One that diverges has an infinite error."""
    problem, elapsed = truth.run.problem, truth.run.elapsed
    assert isinstance(problem, Problem)
    with warnings.catch_warnings(action="ignore"):
        simulator = Simulator(model, problem, dt=stride * problem.dt)
        try:
            trajectory = simulator.run(math.ceil(elapsed[-1] / simulator.dt - 0.01))
        except (DivergenceError, InputError) as error:
            # A user's function may fail in a run that strays, but has no excuse at the start.
            if isinstance(error, InputError) and simulator.time == 0:
                raise
            return math.inf, None
    return truth.error_of_steps(model.field, simulator.dt, trajectory.latents), trajectory


def worst_error(study: Study, folds: list[Fold], models: list[Model], stride: float = 1) -> float:
    return max(errors_of(study, folds, models, stride))


def errors_of(
    study: Study, folds: list[Fold], models: list[Model], stride: float = 1
) -> list[float]:
    pairs = zip(folds, models, strict=True)
    truths = ((model, study.truths[run]) for fold, model in pairs for run in fold.left_out)
    return [simulated(model, truth, stride)[0] for model, truth in truths]


def best_sampling(study: Study, plain: Attempt, options: list[Sampling], seconds: float) -> Attempt:
    """The first that is good enough or close to the fit, or else the best that time allows."""
    attempts: list[Attempt] = []
    deadline = study.spent + seconds
    for sampling in options:
        began = study.spent
        if attempts and began + 2 * attempts[-1].seconds > deadline:
            break
        study.say(f"trying r = {plain.models[0].latent_dim} with up to {sampling.count} samples")
        models = [
            Model(own.field, own.latents, sampling.of(study, own, fold.kept), own.fit, own.settings)
            for fold, own in zip(plain.folds, plain.models, strict=True)
        ]
        error = worst_error(study, plain.folds, models)
        rest = models, sampling, plain.build, study.spent - began
        attempts.append(Attempt(error, plain.fit, plain.folds, *rest))
        if attempts[-1].is_exact(study) or error <= max(goal(study), 1.3 * plain.fit):
            break
    errors = np.array([attempt.error for attempt in attempts])
    return attempts[int(np.argmax(errors <= 1.1 * errors.min()))]


def goal(study: Study) -> float:
    """A little below the tolerance, since a few runs do not show the worst that can come."""
    return 0.7 * study.tolerance
