"""The user's own solver, through its own operators."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, checks
from ..forms import (
    Callback,
    Form,
    Linear,
    Operators,
    Prescribed,
    RowFunction,
    Source,
    Traits,
)
from ..geometry import Domain, WeightedPoints
from ..steppers import INTEGRATORS, Stepper
from . import matrices
from .base import BuiltIn


class System(BuiltIn):
    """mass du/dt + stiffness u = load @ inputs(t) + term(t, u), as a solver has discretised it.

    With `order=2` the left side is mass u'' + damping u' + stiffness u, from `velocity`.

    The matrices are sparse or dense, (N d, N d), with a point's components together. `load` is
    (N d,), or (N d, K) for the K numbers of `inputs(t)`. `term(rows)` returns `(columns, f)`, and
    `f(t, u[columns])` is the term (len(rows), d); both index points. `fixed` is `(rows, values)`,
    whose values (len(rows), d) may be a function of t. NaN leaves a component free.

    `integrator` is "backward-euler", "crank-nicolson", "euler", "rk4", "newmark" or a `Stepper`.
    The default is the first, or at second order Newmark's average acceleration.

    It needs a mass at every free unknown, so it takes no constraint such as a pressure's. It copies
    its arrays, and only its `dt` can be changed.
    """

    _integrators = INTEGRATORS

    def __init__(
        self,
        points: ArrayLike,
        initial: ArrayLike,
        dt: float,
        mass: Any = None,
        stiffness: Any = None,
        load: ArrayLike | None = None,
        inputs: Callable[[float], ArrayLike] | None = None,
        term: Callable[[Indices], tuple[ArrayLike, Callable[..., ArrayLike]]] | None = None,
        fixed: tuple[ArrayLike, ArrayLike | Callable[[float], ArrayLike]] | None = None,
        integrator: str | Stepper | None = None,
        order: int = 1,
        damping: Any = None,
        velocity: ArrayLike | None = None,
    ) -> None:
        from scipy import sparse

        self.order = checks.integer("order", order, 1, 2)
        if self.order == 1 and (damping is not None or velocity is not None):
            raise InputError("damping and velocity belong to a second-order system. Pass order=2.")
        usual = "backward-euler" if self.order == 1 else "newmark"
        super().__init__(points, initial, dt, usual if integrator is None else integrator)
        size, d = self.initial.size, self.initial.shape[1]
        self.mass = matrices.square("mass", sparse.identity(size) if mass is None else mass, size)
        self.stiffness = matrices.square("stiffness", stiffness, size)
        self.damping = matrices.square("damping", damping, size)
        self.velocity = self._per_unknown("velocity", velocity)
        self.inputs = matrices.function("inputs", inputs, "of t")
        self.load = self._checked_load(load)
        self.term = matrices.function("term", term, "of the rows")
        self._fix(fixed)
        matrices.require_regular(self.mass, self.free)
        coupling = matrices.coupling(self.stiffness, d)
        self.shares_energy = coupling != 0
        self.traits = Traits(vector=coupling == 1 and d == self.points.shape[1])
        if mass is not None and type(self.domain) is Domain:
            self.domain = WeightedPoints(self.domain, self._volumes())
        self.inputs_at(0.0)
        self._complete = True

    def __setattr__(self, name: str, value: Any) -> None:
        if "_complete" in vars(self) and name != "dt":
            raise InputError(f"a System's {name} cannot be changed. Make a new System.")
        vars(self).pop("_plain_form", None)
        vars(self)[name] = checks.number("dt", value, above=0) if name == "dt" else value

    def _per_unknown(self, name: str, value: ArrayLike | None) -> Floats:
        array = np.zeros(self.initial.size) if value is None else checks.floats(name, value)
        if array.shape != self.initial.shape:
            checks.require_shape(name, array, (self.initial.size,))
        return checks.frozen(array.ravel())

    def _checked_load(self, load: Any) -> Floats:
        size = self.initial.size
        if load is None:
            if self.inputs:
                raise InputError("inputs scale the columns of load, but there is no load.")
            return np.zeros((size, 0))
        array = checks.floats("load", load.toarray() if hasattr(load, "toarray") else load)
        if array.ndim == 1 or (array.shape == self.initial.shape and len(array) < size):
            array = self._per_unknown("load", array)[:, None]
        checks.require_shape("load", array, (size, "K"))
        if array.shape[1] > 1 and not self.inputs:
            raise InputError(f"load has {array.shape[1]} columns, so it needs inputs.")
        return checks.frozen(array)

    def _fix(self, fixed: Any) -> None:
        (count, d), nothing = self.initial.shape, (np.zeros(0, int), 0)
        if fixed is not None and not (isinstance(fixed, tuple | list) and len(fixed) == 2):
            raise InputError("fixed must be a pair, (rows, values).")
        rows, values = nothing if fixed is None else fixed
        self._fixed_rows = checks.indices("the rows of fixed", rows, ("rows",), count).copy()
        self.moves_fixed_values = callable(values)
        self._values: Any = values if callable(values) else self._table(values).copy()
        self._given = ~np.isnan(self._table(values(0.0) if callable(values) else values))
        unknowns = (self._fixed_rows[:, None] * d + np.arange(d))[self._given]
        # Where two boundaries share a corner, the later one holds.
        self.held, last = np.unique(unknowns[::-1], return_index=True)
        self._latest = len(unknowns) - 1 - last
        self.free = np.delete(np.arange(count * d), self.held)
        if not len(self.free):
            raise InputError("fixed holds every value, so nothing is left to solve for.")
        self.fixed_at(0.0)

    def _table(self, values: ArrayLike) -> Floats:
        name, shape = "the values of fixed", (len(self._fixed_rows), self.initial.shape[1])
        table = checks.unchecked_floats(name, values, None, float)
        if not table.ndim or (table.shape == shape[:1] and shape[1] == 1):
            table = np.broadcast_to(table.reshape(-1, 1), shape)
        checks.require_shape(name, table, shape)
        return table

    def _volumes(self) -> Floats:
        """The points' volumes, from the mass of a component that is free somewhere."""
        masses, d = np.abs(self.mass.diagonal()), self.initial.shape[1]
        masses[self.held] = np.nan
        lumped = masses[self.free[0] % d :: d]
        return np.asarray(np.nan_to_num(lumped, nan=float(np.nanmedian(lumped)) / 2))

    def fixed_at(self, time: float) -> Floats:
        """The values of the `held` unknowns."""
        table = self._table(self._values(time)) if self.moves_fixed_values else self._values
        return checks.signal("the values of fixed", time, table[self._given][self._latest])

    def inputs_at(self, time: float) -> Floats:
        if not self.inputs:
            return np.ones(self.load.shape[1])
        found = checks.signal("the result of inputs", time, self.inputs(time)).ravel()
        checks.require_shape("the result of inputs", found, self.load.shape[1:])
        return found

    def term_at(self, rows: Indices) -> tuple[Indices, RowFunction]:
        if self.term is None:
            return rows[:0], lambda time, u: np.zeros((len(rows), self.initial.shape[1]))
        return matrices.bound_term(self.term, rows, self.initial)

    def whole_term(self, time: float, u: Floats) -> Floats:
        """The term at all unknowns, from all unknowns."""
        return self._operators.nonlinear_force(time, u)

    def force(self, time: float, u: Floats) -> Floats:
        """load @ inputs + term - stiffness u, at all unknowns."""
        return self._operators.force(time, u)

    @property
    def is_pointwise(self) -> bool:
        """Whether a step at some rows needs only the points that they read."""
        return self._plain_form.is_pointwise

    @property
    def _operators(self) -> Operators:
        assert self._plain_form.operators
        return self._plain_form.operators

    def _build_form(self) -> Form:
        term = Operators(
            self.initial.shape[1],
            self.mass,
            Linear(self.stiffness),
            Source(self.load, self.inputs_at if self.inputs else None),
            (Callback(self.term_at),) if self.term else (),
            Prescribed(self.held, self.fixed_at, self.moves_fixed_values),
            self.order,
            self.damping if self.order == 2 else None,
            self.velocity if self.order == 2 else None,
            self.shares_energy,
        )
        sparse = {"mass": self.mass, "stiffness": self.stiffness, "damping": self.damping}
        setting: dict[str, object] = {n: (a.data, a.indices, a.indptr) for n, a in sparse.items()}
        setting |= {"points": self.points, "load": self.load, "order": self.order}
        setting |= {"fixed": (self.held, self.fixed_at(0.0)), "velocity": self.velocity}
        return self._form_of(term, setting=setting)
