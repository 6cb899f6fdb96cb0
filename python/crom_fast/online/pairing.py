"""Which solver a decoder and a problem get."""

from ..base import InputError
from ..data import ElementRule, FaceRule, Model, Samples
from ..problems import Fluid, Problem, Solid, System
from ..projection import is_plain_solid
from .galerkin import GalerkinSolver
from .projected import BodySolver, FlowSolver
from .solver import ReducedSolver, Scheme


def is_projected(model: Model, problem: object) -> bool:
    """Whether the problem's matrices are projected whole, rather than sampled with the rest."""
    if not isinstance(problem, System):
        return False
    return model.field.is_linear or not problem.is_pointwise or model.units.min() < 1


def solver_for(model: Model, problem: Problem, samples: Samples, scheme: Scheme) -> ReducedSolver:
    # Where a rule does not hold, the equation on all points still does.
    if isinstance(samples.rule, ElementRule) and isinstance(problem, Solid):
        if is_plain_solid(problem):
            return BodySolver(model, problem, samples, scheme)
        samples = Samples(problem.points, problem.domain.weights, samples.calibration)
    elif isinstance(samples.rule, FaceRule) and isinstance(problem, Fluid):
        if FlowSolver.projection(model.field, problem, samples.rule):
            return FlowSolver(model, problem, samples, scheme)
        samples = Samples(problem.points, problem.domain.weights, samples.calibration)
    if samples.rule:
        raise InputError(
            f"these samples are a rule for another kind of problem than a {type(problem).__name__}."
            " Use select_samples with runs of this kind."
        )
    kind = GalerkinSolver if is_projected(model, problem) else ReducedSolver
    return kind(model, problem, samples, scheme)
