"""Which solver a decoder and a problem get."""

from ..data import Model, Samples
from ..problems import Problem, System
from .galerkin import GalerkinSolver
from .solver import ReducedSolver, Scheme


def is_projected(model: Model, problem: object) -> bool:
    """Whether the problem's matrices are projected whole, rather than sampled with the rest."""
    if not isinstance(problem, System):
        return False
    return model.field.is_linear or not problem.is_pointwise or model.units.min() < 1


def solver_for(model: Model, problem: Problem, samples: Samples, scheme: Scheme) -> ReducedSolver:
    kind = GalerkinSolver if is_projected(model, problem) else ReducedSolver
    return kind(model, problem, samples, scheme)
