"""One discretisation of a reduced run: a problem, its samples, and the native solver for both."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._stepping import build_solver, chosen_scheme, require_same_field
from ._trust import Limits
from .model import Model
from .problems.base import Problem
from .samples import Samples

SampleChoice = Samples | ArrayLike | None


class Stage:
    def __init__(
        self,
        model: Model,
        problem: Problem,
        samples: SampleChoice,
        dt: float | None,
        projection: str | None,
        gradients: str | None,
        device: str,
    ) -> None:
        self.problem = _checks.instance("problem", problem, Problem)  # type: ignore[type-abstract]
        require_same_field(model.field, problem.points, problem.initial, "the problem")
        self.samples = _as_samples(model.samples if samples is None else samples, problem)
        self.scheme = chosen_scheme(problem, self.samples.calibration, dt, projection, gradients)
        problem._checked_device(device, self.scheme.gradients)
        sampled = build_solver(model, problem, self.samples.points, self.scheme)
        used = np.count_nonzero(np.bincount(sampled.rows, self.samples.weights))
        model.field._require_enough_points("distinct samples", int(used))
        sampled.set_weights(self.samples.weights)
        self.solver, self.points = sampled.solver, _checks.frozen(sampled.points)
        self.limits = Limits.of(model, self.samples.calibration, self.scheme)


def _as_samples(given: SampleChoice, problem: Problem) -> Samples:
    if isinstance(given, str):
        _checks.choice("as a word, samples", given, ["all"])
    if given is None or isinstance(given, str):
        return Samples(problem.points, problem._measure)
    if not isinstance(given, Samples):
        array = _checks.floats("samples", given)
        if array.ndim != 2:
            array = problem.points[_checks.indices("samples", given, ("S",), len(problem.points))]
        given = Samples(array)
    _checks.require_shape("the samples' points", given.points, ("S", problem.points.shape[1]))
    return given
