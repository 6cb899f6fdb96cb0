"""The reduced solver."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats
from ._stage import SampleChoice, Stage
from ._stepping import advance, initial_latent
from .errors import DeviceError, DivergenceError, DriftWarning, InputError, InputTypeError
from .field import Field, FieldValues
from .model import Model
from .problems.base import Problem
from .trajectory import Trajectory

_CURE = "Train on runs closer to this problem, use more samples, or use a smaller dt."


class Simulator:
    """Advances the latent vector q by applying the problem's PDE at the samples alone.

    By default it uses the model's samples (else all points), the q0 that fits the problem's
    initial state, the problem's dt, and the projection and gradients that suit the problem.
    `samples` may also be indices into the problem's points, coordinates shaped (S, m), or "all".
    `projection` is "linear" or "gauss-newton", and `gradients` is "analytic" or "numerical".
    `device` is where it steps and decodes: by default the field's, or "cpu" or "cuda".

    A run that leaves the range of the training runs gives a `DriftWarning`, once. One that
    diverges raises a `DivergenceError`, and stays at its last good step.
    """

    def __init__(
        self,
        model: Model | Field,
        problem: Problem,
        samples: SampleChoice = None,
        q0: ArrayLike | None = None,
        dt: float | None = None,
        projection: str | None = None,
        gradients: str | None = None,
        device: str | None = None,
    ) -> None:
        if isinstance(model, Field):
            model = Model(model)
        self.model = _checks.instance("model", model, Model)
        self._field = model._field_on(model.field.device if device is None else str(device))
        self.device = self._field.device
        self._asked = projection, gradients, self.device
        self._first = Stage(self.model, problem, samples, dt, *self._asked)
        self._after_contact: Stage | None = None
        self._enter(self._first)
        self._q0, self._initial_indicator = self._start(q0)
        self._lock = threading.RLock()
        self.reset()

    def _enter(self, stage: Stage) -> None:
        self.problem, self.samples = stage.problem, stage.samples
        self.dt, self.projection, self.gradients = stage.scheme
        self._solver, self._points, self._limits = stage.solver, stage.points, stage.limits
        self._evaluated = False
        self._await(None)

    def _await(self, stage: Stage | None) -> None:
        self._pending = stage
        self._solver.watch_for_contact(stage is not None)

    def _start(self, q0: ArrayLike | None) -> tuple[Floats, float]:
        if q0 is not None:
            return _checks.floats("q0", q0, (self.model.latent_dim,)).copy(), 0.0
        if not (self.model.latents or self.model._encodes(self.problem.points)):
            raise InputError("a bare field knows no latent vectors to start from. Pass q0.")
        q, missed = initial_latent(self.model, self.problem)
        return q, missed / self._limits.initial_miss

    @property
    def q(self) -> Floats:
        """A copy of the latent vector."""
        with self._lock:
            return self._solver.q

    @property
    def latent_velocity(self) -> Floats:
        """dq/dt over the last step."""
        with self._lock:
            return self._solver.latent_velocity

    @property
    def time(self) -> float:
        with self._lock:
            return self._solver.time

    @property
    def points(self) -> Floats:
        """(S, m): where the PDE is applied. With numerical gradients, points of the problem."""
        return self._points

    def reset(self) -> None:
        """Go back to q0 and the first problem, at rest and at time zero."""
        with self._lock:
            self._enter(self._first)
            self._await(self._after_contact)
            self._solver.restart(self._q0, 0.0)
            self._warned = False
            self._health = (0.0, 0.0, 0.0)

    def switch(
        self, problem: Problem, samples: SampleChoice = None, *, on_contact: bool = False
    ) -> None:
        """Carry on with another problem and samples, keeping q, its velocity, the time and dt.

        The problem is usually the same body on another mesh. With `on_contact`, the switch waits
        for the first step in which the box around the points that are now evaluated could reach an
        obstacle. After `reset`, it waits again.
        """
        with self._lock:
            if on_contact:
                self._require_cpu("a switch on contact")
            if on_contact and not getattr(self.problem, "_obstacles", ()):
                raise InputError(
                    "on_contact waits for an obstacle, but the present problem has none. "
                    "Add them to its boundaries too."
                )
            stage = Stage(self.model, problem, samples, self.dt, *self._asked)
            if not on_contact:
                return self._move_to(stage)
            if self._solver is self._first.solver:
                self._after_contact = stage
            self._await(stage)

    def _require_cpu(self, what: str) -> None:
        if self.device != "cpu":
            raise DeviceError(
                f"{what} needs the host between steps, so it has no GPU kernel. Use device='cpu'."
            )

    def _move_to(self, stage: Stage) -> None:
        stage.solver.arrive(self.q, self.latent_velocity, self.time)
        self._enter(stage)

    def _switch_on_contact(self) -> bool:
        if self._pending is None or not self._solver.about_to_touch():
            return False
        self._move_to(self._pending)
        return True

    def step(self) -> None:
        """Advance by dt."""
        with self._lock:
            self._switch_on_contact()
            self._evaluated = False
            if self.device == "cpu":
                return self._end_step(self._solver.step())
            self._end_step(advance([self._solver], 1, self._field).completed == [1])

    def run(self, steps: int) -> Trajectory:
        """Advance by many steps in one native call, from the present state."""
        with self._lock:
            return _run([self], steps)[0]

    @classmethod
    def run_batch(
        cls, model: Model | Field, problems: Iterable[Problem], steps: int, **options: Any
    ) -> list[Trajectory]:
        """One trajectory for each problem, across threads or a GPU's blocks.

        `options` are the constructor's.
        """
        if not isinstance(problems, Iterable):
            raise InputTypeError("problems must be a list, such as [problem].")
        model = Model(model) if isinstance(model, Field) else model
        return _run([cls(model, problem, **options) for problem in problems], steps)

    def evaluate(
        self, dx: bool = False, laplacian: bool = False, hessian: bool = False
    ) -> FieldValues:
        """A step's first part: the field at `points`, with dq and what the problem needs."""
        self._require_cpu("a step in three parts")
        with self._lock:
            self._switch_on_contact()
            u = FieldValues(*self._solver.evaluate())
            self._evaluated = True
            asked = ((dx, u.dx), (laplacian, u.laplacian), (hessian, u.hessian))
            if any(wanted and found is None for wanted, found in asked):
                dx, laplacian, hessian = (wanted or found is not None for wanted, found in asked)
                u = self.model.field.evaluate(self._points, self.q, dx, True, laplacian, hessian)
            return u

    def update(self) -> Floats:
        """A step's second part: the problem's du/dt (S, d) at `points`. It changes nothing."""
        with self._lock:
            if not self._evaluated:
                self.evaluate()
            return self._solver.update()

    def project(self, rate: ArrayLike) -> None:
        """A step's last part: advance q by one Euler step, so that the field follows `rate`."""
        shape = (len(self._points), self.model.field.components)
        rates = _checks.coordinates("rate", rate, shape[1], np.float32)
        _checks.require_shape("rate", rates, shape)
        with self._lock:
            if not self._evaluated:
                self.evaluate()
            self._evaluated = False
            self._end_step(self._solver.project(rates))

    def _end_step(self, succeeded: bool) -> None:
        if not succeeded:
            kept = self._trajectory(
                self.q[None], self._limits.judge(np.array([self._health])), self.time
            )
            raise DivergenceError(f"{self._divergence()} {_CURE}", kept)
        self._health = self._solver.health
        if not self._warned and (
            self._initial_indicator > 1 or self._limits.exceeded(*self._health)
        ):
            self._warn(self.time, self._health)

    def _divergence(self) -> str:
        signs = self._limits.describe(*self._solver.health)
        return f"the reduced run diverged at step {round(self.time / self.dt) + 1} ({signs})."

    def _warn(self, time: float, health: Iterable[float]) -> None:
        self._warned = True
        cause = f"at step {round(time / self.dt)} ({self._limits.describe(*health)})"
        if self._initial_indicator > 1:
            cause = (
                "from the start: the model misses the initial state by "
                f"{self._initial_indicator:.1f} times the limit"
            )
        message = f"the reduced run left the range of its training runs {cause}. {_CURE}"
        warnings.warn(message, DriftWarning, stacklevel=4)

    def _finished(
        self, latents: Floats, health: Floats, steps: int
    ) -> tuple[Floats, Floats, Floats]:
        """Takes a run that ended at a contact on to its end, and judges each part by its limits."""
        signs = self._limits.judge(health)
        if len(latents) <= steps and self._switch_on_contact():
            rest = advance([self._solver], steps + 1 - len(latents), self._field)
            more = rest.health[0, : rest.completed[0]]
            latents = np.vstack([latents, rest.latents[0, : len(more)]])
            health, signs = np.vstack([health, more]), np.hstack([signs, self._limits.judge(more)])
        self._health = tuple(health[-1])
        return latents, health, signs

    def _trajectory(self, latents: Floats, signs: Floats, start: float) -> Trajectory:
        residuals, distances, indicator = signs
        # A start that the model cannot represent spoils every later step.
        indicator = np.maximum(indicator, self._initial_indicator)
        times = start + self.dt * np.arange(len(latents))
        return Trajectory(
            self._field, self.problem, latents, times, residuals, distances, indicator
        )


