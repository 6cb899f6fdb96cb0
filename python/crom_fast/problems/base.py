"""What a problem is: checked arguments, from which it builds a `Form`."""

import copy
import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base import (
    DivergenceError,
    DropsCache,
    Floats,
    Indices,
    InputError,
    Table,
    checks,
    core,
    is_overridden,
)
from ..data import Snapshots, detach
from ..forms import (
    Form,
    Formulated,
    Restricted,
    Traits,
    Update,
    full_order_solver,
    require_device,
    wrapped_form,
)
from ..geometry import Domain
from ..io.frames import InMemory
from ..steppers import FIRST_ORDER, INTEGRATORS, Stepper

# The rows at which the size of the user's stencil is measured.
_PROBED_ROWS = 5
# Frames are 32-bit, and a few more steps would overflow them.
_LARGEST_VALUE = 1e30


class Problem(DropsCache, Formulated):
    """A PDE with its domain, parameters and initial state. A new one needs only `restrict`.

    `domain` is a `Grid`, a `TetMesh`, a `PointCloud` or bare `points` (N, m), and `initial` is the
    field there (N, d). `integrator` is "euler", "rk4", "backward-euler", "crank-nicolson" or a
    `Stepper`.

    Changing an argument, as in `solid.density = 4000`, builds it anew. A grid problem refuses an
    unstable explicit dt, and names the limit. An implicit step is Newton's method, with GMRES on
    differences of your `restrict`, so a stiff one may raise a `DivergenceError`.
    """

    traits = Traits()
    _integrators = FIRST_ORDER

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

    @abstractmethod
    def restrict(self, where: Any) -> Restricted:
        """The update at these rows, and the points that it reads.

        Rows are distinct indices into `points`. A problem with analytic gradients also takes any
        coordinates (S, m), and reads the decoder's own derivatives there.
        """

    def _as_form(self) -> Form:
        return self._form_of(Update(self.restrict))

    def _form_of(self, term: Any, **rest: Any) -> Form:
        start = self.domain, self.initial, self.dt, self.integrator
        return Form(type(self).__name__, *start, self.traits, term, **rest)

    @property
    def stepper(self) -> Stepper:
        return INTEGRATORS[self.integrator] if isinstance(self.integrator, str) else self.integrator

    @property
    def substeps(self) -> int:
        """The steps that the full-order solver takes within each dt."""
        return 1

    def with_loads(self, loads: Iterable[Any]) -> Self:
        raise InputError(f"only a Solid takes loads, not a {type(self).__name__}.")

    def stencil_sizes(self, rows: Indices) -> Floats:
        """The number of points that the update reads at each of these rows, roughly."""
        probes = rows[np.linspace(0, len(rows) - 1, _PROBED_ROWS).astype(int), None]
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
        return full_order_solver(self._as_form(), device, self._blow_up_limit, self._whole_table())

    def checked_device(self, device: str, equation: core.NativeEquation) -> str:
        return require_device(device, type(self).__name__, self.integrator, equation)

    def _checked_initial(self, initial: ArrayLike) -> Floats:
        values, count = checks.floats("initial", initial), len(self.points)
        if count and count in (values.size, np.prod(values.shape[:-1])):  # shaped like a grid
            values = values.reshape(count, -1)
        checks.require_shape("initial", values, (max(count, 1), "d"))
        return checks.frozen(values)

    def _whole_table(self) -> Table | None:
        """The full-order kernel, where that is not the form's term at all rows."""
        return None

    def _substeps_to_try(self) -> list[int]:
        return [self.substeps]

    def _blow_up_limit(self, duration: float) -> float:
        return _LARGEST_VALUE


class BuiltIn(Problem):
    """A problem that builds its form from its arguments. Its `restrict` follows from that form."""

    def __setattr__(self, name: str, value: Any) -> None:
        """Changing an argument builds the problem anew, with all its checks."""
        vars(self).pop("_plain_form", None)
        if name not in vars(self):
            return super().__setattr__(name, value)
        kind = next(k for k in type(self).__mro__ if k.__module__.startswith(__package__))
        arguments = inspect.signature(kind).parameters
        if inspect.isabstract(kind) or name not in arguments:
            return super().__setattr__(name, value)
        fresh = kind(**{each: self._argument(each) for each in arguments} | {name: value})
        detach(self)
        self.__dict__ = self.__getstate__() | vars(fresh)

    def _argument(self, name: str) -> Any:
        return getattr(self, name)

    @abstractmethod
    def _build_form(self) -> Form: ...

    @cached_property
    def _plain_form(self) -> Form:
        """The form of the built-in problem. It is built from a copy, so it outlasts changes."""
        return copy.copy(self)._build_form()

    def _as_form(self) -> Form:
        """A subclass's `restrict` becomes a callback term."""
        plain = self._plain_form
        return wrapped_form(plain, self.restrict) if is_overridden(self, "restrict") else plain

    def restrict(self, where: ArrayLike) -> Restricted:
        """The update at these rows, or with analytic gradients at any coordinates (S, m)."""
        return self._plain_form.restrict(where)
