"""One choice of decoder and samples, and its error on runs that it has not seen."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base import STEP_SLACK, DivergenceError, Indices, InputError, SignalError
from ..data import ElementRule, Model, Samples, Trajectory, form_of
from ..forms import form_for
from ..hyperreduction import METHODS, TrainingSet, cubature, rules
from ..online import Simulator
from ..projection import projects_operators
from .cross_validation import CrossValidation
from .folds import Fold

# Nominal seconds, for a budget of work: of a multiply-add, and of a step that calls Python;
_MULTIPLY_ADD, _CALLBACK_STEP = 3e-10, 4e-5
# and in choosing samples, of each pair of them and of each of the decoder's numbers.
_SAMPLE_PAIR, _DECODER_NUMBER = 1.6e-5, 1e-7
# The adjoint search simulates some hundred runs more.
_ADJOINT = 5.0
# A run that calls Python is given up, after any of so many parts, once it is this many times the
# trained region's size away from that. Newton's method would take ever longer over it.
_PARTS, _ASTRAY = 16, 3.0


@dataclass(frozen=True)
class Sampling:
    method: str
    count: int
    substeps: int = 1
    """Of a solid's implicit step."""
    effort: float = 1
    """What choosing the samples costs, over a cubature of as many."""

    def nominal_seconds(self, decoder_size: int) -> float:
        """The cost of choosing the samples for a decoder that keeps so many numbers."""
        if self.method in ("all", "qdeim"):
            return 0.0
        search = _ADJOINT * (self.method == "adjoint")
        return self.effort * _SAMPLE_PAIR * self.count**2 + _DECODER_NUMBER * decoder_size + search

    def of(self, cv: CrossValidation, model: Model, kept: Indices) -> Samples:
        """The samples for a model of the `kept` runs."""
        runs = cv.some(kept)
        if projects_operators(model, form_of(runs[0])):
            return cv.terms.samples(self.count, kept)
        if self.method == "all":
            finest = max(runs, key=lambda run: len(run.points))
            return Samples(finest.points, finest.domain.weights)
        cv.budget.charge(self.nominal_seconds(model.field.size))
        if self.method == "rule":
            return self.stepped(rules.select(model, runs, model.latents, self.count, cv.seed))
        training = TrainingSet(model, runs, self.count, cv.seed)
        # A pass over a large domain for each fold would take all of the time.
        sampler = cubature.from_candidates if self.method == "cubature" else METHODS[self.method]
        return sampler(training, training.count)

    def stepped(self, samples: Samples) -> Samples:
        if not isinstance(samples.rule, ElementRule) or samples.rule.substeps == self.substeps:
            return samples
        rule = replace(samples.rule, substeps=self.substeps)
        return Samples(samples.points, samples.weights, rule=rule)


@dataclass(frozen=True)
class Candidate:
    """The `models`, one for each of the `folds`, and their worst `error` on the runs left out."""

    error: float
    fit: float
    """The error of the closest q, on the same runs."""
    folds: list[Fold]
    models: list[Model]
    sampling: Sampling
    build: Callable[[], Model]
    """The same decoder for all runs."""
    seconds: float = 0
    """What sampling and validating took."""

    def is_exact(self, cv: CrossValidation) -> bool:
        """Whether it uses every point, or needs none, so that sampling adds no error."""
        return len(self.models[0].samples or ()) in (0, len(cv.pod.points))

    def sampled(self, cv: CrossValidation, sampling: Sampling, bar: float) -> "Candidate":
        """The same decoders with other samples, validated until a run's error exceeds the `bar`.

        New substeps need no new rule.
        """
        began, models = cv.budget.spent, []
        cv.budget.say(f"trying r = {self.models[0].latent_dim} with {sampling.count} samples")
        for fold, model in zip(self.folds, self.models, strict=True):
            if model.samples and replace(self.sampling, substeps=sampling.substeps) == sampling:
                samples = sampling.stepped(model.samples)
            else:
                samples = sampling.of(cv, model, fold.kept)
            models.append(Model(model.field, model.latents, samples, model.fit, model.settings))
        error = worst_error(cv, self.folds, models, bar=bar)
        seconds = cv.budget.spent - began
        return replace(self, error=error, models=models, sampling=sampling, seconds=seconds)


def simulated(
    cv: CrossValidation, model: Model, run: int, stride: float = 1
) -> tuple[float, Trajectory | None]:
    """The error of a reduced run, which gets only the problem. It is infinite if that diverges."""
    truth = cv.truths[run]
    problem, elapsed = truth.run.problem, truth.run.elapsed
    assert problem is not None
    with warnings.catch_warnings(action="ignore"):
        simulator = Simulator(model, problem, dt=stride * problem.dt)
        steps, field = math.ceil(elapsed[-1] / simulator.dt - STEP_SLACK), model.field
        work = (
            (len(simulator.samples) + field.latent_dim) * field.multiply_adds * simulator.substeps
        )
        calls = bool(form_for(problem).term.callbacks)
        cv.budget.charge(steps * (_MULTIPLY_ADD * work + _CALLBACK_STEP * calls))
        path = [simulator.q[None]]
        try:
            for part in np.diff(
                np.unique(np.linspace(0, steps, 1 + (_PARTS if calls else 1), dtype=int))
            ):
                path.append((trajectory := simulator.run(part)).latents[1:])
                if calls and trajectory.distances.max() > _ASTRAY:
                    return math.inf, None
        except (DivergenceError, InputError) as error:
            # A user's function may fail in a run that strays, but has no excuse at the start.
            if isinstance(error, SignalError) or (
                isinstance(error, InputError) and simulator.time == 0
            ):
                raise
            return math.inf, None
    return truth.error_of_steps(model.field, simulator.dt, np.concatenate(path)), trajectory


def worst_error(
    cv: CrossValidation,
    folds: list[Fold],
    models: list[Model],
    stride: float = 1,
    bar: float = math.inf,
) -> float:
    """The worst error on the runs that each fold left out, or the first above the `bar`."""
    worst = 0.0
    for fold, model in zip(folds, models, strict=True):
        for run in fold.left_out:
            if (worst := max(worst, simulated(cv, model, run, stride)[0])) > bar:
                return worst
    return worst