def _run(simulators: list[Simulator], steps: int) -> list[Trajectory]:
    steps = _checks.integer("steps", steps, 0)
    if not simulators:
        return []
    starts = [(simulator.q, simulator.time) for simulator in simulators]
    for simulator in simulators:
        simulator._evaluated = False
    result = advance([s._solver for s in simulators], steps, simulators[0]._field)
    trajectories = []
    for simulator, (q, time), latents, health, done in zip(
        simulators, starts, *result, strict=True
    ):
        latents, health = (
            np.vstack([q, latents[:done]]),
            np.vstack([simulator._health, health[:done]]),
        )
        latents, health, signs = simulator._finished(latents, health, steps)
        trajectory = simulator._trajectory(latents, signs, time)
        trajectories.append(trajectory)
        if len(latents) > steps and not simulator._warned and not trajectory.trusted:
            first = int(np.argmax(trajectory.indicator > 1))
            simulator._warn(trajectory.times[first], health[first])
    for number, trajectory in enumerate(trajectories):
        if (done := len(trajectory.times) - 1) < steps:
            which = f"in problem {number}, " if len(simulators) > 1 else ""
            raise DivergenceError(
                f"{which}{simulators[number]._divergence()} {_CURE} "
                f"The first {done} steps are in error.trajectory.",
                trajectories[number],
                trajectories,
            )
    return trajectories
