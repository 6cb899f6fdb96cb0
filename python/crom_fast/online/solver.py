"""A decoder, a problem, samples and a stepper, joined into one native solver."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, InputError, checks, core, evenly_drawn
from ..data import Calibration, Model, Samples
from ..decoders import Decoder
from ..problems import Problem, native_update
from .trust import Limits

PROJECTIONS = ("linear", "gauss-newton")
# A run has diverged when it is this many times the trained region's size away from it.
_DIVERGED_DISTANCE = 25
# A body's step is stable while frequency · dt < 2. Its frequency is measured in a few states only.
_STABLE_PHASE, _MEASURED_STATES, _MOST_SUBSTEPS = 1.6, 4, 1000


class Scheme(NamedTuple):
    dt: float
    projection: str
    gradients: str

    @classmethod
    def of(
        cls,
        problem: Problem,
        dt: float | None = None,
        projection: str | None = None,
        gradients: str | None = None,
        calibration: Calibration | None = None,
    ) -> Self:
        """What is asked for, else what the samples were chosen for, else the problem's best."""
        kinds = problem.traits.gradients
        usual = problem.traits.projection, kinds[0]
        if calibration is not None and calibration.gradients in kinds:
            usual = calibration.projection, calibration.gradients
        name = f"for a {type(problem).__name__} problem, gradients"
        projection = usual[0] if projection is None else projection
        return cls(
            problem.dt if dt is None else checks.number("dt", dt, above=0),
            checks.choice("projection", projection, PROJECTIONS),
            checks.choice(name, usual[1] if gradients is None else gradients, kinds),
        )


class ReducedSolver:
    """Numerical gradients move each sample to the problem's nearest point.

    `points` are where the PDE is applied, and `rows` holds each sample's place among those.
    """

    takes_rates = True
    """Whether a step can be taken in three parts."""

    def __init__(self, model: Model, problem: Problem, samples: Samples, scheme: Scheme) -> None:
        self.model, self.problem, self.samples, self.scheme = model, problem, samples, scheme
        self.evaluated, self.substeps = False, 1
        self.native = self._join()
        if model.region:
            self.native.set_region(model.region.native, self._farthest * model.region.size)

    def _join(self) -> core.ReducedSolver:
        field, problem, samples = self.model.field, self.problem, self.samples
        if not len(samples):
            raise InputError("too few samples: there are none.")
        nearest = problem.domain.nearest(samples.points)
        where: Floats | Indices = samples.points
        self.rows = np.arange(len(samples))
        if self.scheme.gradients == "numerical":
            _, first, groups = np.unique(nearest, return_index=True, return_inverse=True)
            self.rows, where = np.argsort(np.argsort(first))[groups], nearest[np.sort(first)]
        self.equation, self.reads = native_update(
            problem.restrict(where), where, problem.points, field.components
        )
        self.points = checks.frozen(self.reads[: len(where)])
        return core.ReducedSolver(
            self.equation,
            field.restrict(self.points, self.equation.needs).native,
            field.restrict(self.reads[len(where) :]).native,
            self.summed(samples.weights),
            problem.stepper.native(),
            self.scheme.dt,
            self.scheme.projection == "gauss-newton",
        )

    @property
    def _farthest(self) -> float:
        return _DIVERGED_DISTANCE

    def require_enough_samples(self) -> None:
        used = np.count_nonzero(self.summed(self.samples.weights))
        self.model.field.require_enough("distinct samples", int(used))

    def start(self) -> tuple[Floats, float]:
        """The q that fits the problem's initial state, and the root mean square that it misses."""
        return self.model.initial_latent(self.problem)

    @cached_property
    def limits(self) -> Limits:
        dt, _, gradients = self.scheme
        return Limits.of(self.model, self.samples.calibration, dt, gradients)

    def stabilise(self) -> None:
        """Takes the fewest substeps that keep a body stable on a linear basis.

        A neural field's few directions are all soft, but a basis brings stiff ones along.
        """
        if not (self.model.field.is_linear and self.equation.has_inertia and self.model.region):
            return
        states, nudge = np.concatenate(self.model.latents), 2e-3 * self.model.region.size
        nudges, dt, phase = nudge * np.eye(states.shape[1]), self.scheme.dt, 0.0
        for q in states[evenly_drawn(len(states), _MEASURED_STATES)]:
            stiffness = np.array([self._kick(q + each) for each in nudges]) - self._kick(q)
            phase = max(phase, np.abs(np.linalg.eigvals(stiffness * dt / nudge)).max() ** 0.5)
        self.substeps = int(np.clip(np.ceil(phase / _STABLE_PHASE), 1, _MOST_SUBSTEPS))
        self.native.set_substeps(self.substeps)

    def _kick(self, q: Floats) -> Floats:
        """The latent velocity after one step from rest."""
        self.native.restart(q, 0.0)
        self.native.step()
        return self.native.latent_velocity

    def summed(self, weights: Floats) -> Floats:
        """The weights of the points, from those of the samples."""
        return np.bincount(self.rows, weights).astype(float)


class Steps(NamedTuple):
    """Those that were completed."""

    latents: Floats
    diagnostics: Floats
    """The rate missed, the whole rate, and the distance from the trained region."""


def advance(solvers: Sequence[ReducedSolver], steps: int, decoder: Decoder) -> list[Steps]:
    """In one native call, on the decoder's device."""
    latents = checks.allocate("the trajectory", (len(solvers), steps, decoder.latent_dim), float)
    diagnostics = checks.allocate("the trajectory", (len(solvers), steps, 3), float)
    natives = [solver.native for solver in solvers]
    for solver in solvers:
        solver.evaluated = False
    if decoder.on_gpu:
        done = decoder.on_gpu.run(natives, [s.reads for s in solvers], latents, diagnostics)
    else:
        done = core.run(natives, latents, diagnostics)
    return [Steps(latents[i, :count], diagnostics[i, :count]) for i, count in enumerate(done)]
