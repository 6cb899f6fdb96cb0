"""The one description of a problem from which it is solved, projected and checked."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import ArrayLike, DeviceError, Floats, Indices, InputError, checks, core, cuda
from ..geometry import Domain
from ..steppers import INTEGRATORS, Stepper
from .dips import Dips
from .elastic import Elastic
from .operators import Operators
from .restricted import Kernel, called_back
from .terms import NativeTerm, Restricted, Tabulated, Term, Update


class Traits(NamedTuple):
    """The defaults that suit a kind of problem."""

    gradients: tuple[str, ...] = ("numerical",)
    """The best first. `restrict` gets rows for "numerical", and any points for "analytic"."""
    projection: str = "gauss-newton"
    field_name: str = "u"
    latents: str | None = None
    """The chart for a neural field, if that is known without a pilot training."""
    slope_length: float = 0
    ringing_time: float = 0
    """For how long a disturbance goes on oscillating."""
    vector: bool = False
    """Whether the components are those of one vector, and count together in an error."""
    centred: bool = True
    """Whether a basis is built around the runs' mean. If not, it holds the zero field exactly."""


@dataclass(frozen=True, eq=False)
class Form:
    """An equation on a `domain`, from the `initial` state (N, d), with its time scheme.

    Its `term` is the right-hand side: a sum of matrices and callbacks, a native kernel, or the
    user's update. With `inertia`, the update also reads the velocity of the step before.
    """

    name: str
    """The problem's, for messages only."""
    domain: Domain
    initial: Floats
    dt: float
    integrator: str | Stepper
    traits: Traits
    term: Operators | NativeTerm | Update
    scalars: Mapping[str, float] = field(default_factory=dict)
    """The numbers that the term's coefficients name."""
    setting: Mapping[str, object] = field(default_factory=dict)
    """All else that the term depends on, by the names of the problem's arguments."""
    initial_slopes: Mapping[str, Callable[[], Floats]] = field(default_factory=dict)
    """The derivative of `initial` by each scalar that it depends on."""
    inertia: bool = False
    source: Term | None = None
    """The built-in term that `term` was derived from or wraps, if it is not that itself."""

    @property
    def points(self) -> Floats:
        return self.domain.points

    @property
    def stepper(self) -> Stepper:
        return INTEGRATORS[self.integrator] if isinstance(self.integrator, str) else self.integrator

    @cached_property
    def parameters(self) -> dict[str, float]:
        return {**self.scalars, "dt": self.dt}

    @property
    def operators(self) -> Operators | None:
        return self.term if isinstance(self.term, Operators) else None

    @property
    def body(self) -> Elastic | None:
        """The elastic term, also where `term` is derived from one."""
        term = self.source or self.term
        return term if isinstance(term, Elastic) else None

    @property
    def is_pointwise(self) -> bool:
        """Whether a step at some rows needs only the points that they read."""
        explicit = isinstance(self.integrator, str) and not self.stepper.is_implicit
        return self.operators is None or (explicit and self.operators.gives_rates)

    def restrict(self, where: ArrayLike) -> Restricted:
        """The update at some rows or places, as a function that Python can call."""
        if isinstance(self.term, Update):
            return checks.instance("the result of restrict", self.term.restrict(where), Restricted)
        rows, places = located(where, self.points, self.traits)
        if isinstance(self.term, Operators):
            assert rows is not None
            return self.term.restrict(rows, self.dt)
        reads, table, needs = self.term.tabulate(rows, places)
        return Restricted(reads, Kernel(table.equation(self.parameters, self.dt), self.dt), needs)

    def tabulate(self, where: Floats | Indices, of_a_decoder: bool = False) -> Tabulated:
        """The update at some rows or places, for the runtime. A decoded field may dip a little."""
        if isinstance(self.term, NativeTerm):
            return self.term.tabulate(*located(where, self.points, self.traits))
        shape = len(self.points), self.initial.shape[1], self.points.shape[1]
        restricted = self.restrict(where)
        dips = Dips(self.initial) if of_a_decoder else None
        return called_back(restricted, where, shape, self.inertia, dips)


class Formulated(ABC):
    """A problem, as far as the method knows it."""

    points: Floats
    initial: Floats
    dt: float
    traits: Traits
    domain: Domain

    @abstractmethod
    def _as_form(self) -> Form:
        """The form. The name is private, since a user's subclass may well have a `form`."""

    @abstractmethod
    def solve(self, steps: int, device: str = "cpu") -> Any:
        """The `Snapshots` of a full-order run."""

    @abstractmethod
    def stencil_sizes(self, rows: Indices) -> Floats:
        """The number of points that the update reads at each of these rows, roughly."""

    @abstractmethod
    def with_loads(self, loads: Iterable[Any]) -> Self:
        """The same problem under other loads, if it takes any."""

    def _changed(self, **arguments: Any) -> "Formulated":
        """The same problem with other arguments, if it has a floating frame's checks to pass."""
        raise InputError(f"a {type(self).__name__} is reduced from runs. Pass some of its solve().")

    def _proposed_runs(self, runs: Sequence[Any], seed: int) -> Sequence[Callable[[], Any]]:
        """Functions that solve further training runs, where the given ones are known to be few."""
        return ()


def form_for(problem: Formulated) -> Form:
    return problem._as_form()


def changed(problem: Formulated, **arguments: Any) -> Formulated:
    return problem._changed(**arguments)


def proposed_runs(
    problem: Formulated, runs: Sequence[Any], seed: int
) -> Sequence[Callable[[], Any]]:
    return problem._proposed_runs(runs, seed)


def located(where: ArrayLike, points: Floats, traits: Traits) -> tuple[Indices | None, Floats]:
    """The rows and the coordinates that `where` names. Points off the mesh have no rows."""
    if not (array := checks.floats("where", where)).size:
        raise InputError("a problem cannot be restricted to nothing. Pass rows or points.")
    if array.ndim == 2 and "analytic" in traits.gradients:
        return None, checks.frozen(checks.coordinates("where", array, points.shape[1]))
    rows = checks.indices("the rows", where, ("S",), len(points))
    if not np.diff(np.sort(rows)).all():
        raise InputError("the rows must be distinct, but one is repeated.")
    return rows, checks.frozen(points[rows])


def require_device(
    device: str, name: str, integrator: object, equation: core.NativeEquation
) -> str:
    """The device's name, if it has a kernel for this equation and time scheme."""
    device = cuda.checked_device(device)
    if device == "cpu" or (equation.runs_on_gpu and integrator == "euler"):
        return device
    if equation.is_loaded:
        raise DeviceError(
            "the GPU has no kernel for loads, poses, a first velocity or stiffness_damping. "
            "Use device='cpu'."
        )
    raise DeviceError(
        f"the GPU has no kernel for a {name} problem with "
        f"{'analytic' if equation.needs else 'numerical'} gradients and the integrator "
        f"{integrator!r}. Use device='cpu'."
    )
