"""Equations that are projected onto the modes of a decoder, and sampled by a rule."""

import math

import numpy as np

from ..base import Floats, InputError, core
from ..data import ElementRule, FaceRule
from ..decoders import ModalField, basis_of
from ..problems import Fluid, Solid
from ..projection import ProjectedBody, ProjectedFlow, is_implicit
from ..steppers import INTEGRATORS
from .solver import ReducedSolver


class ModalSolver(ReducedSolver):
    """The native solver sees the modes' coefficients in place of the field at some samples."""

    takes_rates = False

    def _on_coefficients(self, of_q: core.RestrictedDecoder) -> core.ReducedSolver:
        self.rows = np.arange(len(self.samples))
        self.points = self.reads = self.samples.points
        nothing = basis_of(np.zeros((0, self.model.latent_dim)))
        weights, euler = np.ones(self.equation.shape[0]), INTEGRATORS["euler"].native()
        iterates = self.scheme.projection == "gauss-newton"
        return core.ReducedSolver(
            self.equation, of_q, nothing, weights, euler, self.scheme.dt, iterates
        )

    def require_enough_samples(self) -> None:
        """The modes are integrated over the whole mesh, so any number will do."""

    def stabilise(self) -> None:
        """The equation takes its own substeps."""


class BodySolver(ModalSolver):
    problem: Solid

    @property
    def _farthest(self) -> float:
        """An implicit step cannot blow up, and comes back from wherever a load takes it."""
        rule = self.samples.rule
        implicit = isinstance(rule, ElementRule) and is_implicit(rule, self.problem)
        return math.inf if implicit else super()._farthest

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
        body = ProjectedBody.of(field, self.problem, rule)
        parts = rule.substeps if is_implicit(rule, self.problem) else 1
        self.equation, own, self._grips_missed = body.equation(self.problem, self.scheme.dt / parts)
        native, self.substeps = self._on_coefficients(body.of_q), own * parts
        native.set_substeps(parts)
        return native

    def start(self) -> tuple[Floats, float]:
        """Grips that the modes cannot follow spoil a run as a wrong start does."""
        q, missed = super().start()
        return q, max(missed, self._grips_missed)


class FlowSolver(ModalSolver):
    problem: Fluid

    @staticmethod
    def projection(field: object, problem: Fluid, rule: object) -> ProjectedFlow | None:
        if isinstance(field, ModalField) and isinstance(rule, FaceRule):
            return ProjectedFlow.of(field, problem, rule)
        return None

    def _join(self) -> core.ReducedSolver:
        flow = self.projection(self.model.field, self.problem, self.samples.rule)
        assert flow is not None
        self._flow = flow
        self.equation, self.substeps = flow.equation(self.problem, self.scheme.dt)
        return self._on_coefficients(flow.of_q)

    def start(self) -> tuple[Floats, float]:
        return self._flow.start(self.problem)
