"""An update at a few rows as a Python function, and the same as a callback of the runtime."""

import inspect
import weakref
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, Table, checks, core
from ..decoders import SPACE_DERIVATIVES, FieldValues
from .dips import Dips
from .terms import Restricted, Tabulated

# While a solver calls the user's update of a body: the step's length, and the velocity before it.
# So a built-in update finds them, however the user's function calls it.
_body_step: ContextVar[tuple[float, Floats] | None] = ContextVar("body step", default=None)


@dataclass(frozen=True)
class Kernel:
    """A built-in update, which the time loops run without Python. It reads its own rows first."""

    equation: core.NativeEquation
    dt: float

    def __call__(self, t: float, u: FieldValues, velocity: ArrayLike | None = None) -> Floats:
        """A body gives its velocity after a step of dt, from `velocity`. That is by default the
        solver's own, or outside a solver zero."""
        if self.equation.weak_form:
            raise InputError("a body's update off the mesh has only a weak form. Restrict to rows.")
        rows, points, d = self.equation.shape
        dt, before = (self.equation.has_inertia and _body_step.get()) or (
            self.dt,
            np.zeros((rows, d)),
        )
        value = checks.field_values("u.value", u.value, points, d, np.float32)
        before = checks.field_values(
            "velocity", before if velocity is None else velocity, rows, d, np.float32
        )
        read = {name: checks.floats(f"u.{name}", getattr(u, name)) for name in self.equation.needs}
        return self.equation.rate(t, dt, value, before, read.get("dx"), read.get("laplacian"))


def called_back(
    restricted: Restricted,
    where: Floats | Indices,
    shape: tuple[int, int, int],
    inertia: bool,
    dips: Dips | None = None,
) -> Tabulated:
    """The update as a table, for a problem whose points, components and dimensions are `shape`."""
    (reads, update, needs, mass), (count, d, m) = restricted, shape
    if mass is not None:
        raise InputError("only a System may have a mass. Divide the update by a lumped one.")
    if isinstance(update, Kernel):
        return Tabulated(reads, Table(restrict=update.equation), tuple(update.equation.needs))
    order: Indices | slice = slice(None)
    used = where
    if where.ndim == 1:
        columns = checks.indices("a Restricted's reads", reads, ("points",), count)
        used, order = number_after(where.astype(int), columns, count)
    stepped = _with_velocity(update) if inertia else None

    def rate(time: float, dt: float, value: Floats, *more: Floats) -> Floats:
        at = partial(rate_of, time, dt, more)
        return dips.excused(at, value) if dips else at(value)

    def rate_of(time: float, dt: float, more: tuple[Floats, ...], value: Floats) -> Floats:
        velocity, *slopes = more
        u = FieldValues(value[order], slopes[0], None, *slopes[1:])
        try:
            result = stepped(time, u, dt, velocity) if stepped else update(time, u)
        except (TypeError, AttributeError) as error:
            if "NoneType" not in str(error):
                raise
            raise InputTypeError(
                f"rate failed ({error}). If it reads a derivative of u, name that in needs, "
                f"which is now {needs}."
            ) from error
        name = f"the result of rate at t = {time:g}"
        return checks.field_values(name, result, len(where), d, np.float32)

    named = [checks.choice("needs", name, SPACE_DERIVATIVES) for name in needs]
    flags = [*(name in named for name in SPACE_DERIVATIVES), inertia]
    # The garbage collector cannot see into the core, so an attribute keeps the function.
    equation = core.python_equation((len(where), len(used), d, m), flags, weakref.proxy(rate))
    equation.callbacks = rate
    return Tabulated(used, Table(restrict=equation), tuple(equation.needs))


def _with_velocity(update: Callable[..., ArrayLike]) -> Callable[..., ArrayLike]:
    """A body's update gets the velocity too, if its third argument is required or has that name."""
    third = list(inspect.signature(update).parameters.values())[2:3]
    asks = any(
        p.kind <= p.POSITIONAL_OR_KEYWORD and (p.default is p.empty or p.name == "velocity")
        for p in third
    )

    def call(time: float, u: FieldValues, dt: float, velocity: Floats) -> ArrayLike:
        token = _body_step.set((dt, velocity))
        try:
            return update(time, u, velocity) if asks else update(time, u)
        finally:
            _body_step.reset(token)

    return call


def number_after(rows: Indices, neighbours: Indices, count: int) -> tuple[Indices, Indices]:
    """Renumbers `count` points, the rows first. Returns the old indices, and the new neighbours."""
    numbers = np.empty(count, np.int64)  # only the entries in use are touched
    numbers[neighbours] = -1
    numbers[rows] = 0
    used = np.concatenate([rows, np.unique(neighbours[numbers[neighbours] < 0])])
    numbers[used] = np.arange(len(used))
    return used, numbers[neighbours]
