"""The reduced solver."""

import threading
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import ArrayLike, DeviceError, DivergenceError, DriftWarning, Floats, InputError, checks
from ..data import Model, Samples, Trajectory
from ..decoders import Decoder, FieldValues
from ..problems import Force, Handle, Problem, Solid, checked_loads
from .estimate import Judge
from .pairing import is_projected, solver_for
from .solver import ReducedSolver, Scheme, Steps, advance

SampleChoice = Samples | ArrayLike | None

_CURE = "Train on runs closer to this problem, use more samples, or use a smaller dt."
_NO_RULE = (
    "The samples' rule does not hold for this problem, which has its own equation, or another "
    "grid, obstacle, dt or viscosity than the training runs. So it steps on all points, and is no "
    "faster than full order. Train on runs like it, or pass samples='all'."
)
_REBUILT = ("_first", "_after_contact", "_pending", "_solver", "_native", "_lock")


class Simulator:
    """Advances the latent vector q by applying the problem's PDE at the samples alone.

    By default it uses the model's samples (else all points), the q0 that fits the problem's
    initial state, the problem's dt, and the projection and gradients that suit the problem.
    `samples` may also be indices into the problem's points, coordinates shaped (S, m), or "all".
    `projection` is "linear" or "gauss-newton", and `gradients` is "analytic" or "numerical".
    `device` is where it steps and decodes: by default the field's, or "cpu" or "cuda".

    A run that leaves the range of the training runs gives a `DriftWarning`, once, unless `run`
    finds it accurate all the same. One that diverges raises a `DivergenceError`, and stays at its
    last good step. A copy or a pickle goes on from the same state.
    """

    def __init__(
        self,
        model: Model | Decoder,
        problem: Problem,
        samples: SampleChoice = None,
        q0: ArrayLike | None = None,
        dt: float | None = None,
        projection: str | None = None,
        gradients: str | None = None,
        device: str | None = None,
    ) -> None:
        self.model = Model(model) if isinstance(model, Decoder) else model
        field = checks.instance("model", self.model, Model).field
        self._field = field if device is None else field.to(device)
        if self._field.device != "cpu" and not self._field.on_gpu:
            raise DeviceError(
                f"the GPU has no kernel for the steps of a {type(field).__name__}. Step on the "
                "CPU, and decode the latents with field.to('cuda').decode."
            )
        self.device, self._asked = self._field.device, (projection, gradients)
        self._first = self._solver_for(problem, samples, dt)
        self._after_contact: ReducedSolver | None = None
        self._enter(self._first)
        self._q0, self._initial_indicator = self._start(q0)
        self._fitted_q0 = self._q0 if q0 is None else None
        self._lock = threading.RLock()
        self._last_judge: Judge | None = None
        self.reset()

    def _solver_for(self, problem: Problem, given: SampleChoice, dt: float | None) -> ReducedSolver:
        checks.instance("problem", problem, Problem)
        self._field.require_field("the problem", problem.points.shape[1], problem.initial.shape[1])
        # A model that has needed no samples so far takes all points for a problem that does.
        own = self.model.samples
        needless = is_projected(self.model, problem) and not getattr(problem, "term", None)
        samples = _as_samples(
            (own if own or needless else None) if given is None else given, problem
        )
        scheme = Scheme.of(problem, dt, *self._asked, samples.calibration)
        solver = solver_for(self.model, problem, samples, scheme)
        if samples.rule and not solver.samples.rule:
            warnings.warn(_NO_RULE, stacklevel=3)
        problem.checked_device(self.device, solver.equation)
        solver.require_enough_samples()
        solver.stabilise()
        return solver

    def _enter(self, solver: ReducedSolver, pending: ReducedSolver | None = None) -> None:
        self._solver, self._native, self._limits = solver, solver.native, solver.limits
        self.problem, self.samples, solver.evaluated = solver.problem, solver.samples, False
        (self.dt, self.projection, self.gradients), self.substeps = solver.scheme, solver.substeps
        self._pending = pending
        self._native.watch_for_contact(pending is not None)

    def _start(self, q0: ArrayLike | None) -> tuple[Floats, float]:
        if q0 is not None:
            return checks.floats("q0", q0, (self.model.latent_dim,)).copy(), 0.0
        encoder = self.model.encoder
        if not (
            self.model.latents
            or self._field.is_linear
            or (encoder and encoder.takes(self.problem.points))
        ):
            raise InputError("a bare field knows no latent vectors to start from. Pass q0.")
        q, missed = self._solver.start()
        return q, missed / self._limits.initial_miss

    @property
    def q(self) -> Floats:
        """A copy of the latent vector."""
        with self._lock:
            return self._native.q

    @property
    def latent_velocity(self) -> Floats:
        """dq/dt over the last step."""
        with self._lock:
            return self._native.latent_velocity

    @property
    def time(self) -> float:
        with self._lock:
            return self._native.time

    @property
    def points(self) -> Floats:
        """(S, m): where the PDE is applied. With numerical gradients, points of the problem."""
        return self._solver.points

    @property
    def loads(self) -> tuple[Force | Handle, ...]:
        """What acts on a `Solid` now. Set it between any two steps; `reset` undoes that."""
        return self.problem.loads if isinstance(self.problem, Solid) else ()

    @loads.setter
    def loads(self, loads: Iterable[Force | Handle]) -> None:
        with self._lock:
            solver = self._loaded(self._solver, listed := checked_loads(loads))
            pending = self._pending and self._loaded(self._pending, listed)
            solver.native.restore(self._native.saved())
            self._enter(solver, pending)
            self._last_judge = None  # it would hold the steps so far against the new loads

    def _loaded(self, solver: ReducedSolver, loads: Iterable[Force | Handle]) -> ReducedSolver:
        if not isinstance(solver.problem, Solid):
            raise InputError(f"only a Solid takes loads, not a {type(solver.problem).__name__}.")
        return self._solver_for(solver.problem.with_loads(loads), solver.samples, self.dt)

    def reset(self) -> None:
        """Go back to q0 and the first problem, at rest and at time zero."""
        with self._lock:
            self._enter(self._first, self._after_contact)
            self._native.restart(self._q0, 0.0)
            self._warned, self._diagnostics = False, (0.0, 0.0, 0.0)
            self._last_judge = None

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            solvers = [self._first, self._after_contact, self._pending, self._solver]
            state = {name: own for name, own in vars(self).items() if name not in _REBUILT}
            state["_solvers"] = [s and (s.problem, s.samples, s.scheme.dt) for s in solvers]
            return state | {"_saved": self._native.saved()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        solvers, built = vars(self).pop("_solvers"), dict[object, ReducedSolver]()
        for key in filter(None, solvers):
            built[key] = built.get(key) or self._solver_for(*key)
        self._first, self._after_contact = built[solvers[0]], built.get(solvers[1])
        self._lock = threading.RLock()
        self._enter(built[solvers[3]], built.get(solvers[2]))
        self._native.restore(vars(self).pop("_saved"))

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
            if on_contact and not getattr(self.problem, "obstacles", ()):
                raise InputError(
                    "on_contact waits for an obstacle, but the present problem has none. "
                    "Add them to its boundaries too."
                )
            if getattr(problem, "order", 1) == 2:
                raise InputError("a switch cannot carry a second-order System's velocity over.")
            solver = self._solver_for(problem, samples, self.dt)
            if not on_contact:
                return self._move_to(solver)
            if self._solver is self._first:
                self._after_contact = solver
            self._enter(self._solver, solver)

    def _require_cpu(self, what: str) -> None:
        if self.device != "cpu":
            raise DeviceError(
                f"{what} needs the host between steps, so it has no GPU kernel. Use device='cpu'."
            )

    def _require_rates(self) -> None:
        if not self._solver.takes_rates:
            raise InputError(
                "a step in three parts follows a rate at the samples, but this problem is "
                "projected whole, as under an implicit step or on a basis. Use step or run."
            )

    def _move_to(self, solver: ReducedSolver) -> None:
        solver.native.arrive(self.q, self.latent_velocity, self.time)
        self._enter(solver)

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
            if self.device == "cpu":
                return self._end_step(self._native.step())
            self._end_step(len(advance([self._solver], 1, self._field)[0].latents) == 1)

    def run(self, steps: int) -> Trajectory:
        """Advance by many steps in one native call, from the present state."""
        with self._lock:
            return _run([self], steps)[0]

    @classmethod
    def run_batch(
        cls, model: Model | Decoder, problems: Iterable[Problem], steps: int, **options: Any
    ) -> list[Trajectory]:
        """One trajectory for each problem, across threads or a GPU's blocks.

        `options` are the constructor's.
        """
        listed = checks.instances("problems", problems, Problem)
        return _run([cls(model, problem, **options) for problem in listed], steps)

    def evaluate(
        self, dx: bool = False, laplacian: bool = False, hessian: bool = False
    ) -> FieldValues:
        """A step's first part: the field at `points`, with dq and what the problem needs."""
        self._require_cpu("a step in three parts")
        self._require_rates()
        if self.substeps > 1:
            raise InputError(
                f"a step in three parts has no substeps, but this basis needs {self.substeps}. "
                f"Pass dt={self.dt / self.substeps:.3g} or less."
            )
        with self._lock:
            self._switch_on_contact()
            u = FieldValues(*self._native.evaluate())
            self._solver.evaluated = True
            asked = ((dx, u.dx), (laplacian, u.laplacian), (hessian, u.hessian))
            if any(wanted and found is None for wanted, found in asked):
                dx, laplacian, hessian = (wanted or found is not None for wanted, found in asked)
                u = self.model.field.evaluate(self.points, self.q, dx, True, laplacian, hessian)
            return u

    def update(self) -> Floats:
        """A step's second part: the problem's du/dt (S, d) at `points`. It changes nothing."""
        with self._lock:
            if not self._solver.evaluated:
                self.evaluate()
            return self._native.update()

    def project(self, rate: ArrayLike) -> None:
        """A step's last part: advance q by one Euler step, so that the field follows `rate`."""
        self._require_rates()
        rates = checks.field_values("rate", rate, len(self.points), self._field.components, "f4")
        with self._lock:
            if not self._solver.evaluated:
                self.evaluate()
            self._solver.evaluated = False
            self._end_step(self._native.project(rates))

    def _end_step(self, succeeded: bool) -> None:
        if not succeeded:
            signs, _ = self._limits.judge(np.array([self._diagnostics]), self._initial_indicator)
            kept = self._trajectory(self.q[None], signs, self.time, None)
            raise DivergenceError(self._divergence(), kept)
        self._diagnostics = self._native.diagnostics
        if self._initial_indicator > 1 or self._limits.exceeded(*self._diagnostics):
            self._warn(self.time, self._diagnostics, stacklevel=4)

    def _divergence(self) -> str:
        signs, step = self._limits.describe(*self._native.diagnostics), round(self.time / self.dt)
        return f"the reduced run diverged at step {step + 1} ({signs}). {_CURE}"

    def _warn(self, time: float, diagnostics: Iterable[float], stacklevel: int) -> None:
        if self._warned:
            return
        self._warned = True
        cause = f"at step {round(time / self.dt)} ({self._limits.describe(*diagnostics)})"
        if self._initial_indicator > 1:
            cause = (
                "from the start: the model misses the initial state by "
                f"{self._initial_indicator:.1f} times the limit"
            )
        message = f"the reduced run left the range of its training runs {cause}. {_CURE}"
        warnings.warn(message, DriftWarning, stacklevel=stacklevel)

    def _finish(
        self, q: Floats, velocity: Floats, time: float, taken: Steps, steps: int
    ) -> tuple[Trajectory, str]:
        """Takes a run that ended at a contact on to its end, and says why if it falls short."""
        latents = np.concatenate([q[None], taken.latents])
        diagnostics = np.concatenate([[self._diagnostics], taken.diagnostics])
        signs, worst = self._limits.judge(diagnostics, self._initial_indicator)
        if len(latents) <= steps and self._switch_on_contact():
            (rest,) = advance([self._solver], steps + 1 - len(latents), self._field)
            latents = np.vstack([latents, rest.latents])
            diagnostics = np.vstack([diagnostics, rest.diagnostics])
            later, worst_later = self._limits.judge(rest.diagnostics, self._initial_indicator)
            signs, worst = np.hstack([signs, later]), max(worst, worst_later)
        self._diagnostics = tuple(diagnostics[-1].tolist())
        trajectory = self._trajectory(
            latents, signs, time, q - self.dt * velocity if time else None
        )
        if len(latents) <= steps:
            return trajectory, self._divergence()
        if not self._warned and worst > 1 and not trajectory.trusted:
            first = int(np.argmax(trajectory.indicator > 1))
            self._warn(trajectory.times[first], diagnostics[first], stacklevel=5)
        return trajectory, ""

    def _trajectory(
        self, latents: Floats, signs: Floats, start: float, before: Floats | None
    ) -> Trajectory:
        residuals, distances, indicator = signs[0], signs[1], signs[2]
        path = latents if before is None else np.vstack([before, latents])
        times = np.arange(len(latents) - len(path), len(latents), dtype=float)
        times *= self.dt
        if start:
            times += start
        earlier = self._last_judge.excerpts() if self._last_judge else None
        setting = self.model, self.problem, self._solver.scheme, self.samples.calibration
        known = None if self.samples.rule else residuals
        judge = Judge(
            *setting,
            self._fitted_q0,
            earlier,
            times,
            path,
            known,
            indicator,
            self.samples.for_loads,
        )
        self._last_judge = judge
        record = times[-len(latents) :], residuals, distances, indicator
        return Trajectory(self._field, self.problem, latents, *record, judge)


def _run(simulators: list[Simulator], steps: int) -> list[Trajectory]:
    steps = checks.integer("steps", steps, 0)
    if not simulators:
        return []
    solvers, outcomes = [simulator._solver for simulator in simulators], []
    starts = [(each.native.q, each.native.latent_velocity, each.native.time) for each in solvers]
    taken = advance(solvers, steps, simulators[0]._field)
    for simulator, start, own in zip(simulators, starts, taken, strict=True):
        outcomes.append(simulator._finish(*start, own, steps))
    trajectories = [trajectory for trajectory, _ in outcomes]
    for number, (trajectory, failure) in enumerate(outcomes):
        if failure:
            which = f"in problem {number}, " if len(simulators) > 1 else ""
            done = len(trajectory.times) - 1
            message = f"{which}{failure} The first {done} steps are in error.trajectory."
            raise DivergenceError(message, trajectory, trajectories)
    return trajectories


def _as_samples(given: SampleChoice, problem: Problem) -> Samples:
    if isinstance(given, str):
        checks.choice("as a word, samples", given, ["all"])
    if given is None or isinstance(given, str):
        return Samples(problem.points, problem.domain.weights)
    if not isinstance(given, Samples):
        array = checks.floats("samples", given)
        if array.ndim != 2:
            array = problem.points[checks.indices("samples", given, ("S",), len(problem.points))]
        given = Samples(array)
    checks.require_shape("the samples' points", given.points, ("S", problem.points.shape[1]))
    return given
