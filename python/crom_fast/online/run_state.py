"""What a simulator holds between its steps, and how that starts, is copied and is reset."""

import threading
from collections.abc import Mapping
from operator import methodcaller
from typing import Any

import numpy as np

from ..base import ArrayLike, DeviceError, Floats, InputError, checks
from ..data import Model, Place, Verdict
from ..decoders import Decoder
from ..forms import Formulated
from ..mechanics import GripMotion
from .controls import Controls
from .drift import Drift
from .handling import Handling
from .setup import Choices, SampleChoice, Setup, standalone_of, with_problem, without_problem
from .solver import Replay

_OUTSIDE = "a parameter or an input has left its range."
_SETUPS = "_first", "_after_contact", "_pending", "_setup"
_REBUILT = *_SETUPS, "_solver", "_native", "_replay", "_controls", "_lock", "_handling"


class RunState:
    """A `Simulator` without its ways to step and to be steered."""

    _controls: Controls | None
    _doubt: str
    _is_reloaded = False
    """Whether new loads have changed a solver that `reset` would go back to."""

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
        self,
        problem: Formulated | Place | None,
        samples: SampleChoice,
        dt: float | None,
        resumed: tuple[GripMotion, ...] = (),
    ) -> Setup:
        if problem is None or isinstance(problem, Place):
            return without_problem(self.model, self._parameters, dt, self._choices)
        return with_problem(self.model, problem, samples, dt, self._choices, resumed)

    def _enter(self, setup: Setup, pending: Setup | None = None) -> None:
        if setup is not vars(self).get("_setup"):
            self._handling = Handling(setup)
        self._setup, self._pending, solver = setup, pending, setup.solver
        self._solver, self._native = solver, solver.native
        if "_drift" in vars(self):
            self._drift.limits = solver.limits
        self.samples, solver.evaluated = solver.reduced.samples, False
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
            or not self._solver.reduced.collocated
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
    def problem(self) -> Formulated | Place:
        """The present one, with the present loads."""
        return self._handling.problem

    @property
    def dt(self) -> float:
        return self._solver.dt

    @dt.setter
    def dt(self, _: float) -> None:
        raise InputError("a simulator's dt is fixed. Make another with Simulator(..., dt=...).")

    @property
    def error_estimate(self) -> float | None:
        """The estimated error of the run so far, as for a trajectory. It costs less than a step."""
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
    def outputs(self) -> dict[str, float]:
        """The model's, in the present state."""
        with self._lock:
            if self._controls:
                return self._controls.outputs()
            return {name: float(series[0]) for name, series in self._read(self.q[None]).items()}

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

    def reset(self) -> None:
        """Go back to q0 and the first problem, at rest and at time zero."""
        with self._lock:
            if self._is_reloaded:
                self._first, self._is_reloaded = self._set_up(*self._first.recipe), False
                self._after_contact = self._after_contact and self._set_up(
                    *self._after_contact.recipe
                )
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
            state["_setups"] = [setup and setup.recipe for setup in setups]
            return state | {"_state": self._saved(), "_loads": self._handling.new_loads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        keys, built = vars(self).pop("_setups"), dict[object, Setup]()
        for key in filter(None, keys):
            built[key] = built.get(key) or self._set_up(*key)
        self._first, self._after_contact = built[keys[0]], built.get(keys[1])
        self._lock = threading.RLock()
        self._enter(built[keys[3]], built.get(keys[2]))
        if (loads := vars(self).pop("_loads", None)) is not None:
            self._handling.reload(loads)
        self._native.restore(vars(self).pop("_state"))
        self._watch_from_here()
