"""Reduced runs of the training problems, which show what a choice of samples is worth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, InputError, SignalError
from ..data import Check, Defect, ReducedForm, Samples, Start, Truth
from ..forms import form_for
from ..online import ReducedSolver, Steps, advance, first_errors
from ..projection import Scheme, collocated, monitored, project, stabilised
from .reference import Reference

# The frames of a run in which the adjoint search measures its error.
_CHECKPOINTS = 10
# A body that swings back through its rest shape would make one frame outweigh all others.
_SMALLEST_SWING = 0.4
# The error that a diverged trial counts as.
_DIVERGED = 10.0


def projected_rates(jacobians: Floats, rates: Floats) -> Floats:
    return np.asarray(np.einsum("tsdr,tsd->tsr", jacobians, rates))


class Checkpoint(NamedTuple):
    """Near `best`, the relative error that a better q could remove is |metric (q - best)|."""

    step: int
    best: Floats
    metric: Floats


class Trial:
    """Reduced runs of a reference's problem, taking `stride` of its steps at once."""

    def __init__(
        self,
        reference: Reference,
        stride: int,
        projection: str | None,
        gradients: str | None,
        by_rule: bool = False,
    ) -> None:
        assert reference.run.problem is not None
        self.reference, self.model, self.problem = reference, reference.model, reference.run.problem
        self.form, self.dt = form_for(self.problem), stride * self.problem.dt
        self.scheme = Scheme.of(self.form, self.dt, projection, gradients)
        substeps = 1
        # Each of a body's substeps is a step here, so that the adjoint sees it.
        if self.model.field.is_linear and self.form.inertia and not by_rule:
            probed = collocated(self.model, self.form, Samples(reference.points), self.scheme)
            substeps = self._solver(stabilised(self.model, self.form, probed)).substeps
            self.scheme = self.scheme._replace(dt=self.dt / substeps)
        self.frame_steps = reference.frame_steps * substeps / stride
        self.steps = int(self.frame_steps[-1])
        self.rings = self.steps * self.scheme.dt < self.problem.traits.ringing_time
        steps = np.arange(self.steps + 1)
        self.path: Floats = np.column_stack(
            [np.interp(steps, self.frame_steps, z) for z in reference.path.T]
        )

    @cached_property
    def _start(self) -> Start:
        return self.model.initial_latent(self.form)

    @property
    def start(self) -> Floats:
        return self._start.q

    @cached_property
    def checkpoints(self) -> list[Checkpoint]:
        reached = np.flatnonzero(self.frame_steps % 1 == 0)
        chosen = np.ceil(np.linspace(0, len(reached) - 1, _CHECKPOINTS + 1)[1:]).astype(int)
        return [self._checkpoint(frame) for frame in reached[np.unique(chosen)]]

    def _checkpoint(self, frame: int) -> Checkpoint:
        reference, decoder = self.reference, self.reference.decoder
        best = decoder.project(reference.truth(frame), reference.path[frame])
        jacobian = np.asarray(decoder.evaluate(best, dq=True).dq, np.float64)
        norm = reference.norm(frame)
        if self.rings:
            norm = max(norm, _SMALLEST_SWING * reference.size)
        metric = np.linalg.qr(jacobian.reshape(-1, len(best))).R / norm
        return Checkpoint(int(self.frame_steps[frame]), best, metric)

    def solver(self, points: Floats, weights: Floats | None = None) -> ReducedSolver:
        return self._solver(
            collocated(self.model, self.form, Samples(points, weights), self.scheme)
        )

    def _solver(self, reduced: ReducedForm) -> ReducedSolver:
        return ReducedSolver(self.model, reduced, self.form.parameters, self.scheme.dt)

    def run(self, samples: Samples) -> Steps | None:
        return self.simulate(self._solver(project(self.model, self.form, samples, self.scheme)))

    def check(self, samples: Samples) -> Check | None:
        """A run's true error, beside the defect that an estimate would have to go by."""
        reduced = project(self.model, self.form, samples, self.scheme)
        solver = self._solver(monitored(self.model, self.form, reduced))
        if (taken := self.simulate(solver)) is None or solver.native.defect is None:
            return None
        truth = Truth(self.reference.run)
        error = truth.error_of_steps(self.model.field, self.scheme.dt, taken.latents)
        return Check(self.dt, error, Defect(*solver.native.defect))

    def simulate(self, solver: ReducedSolver) -> Steps | None:
        """The solver's run, with the start among its latents. None if it diverges."""
        reduced = solver.reduced
        assert reduced.fit_start is not None
        start = self._start if reduced.collocated else reduced.fit_start(self.model, self.form)
        solver.native.restart(start.q, 0.0, first_errors(self.model, self.form, reduced, start))
        try:
            (taken,) = advance([solver], self.steps, self.model.field)
        except InputError as error:
            # A user's rate may overflow in a run that strays, but has no excuse at the start.
            if isinstance(error, SignalError) or solver.native.time == 0:
                raise
            return None
        path = np.vstack([start.q, taken.latents])
        return Steps(path, taken.diagnostics) if len(path) > self.steps else None

    def final_misses(self, samples: Samples) -> Floats:
        """The size of the error at each probe, scaled so that their norm is the relative error."""
        if (outcome := self.run(samples)) is None:
            count = len(self.reference.points)
            return np.full(count, _DIVERGED / count**0.5)
        return np.asarray(np.linalg.norm(self.reference.misses(-1, outcome.latents[-1]), axis=1))

    def final_error(self, samples: Samples) -> float:
        return min(float(np.linalg.norm(self.final_misses(samples))), _DIVERGED)

    def replay(
        self, solver: ReducedSolver, path: Floats, velocities: Floats, steps: Indices
    ) -> tuple[Floats, Floats]:
        """The Jacobians (T, S, d, r), or one if all are alike, and Jᵀ rate (T, S, r)."""
        jacobians, rates, fluxes = solver.native.replay(path, velocities, steps * self.scheme.dt)
        projected = projected_rates(jacobians, rates) + (0 if fluxes is None else fluxes)
        return jacobians[:, solver.reduced.rows], projected[:, solver.reduced.rows]

    def velocities(self, path: Floats) -> Floats:
        """The latent velocity with which each frame is reached; zero for the first."""
        return np.asarray(np.diff(path, axis=0, prepend=path[:1]) / self.scheme.dt)
