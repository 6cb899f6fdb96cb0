"""What a stepper sees of a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, checks, core, weakly
from ..decoders import SPACE_DERIVATIVES, FieldValues


class Restricted(NamedTuple):
    """A PDE's update at S rows of a problem, or at S points off its mesh."""

    reads: Any
    """The indices of the points that the update reads. Off the mesh, the S points themselves."""
    update: Callable[[float, FieldValues], ArrayLike]
    """update(t, u) gives du/dt (S, d) from `u.value` at `reads`."""
    needs: tuple[str, ...] = ()
    """The derivatives in space that u also holds at the S points: "dx", "laplacian", "hessian"."""
    mass: Any = None
    """A `System`'s rows of it, over the unknowns read, if the update is a force and no rate."""


@dataclass(frozen=True)
class Kernel:
    """A built-in update, which the time loops run without Python. It reads its own rows first."""

    equation: core.Equation
    dt: float

    def __call__(self, t: float, u: FieldValues, velocity: ArrayLike | None = None) -> Floats:
        """A body gives its velocity after a step of dt, from `velocity` or else from rest."""
        if self.equation.weak_form:
            raise InputError("a body's update off the mesh has only a weak form. Restrict to rows.")
        rows, points, d = self.equation.shape
        before = np.zeros((rows, d)) if velocity is None else velocity
        value = checks.field_values("u.value", u.value, points, d, np.float32)
        before = checks.field_values("velocity", before, rows, d, np.float32)
        read = {name: checks.floats(f"u.{name}", getattr(u, name)) for name in self.equation.needs}
        return self.equation.rate(t, self.dt, value, before, read.get("dx"), read.get("laplacian"))

    def reading(self, reads: Floats | Indices) -> Restricted:
        return Restricted(reads, self, tuple(self.equation.needs))


def native_update(
    restricted: Restricted, where: Floats | Indices, points: Floats, components: int
) -> tuple[core.Equation, Floats]:
    """The update for the native solvers, and the coordinates that it reads, `where` first."""
    reads, update, needs, mass = checks.instance("the result of restrict", restricted, Restricted)
    if mass is not None:
        raise InputError("only a System may have a mass. Divide the update by a lumped one.")
    if isinstance(update, Kernel):
        return update.equation, reads if reads.ndim == 2 else points[reads]
    order: Indices | slice = slice(None)
    read = np.asarray(where, float)
    if where.ndim == 1:
        columns = checks.indices("a Restricted's reads", reads, ("points",), len(points))
        used, order = number_after(where.astype(int), columns, len(points))
        read = points[used]

    def rate(time: float, value: Floats, dx: Floats, laplacian: Floats, hessian: Floats) -> Floats:
        try:
            result = update(time, FieldValues(value[order], dx, None, laplacian, hessian))
        except (TypeError, AttributeError) as error:
            if "NoneType" not in str(error):
                raise
            raise InputTypeError(
                f"rate failed ({error}). If it reads a derivative of u, name that in needs, "
                f"which is now {needs}."
            ) from error
        name = f"the result of rate at t = {time:g}"
        return checks.field_values(name, result, len(where), components, np.float32)

    named = [checks.choice("needs", name, SPACE_DERIVATIVES) for name in needs]
    dx, laplacian, hessian = (name in named for name in SPACE_DERIVATIVES)
    extent = core.Extent(len(where), len(read), components, points.shape[1])
    equation = core.python_equation(extent, dx, laplacian, hessian, weakly(rate))
    equation.callbacks = rate
    return equation, read


def number_after(rows: Indices, neighbours: Indices, count: int) -> tuple[Indices, Indices]:
    """Renumbers `count` points, the rows first. Returns the old indices, and the new neighbours."""
    numbers = np.empty(count, np.int64)  # only the entries in use are touched
    numbers[neighbours] = -1
    numbers[rows] = 0
    used = np.concatenate([rows, np.unique(neighbours[numbers[neighbours] < 0])])
    numbers[used] = np.arange(len(used))
    return used, numbers[neighbours]
