"""The reduced solver."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import ArrayLike, DivergenceError, Floats, InputError, checks
from ..data import Model, PendingVerdict, Place, Trajectory
from ..decoders import Decoder, FieldValues
from ..forms import Formulated
from ..mechanics import Force, Handle, checked_loads
from .drift import completed
from .handling import hand_over, resumed_motions
from .linearisation import linearised
from .run_state import RunState
from .setup import SampleChoice, Setup, standalone_of, with_problem
from .solver import Steps, advance
from .step_parts import at_samples, require_cpu, require_rates

_DIVERGED = "it diverged."


class Simulator(RunState):
    """Advances the latent vector q by applying the problem's PDE at the samples alone.

    A model whose training runs differ only in scalars needs no problem: it takes a value for each
    of its `parameters`. One outside its range is run, and not trusted.

    By default it uses the model's samples (else all points), the q0 that fits the problem's
    initial state, the problem's dt, and the projection and gradients that suit the problem.
    `samples` may also be indices into the problem's points, coordinates shaped (S, m), or "all".
    `projection` is "linear" or "gauss-newton", and `gradients` is "analytic" or "numerical".
    `device` is where it steps and decodes: by default the field's, or "cpu" or "cuda".

    A run that leaves the range of the training runs gives a `DriftWarning`, once, unless it
    is `trusted` all the same. One that diverges raises a `DivergenceError`, and stays at its
    last good step. A copy or a pickle goes on from the same state.
    """

    @property
    def loads(self) -> tuple[Force | Handle, ...]:
        """The loads on a solid now. Set them between any two steps; `reset` undoes that."""
        return self._handling.loads

    @loads.setter
    def loads(self, loads: Iterable[Force | Handle]) -> None:
        with self._lock:
            listed = checked_loads(loads)
            if not (self._pending or self._replay) and self._handling.reload(listed):
                self._is_reloaded = True
                return
            setup = self._loaded(self._setup, listed)
            pending = self._pending and self._loaded(self._pending, listed)
            setup.solver.native.restore(self._saved())
            self._enter(setup, pending)
            self._watch_from_here()

    def _loaded(self, setup: Setup, loads: Iterable[Force | Handle]) -> Setup:
        if isinstance(setup.problem, Place):
            raise InputError("new loads need the body's mesh. Use Simulator(model, problem).")
        if "traced" in setup.solver.reduced.table["equation"]:
            raise InputError("a learned rate takes no loads. Reduce runs that have some.")
        return self._set_up(setup.problem.with_loads(loads), *setup.recipe[1:])

    @property
    def poses(self) -> list[Floats]:
        """A rigid (4, 4) transform for each grip of a body that has a floating frame.

        Once they are set, the grips reach them by the end of the next step, and stay there. They
        no longer follow the problem, until `reset` or `switch`.
        """
        with self._lock:
            return self._handling.poses(self._native.time)

    @poses.setter
    def poses(self, poses: Iterable[ArrayLike]) -> None:
        with self._lock:
            self._handling.aim(poses, self._native.time)

    def set(self, **values: float) -> None:
        """An `Equation`'s inputs and parameters, until they are set again. An input starts at zero.

        Before the first step, the initial state follows them too. A steady state always does.
        """
        if not self._controls:
            raise InputError(
                "only a model of an Equation has inputs, or parameters that can change in a run."
            )
        with self._lock:
            doubt = self._controls.set(values)
            if self._controls.is_steady or (not self._native.time and self._fits_start):
                self._doubt = self._controls.doubt()
                self._controls.begin()
            self._doubt = self._doubt or doubt

    def linearise(self) -> Any:
        """A `scipy.signal.StateSpace` about the present state, from the inputs to the outputs in
        their declared order. It is discrete, with this simulator's `dt`."""
        if not self._controls:
            raise InputError("only a model with inputs can be linearised. Reduce an Equation.")
        with self._lock:
            return linearised(
                standalone_of(self.model), self._controls.equation, self.time, self.dt
            )

    def switch(
        self, problem: Formulated, samples: SampleChoice = None, *, on_contact: bool = False
    ) -> None:
        """Carry on with another problem and samples, keeping q, its velocity, the time and dt.

        The problem is usually the same body on another mesh, or with other grips. Those go on from
        where the body is. With `on_contact`, the switch waits
        for the first step in which the box around the points that are now evaluated could reach an
        obstacle. After `reset`, it waits again.
        """
        with self._lock:
            if on_contact:
                require_cpu(self.device, "a switch on contact")
            body = self._setup.form and self._setup.form.body
            if on_contact and not (body and body.obstacles):
                raise InputError(
                    "on_contact waits for an obstacle, but the present problem has none. "
                    "Add them to its boundaries too."
                )
            setup = with_problem(self.model, problem, samples, self.dt, self._choices)
            if setup.form and setup.form.operators and setup.form.operators.order == 2:
                raise InputError("a switch cannot carry a second-order system's velocity over.")
            if not on_contact:
                return self._move_to(setup)
            if self._setup is self._first:
                self._after_contact = setup
            self._enter(self._setup, setup)

    def _move_to(self, setup: Setup) -> None:
        if resumed := resumed_motions(self._setup, setup, self.q, self.time):
            setup = self._set_up(setup.problem, setup.solver.reduced.samples, self.dt, resumed)
        hand_over(self._setup, self._replay.caught_up() if self._replay else self._native, setup)
        self._enter(setup)
        self._watch_from_here()

    def _switch_on_contact(self) -> bool:
        if self._pending is None or not self._native.about_to_touch():
            return False
        self._move_to(self._pending)
        return True

    def step(self) -> None:
        """Advance by dt."""
        with self._lock:
            self._switch_on_contact()
            self._solver.evaluated = False
            if not self._replay:
                return self._end_step(self._native.step())
            self._replay.add(taken := advance([self._solver], 1, self._field)[0])
            self._end_step(len(taken.latents) == 1)

    def run(self, steps: int) -> Trajectory:
        """Advance by many steps in one native call, from the present state."""
        with self._lock:
            return _run([self], steps)[0]

    @classmethod
    def run_batch(
        cls, model: Model | Decoder, problems: Iterable[Formulated], steps: int, **options: Any
    ) -> list[Trajectory]:
        """One trajectory for each problem, across threads or a GPU's blocks.

        `options` are the constructor's.
        """
        listed = checks.instances("problems", problems, Formulated, "Problem")
        return _run([cls(model, problem, **options) for problem in listed], steps)

    def evaluate(
        self, dx: bool = False, laplacian: bool = False, hessian: bool = False
    ) -> FieldValues:
        """A step's first part: the field at `points`, with dq and what the problem needs."""
        require_cpu(self.device, "a step in three parts")
        require_rates(self._solver)
        with self._lock:
            self._switch_on_contact()
            return at_samples(self._solver, dx, laplacian, hessian)

    def update(self) -> Floats:
        """A step's second part: the problem's du/dt (S, d) at `points`. It changes nothing."""
        with self._lock:
            if not self._solver.evaluated:
                self.evaluate()
            return self._native.update()

    def project(self, rate: ArrayLike) -> None:
        """A step's last part: advance q by one Euler step, so that the field follows `rate`."""
        require_rates(self._solver)
        rates = checks.field_values("rate", rate, len(self.points), self._field.components, "f4")
        with self._lock:
            if not self._solver.evaluated:
                self.evaluate()
            self._solver.evaluated = False
            self._end_step(self._native.project(rates))

    def _end_step(self, succeeded: bool) -> None:
        drift = self._drift
        if not succeeded:
            signs, _ = drift.signs(np.array([drift.last]))
            kept = self._trajectory(self.q[None], signs, self.time, None, _DIVERGED)
            raise DivergenceError(self._divergence(), kept)
        if drift.strays(self._native.diagnostics) and not (drift.warned or self.trusted):
            drift.warn(round(self.time / self.dt), drift.last, stacklevel=4)

    def _divergence(self) -> str:
        return self._drift.divergence(round(self.time / self.dt) + 1, self._native.diagnostics)

    def _finish(self, q: Floats, time: float, taken: Steps, steps: int) -> tuple[Trajectory, str]:
        """Takes a run that ended at a contact on to its end, and says why if it falls short."""
        latents = np.concatenate([q[None], taken.latents])
        diagnostics = np.concatenate([[self._drift.last], taken.diagnostics])
        signs, worst = self._drift.signs(diagnostics)
        if len(latents) <= steps and self._switch_on_contact():
            (rest,) = advance([self._solver], steps + 1 - len(latents), self._field)
            latents = np.vstack([latents, rest.latents])
            diagnostics = np.vstack([diagnostics, rest.diagnostics])
            later, worst_later = self._drift.signs(rest.diagnostics)
            signs, worst = np.hstack([signs, later]), max(worst, worst_later)
        is_short = len(latents) <= steps
        trajectory = self._trajectory(latents, signs, time, taken, _DIVERGED if is_short else "")
        if is_short:
            return trajectory, self._divergence()
        if not self._drift.warned and worst > 1 and not trajectory.trusted:
            first = int(np.argmax(trajectory.indicator > 1))
            self._drift.warn(
                round(trajectory.times[first] / self.dt), diagnostics[first], stacklevel=5
            )
        return trajectory, ""

    def _trajectory(
        self, latents: Floats, signs: Floats, start: float, taken: Steps | None, doubt: str
    ) -> Trajectory:
        times = np.arange(len(latents), dtype=float)
        times *= self.dt
        if start:
            times += start
        defect = self._replay.add(taken) if self._replay and taken else self._native.defect
        estimator, doubt = self._solver.estimator, doubt or self._doubt
        doubt = doubt or (self._controls.unset if self._controls else "")
        verdict = PendingVerdict(estimator, defect, self._drift.highest, self._native.time, doubt)
        steps = times, signs[0], signs[1], signs[2]
        outputs = self._controls.along(latents, times) if self._controls else self._read(latents)
        return Trajectory(self._field, self.problem, latents, *steps, verdict, outputs)


def _run(simulators: list[Simulator], steps: int) -> list[Trajectory]:
    steps = checks.integer("steps", steps, 0)
    if not simulators:
        return []
    solvers, outcomes = [simulator._solver for simulator in simulators], []
    starts = [(each.native.q, each.native.time) for each in solvers]
    taken = advance(solvers, steps, simulators[0]._field)
    for simulator, start, done in zip(simulators, starts, taken, strict=True):
        outcomes.append(simulator._finish(*start, done, steps))
    return completed(outcomes)
