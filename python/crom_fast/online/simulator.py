"""The reduced solver."""

import threading
from collections.abc import Iterable, Mapping
from operator import methodcaller
from typing import Any

import numpy as np

from ..base import ArrayLike, DeviceError, DivergenceError, Floats, InputError, checks
from ..data import Model, PendingVerdict, Place, Trajectory, Verdict
from ..decoders import Decoder, FieldValues
from ..forms import Formulated
from ..mechanics import Force, Handle, checked_loads
from .controls import Controls
from .drift import Drift, completed
from .linearisation import linearised
from .setup import Choices, SampleChoice, Setup, standalone_of, with_problem, without_problem
from .solver import Replay, Steps, advance
from .step_parts import at_samples, require_cpu, require_rates

_OUTSIDE = "a parameter or an input has left its range."
_DIVERGED = "it diverged."
_SETUPS = "_first", "_after_contact", "_pending", "_setup"
_REBUILT = *_SETUPS, "_solver", "_native", "_replay", "_controls", "_lock"


class Simulator:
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

    _controls: Controls | None
    _doubt: str

    def __init__(
        self,
        model: Model | Decoder,
        problem: Formulated | None = None,
        samples: SampleChoice = None,
        q0: ArrayLike | None = None,
        dt: float | None = None,
        projection: str | None = None,
        gradients: str | None = None,
        device: str | None = None,
        *,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self.model = Model(model) if isinstance(model, Decoder) else model
        field = checks.instance("model", self.model, Model).field
        self._field = field if device is None else field.to(device)
        if self._field.device != "cpu" and not self._field.on_gpu:
            raise DeviceError(
                f"the GPU has no kernel for the steps of a {type(field).__name__}. Step on the "
                "CPU, and decode the latents with field.to('cuda').decode."
            )
        if problem is not None and parameters is not None:
            raise InputError("a problem has its own parameters. Pass one or the other.")
        if problem is None and samples is not None:
            raise InputError("other samples than the model's need a problem. Pass that too.")
        self.device, self._parameters = self._field.device, {} if parameters is None else parameters
        self._choices = Choices(projection, gradients, self.device)
        self._first = self._set_up(problem, samples, dt)
        self._parameters = dict(self._parameters)
        self._after_contact: Setup | None = None
        self._enter(self._first)
        self._q0, self._initial_indicator, self._first_errors = self._start(q0)
        self._lock, self._fits_start = threading.RLock(), q0 is None
        self._restart()

    def _set_up(
        self, problem: Formulated | Place | None, samples: SampleChoice, dt: float | None
    ) -> Setup:
        if problem is None or isinstance(problem, Place):
            return without_problem(self.model, self._parameters, dt, self._choices)
        return with_problem(self.model, problem, samples, dt, self._choices)

    def _enter(self, setup: Setup, pending: Setup | None = None) -> None:
        self._setup, self._pending, solver = setup, pending, setup.solver
        self._solver, self._native = solver, solver.native
        if "_drift" in vars(self):
            self._drift.limits = solver.limits
        self.problem, self.samples, solver.evaluated = setup.problem, solver.reduced.samples, False
        self.projection, self.gradients = solver.reduced.projection, solver.reduced.gradients
        self.substeps = solver.substeps
        self._native.watch_for_contact(pending is not None)
        if setup.form or not standalone_of(self.model).interface:
            self._controls = None
        elif vars(self).get("_controls") is None:
            self._controls = Controls(standalone_of(self.model), self._native)

    def _start(self, q0: ArrayLike | None) -> tuple[Floats, float, list[float]]:
        if q0 is not None:
            return checks.floats("q0", q0, (self.model.latent_dim,)).copy(), 0.0, []
        encoder = self.model.encoder
        if not (
            self.model.latents
            or self._field.is_linear
            or (encoder and encoder.takes(self.problem.points))
        ):
            raise InputError("a bare field knows no latent vectors to start from. Pass q0.")
        start = self._setup.start()
        return (
            start.q,
            start.miss / self._solver.limits.initial_miss,
            self._setup.first_errors(start),
        )

    @property
    def dt(self) -> float:
        return self._solver.dt

    @dt.setter
    def dt(self, _: float) -> None:
        raise InputError("a simulator's dt is fixed. Make another with Simulator(..., dt=...).")

    @property
    def error_estimate(self) -> float | None:
        """Of the run so far, as a trajectory's. It costs less than a step."""
        return self._verdict().estimate

    @property
    def trusted(self) -> bool:
        return not self._verdict().doubt

    @property
    def doubt(self) -> str:
        """Why the run so far is not trusted. It is empty if it is."""
        return self._verdict().doubt

    def _verdict(self) -> Verdict:
        with self._lock:
            native = self._replay.caught_up() if self._replay else self._native
            doubt = self._doubt or (
                self._controls.unset if self._controls and self._native.time else ""
            )
            return self._solver.estimator.verdict(
                native.defect, self._drift.highest, self._native.time, doubt
            )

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
        return self._solver.reduced.points

    @property
    def loads(self) -> tuple[Force | Handle, ...]:
        """What acts on a solid now. Set it between any two steps; `reset` undoes that."""
        body = self._setup.form and self._setup.form.body
        return body.loads if body else ()

    @loads.setter
    def loads(self, loads: Iterable[Force | Handle]) -> None:
        with self._lock:
            setup = self._loaded(self._setup, listed := checked_loads(loads))
            pending = self._pending and self._loaded(self._pending, listed)
            setup.solver.native.restore(self._saved())
            self._enter(setup, pending)
            self._watch_from_here()

    def _loaded(self, setup: Setup, loads: Iterable[Force | Handle]) -> Setup:
        if isinstance(setup.problem, Place):
            raise InputError("new loads need the body's mesh. Use Simulator(model, problem).")
        if "traced" in setup.solver.reduced.table["equation"]:
            raise InputError("a learned rate takes no loads. Reduce runs that have some.")
        return self._set_up(setup.problem.with_loads(loads), setup.solver.reduced.samples, self.dt)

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

    @property
    def outputs(self) -> dict[str, float]:
        """The model's, in the present state."""
        with self._lock:
            if self._controls:
                return self._controls.outputs()
            return {name: float(own[0]) for name, own in self._read(self.q[None]).items()}

    @property
    def state(self) -> Floats:
        """One array with all that a run goes on from. Set it to repeat the run from there."""
        with self._lock:
            return np.array([self._drift.highest, bool(self._doubt), *self._saved()])

    @state.setter
    def state(self, state: ArrayLike) -> None:
        with self._lock:
            highest, is_outside, *saved = checks.floats("state", state, self.state.shape).tolist()
            self._native.restore(saved)
            self._drift.highest, self._solver.evaluated = highest, False
            self._doubt = (self._doubt or _OUTSIDE) if is_outside else ""
            self._watch_from_here()

    def linearise(self) -> Any:
        """A `scipy.signal.StateSpace` about the present state, from the inputs to the outputs in
        their declared order. It is discrete, with this simulator's `dt`."""
        if not self._controls:
            raise InputError("only a model with inputs can be linearised. Reduce an Equation.")
        with self._lock:
            return linearised(
                standalone_of(self.model), self._controls.equation, self.time, self.dt
            )

    def reset(self) -> None:
        """Go back to q0 and the first problem, at rest and at time zero."""
        with self._lock:
            self._enter(self._first, self._after_contact)
            self._restart()

    def _restart(self) -> None:
        if self._controls:
            self._controls.reset()
        begin = methodcaller("restart", self._q0, 0.0, self._first_errors)
        begin(self._native)
        if self._controls and self._controls.is_steady:
            self._controls.begin()
        self._replay = None if self.device == "cpu" else Replay(self._solver, begin)
        self._drift: Drift = Drift(self._solver.limits, self._initial_indicator)
        self._doubt = self._setup.doubt

    def _read(self, latents: Floats) -> dict[str, Floats]:
        return self.model.readout.along(self.model.field, latents) if self.model.readout else {}

    def _saved(self) -> list[float]:
        if self._replay:
            self._native.inherit_errors(self._replay.caught_up(), True)
        return self._native.saved()

    def _watch_from_here(self) -> None:
        self._replay = None
        if self.device != "cpu":
            self._replay = Replay(self._solver, methodcaller("restore", self._native.saved()))

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            setups = [self._first, self._after_contact, self._pending, self._setup]
            state = {name: value for name, value in vars(self).items() if name not in _REBUILT}
            state["_setups"] = [
                s and (s.problem, s.solver.reduced.samples, s.solver.dt) for s in setups
            ]
            return state | {"_state": self._saved()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        keys, built = vars(self).pop("_setups"), dict[object, Setup]()
        for key in filter(None, keys):
            built[key] = built.get(key) or self._set_up(*key)
        self._first, self._after_contact = built[keys[0]], built.get(keys[1])
        self._lock = threading.RLock()
        self._enter(built[keys[3]], built.get(keys[2]))
        self._native.restore(vars(self).pop("_state"))
        self._watch_from_here()

    def switch(
        self, problem: Formulated, samples: SampleChoice = None, *, on_contact: bool = False
    ) -> None:
        """Carry on with another problem and samples, keeping q, its velocity, the time and dt.

        The problem is usually the same body on another mesh. With `on_contact`, the switch waits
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
        setup.solver.native.arrive(self.q, self.latent_velocity, self.time)
        monitored = self._replay.caught_up() if self._replay else self._native
        setup.solver.native.inherit_errors(monitored, False)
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
            self._drift.warn(round(trajectory.times[first] / self.dt), diagnostics[first], 5)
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
