"""What a problem is, and its full-order solver."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import (
    DeviceError,
    DivergenceError,
    DropsCache,
    Floats,
    Indices,
    InputError,
    checks,
    core,
    cuda,
)
from ..data import Snapshots, Traits, detach
from ..geometry import Domain
from ..io.frames import InMemory
from ..steppers import EXPLICIT, INTEGRATORS, Stepper
from .restricted import Restricted, native_update


class Problem(DropsCache, ABC):
    """A PDE with its domain, parameters and initial state. A new one needs only `restrict`.

    `domain` is a `Grid`, a `TetMesh`, a `PointCloud` or bare `points` (N, m), and `initial` is the
    field there (N, d). `integrator` is "euler", "rk4" or a `Stepper`.
    """

    traits = Traits()
    _integrators = EXPLICIT

    def __init__(
        self,
        domain: Domain | ArrayLike,
        initial: ArrayLike,
        dt: float,
        integrator: str | Stepper = "euler",
    ) -> None:
        if not isinstance(domain, Domain):
            domain = Domain(checks.frozen(checks.coordinates("points", domain)))
        self.domain, self.points = domain, domain.points
        self.initial = self._checked_initial(initial)
        self.dt = checks.number("dt", dt, above=0)
        if not isinstance(integrator, Stepper):
            integrator = checks.choice("integrator", integrator, self._integrators)
        self.integrator = integrator

    def __setattr__(self, name: str, value: Any) -> None:
        """Changing an argument of a built-in problem builds it anew, with all its checks."""
        if name not in vars(self):
            return super().__setattr__(name, value)
        kind = next(k for k in type(self).__mro__ if k.__module__.startswith(__package__))
        arguments = inspect.signature(kind).parameters
        if inspect.isabstract(kind) or name not in arguments:
            return super().__setattr__(name, value)
        fresh = kind(**{each: getattr(self, each) for each in arguments} | {name: value})
        detach(self)
        self.__dict__ = self.__getstate__() | vars(fresh)

    @abstractmethod
    def restrict(self, where: Any) -> Restricted:
        """The update at these rows, and the points that it reads.

        Rows are distinct indices into `points`. A problem with analytic gradients also takes any
        coordinates (S, m), and reads the decoder's own derivatives there.
        """

    @property
    def stepper(self) -> Stepper:
        return INTEGRATORS[self.integrator] if isinstance(self.integrator, str) else self.integrator

    @property
    def substeps(self) -> int:
        """The steps that the full-order solver takes within each dt."""
        return 1

    def stencil_sizes(self, rows: Indices) -> Floats:
        """Roughly how many points the update reads at each of these."""
        probes = rows[np.linspace(0, len(rows) - 1, 5).astype(int), None]
        return np.full(len(rows), float(max(len(self.restrict(row).reads) for row in probes)))

    def solve(self, steps: int, device: str = "cpu") -> Snapshots:
        """Run the full-order solver, and keep every frame. The frames come back to the host."""
        steps, advance = checks.integer("steps", steps, 0), self.full_order(device)
        frames = checks.allocate("the snapshots", (steps + 1, *self.initial.shape), np.float32)
        *hopeful, last = self._substeps_to_try()
        for substeps in hopeful:
            with suppress(DivergenceError):
                advance(frames, substeps)
                break
        else:
            advance(frames, substeps := last)
        return Snapshots(
            self.points, InMemory(frames), self.dt * np.arange(steps + 1), self, substeps
        )

    def full_order(self, device: str = "cpu") -> Callable[[Floats, int], None]:
        """The solver, set up: a function that fills frames (T+1, N, d), with so many substeps."""
        equation = self._whole_equation()
        if equation.needs:
            raise InputError(
                f"a {type(self).__name__} problem that needs derivatives has no full-order solver. "
                "Run your own, and pass its frames as Snapshots(points, values, times, problem)."
            )
        device = self.checked_device(device, equation)

        def advance(frames: Floats, substeps: int) -> None:
            frames[0] = self.initial
            plan = frames, self.dt, substeps, self._blow_up_limit(self.dt * len(frames))
            if device == "cpu":
                done = core.solve(equation, self.stepper.native(), *plan)
            else:
                done = core.cuda_solve(cuda.gpu_number(device), equation, *plan)
            if done < len(frames) - 1:
                raise DivergenceError(
                    f"the full-order run diverged at step {done + 1}. "
                    f"Use a smaller dt than {self.dt:g}, or check the parameters and their units."
                )

        return advance

    def checked_device(self, device: str, equation: core.Equation) -> str:
        device = cuda.checked_device(device)
        if device == "cpu" or (equation.runs_on_gpu and self.integrator == "euler"):
            return device
        if getattr(self, "loads", ()):
            raise DeviceError("the GPU has no kernel for loads. Use device='cpu'.")
        raise DeviceError(
            f"the GPU has no kernel for a {type(self).__name__} problem with "
            f"{'analytic' if equation.needs else 'numerical'} gradients and the integrator "
            f"{self.integrator!r}. Use device='cpu'."
        )

    def _checked_initial(self, initial: ArrayLike) -> Floats:
        values, count = checks.floats("initial", initial), len(self.points)
        if count and count in (values.size, np.prod(values.shape[:-1])):  # shaped like a grid
            values = values.reshape(count, -1)
        checks.require_shape("initial", values, (max(count, 1), "d"))
        return checks.frozen(values)

    def _rows_and_places(self, where: ArrayLike) -> tuple[Indices | None, Floats]:
        """What `restrict` was given. Points off the mesh have no rows."""
        if not (array := checks.floats("where", where)).size:
            raise InputError("a problem cannot be restricted to nothing. Pass rows or points.")
        if array.ndim == 2 and "analytic" in self.traits.gradients:
            return None, checks.frozen(checks.coordinates("where", array, self.points.shape[1]))
        rows = checks.indices("the rows", where, ("S",), len(self.points))
        if not np.diff(np.sort(rows)).all():
            raise InputError("the rows must be distinct, but one is repeated.")
        return rows, checks.frozen(self.points[rows])

    def _whole_equation(self) -> core.Equation:
        rows = np.arange(len(self.points))
        return native_update(self.restrict(rows), rows, self.points, self.initial.shape[1])[0]

    def _substeps_to_try(self) -> list[int]:
        return [self.substeps]

    def _blow_up_limit(self, duration: float) -> float:
        return 1e30
