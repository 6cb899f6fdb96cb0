"""A solid's equation, projected onto the modes of a decoder."""

import numpy as np

from ..base import Floats, InputError, core
from ..data import ElementRule
from ..decoders import ModalField
from ..problems import Solid
from ..projection import ProjectedBody
from ..steppers import INTEGRATORS
from .solver import ReducedSolver


class BodySolver(ReducedSolver):
    """The native solver sees the modes' coefficients in place of the field at some samples."""

    problem: Solid
    takes_rates = False

    def _join(self) -> core.ReducedSolver:
        field, rule = self.model.field, self.samples.rule
        if (
            not isinstance(field, ModalField)
            or not isinstance(rule, ElementRule)
            or rule.states.shape[1] != field.latent_dim
        ):
            raise InputError("these samples belong to another model. Use select_samples anew.")
        if self.scheme.gradients != "numerical":
            raise InputError(
                "these samples are a rule for the mesh's own gradients. For analytic ones, use "
                "select_samples(..., gradients='analytic')."
            )
        self.rows = np.arange(len(self.samples))
        self.points = self.reads = self.samples.points
        body = ProjectedBody.of(field, self.problem, rule)
        self.equation, self._grips_missed = body.equation(self.problem, self.scheme.dt)
        self.substeps = body.substeps(self.problem, self.scheme.dt)
        nothing = core.restricted_basis(1, np.zeros((0, 1, field.latent_dim + 1)), None, None, None)
        weights, euler = np.ones(self.equation.shape[0]), INTEGRATORS["euler"].native()
        iterates = self.scheme.projection == "gauss-newton"
        return core.ReducedSolver(
            self.equation, body.of_q, nothing, weights, euler, self.scheme.dt, iterates
        )

    def require_enough_samples(self) -> None:
        """The modes are integrated over the whole mesh, so any number will do."""

    def stabilise(self) -> None:
        """The equation takes its own substeps."""

    def start(self) -> tuple[Floats, float]:
        """Grips that the modes cannot follow spoil a run as a wrong start does."""
        q, missed = super().start()
        return q, max(missed, self._grips_missed)
