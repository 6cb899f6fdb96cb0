"""The user's equation in plain NumPy and SciPy."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..base import Floats, InputError, checks
from ..data import Snapshots, Solvable, States, require_known, signals_of, step_inputs
from ..forms import WEIGHTS, Ranges, TracedForm, TracedSolver
from .tracer import Definition


class Equation(Solvable):
    """mass du/dt = rate(u, p), or with `order=2` mass u'' + damping u' = rate(u, p).

    `rate` returns u's shape. p has each parameter and input as an attribute, and the time as p.t.
    `initial` is (N,) or (N, d), a dict of such fields, or a function of p that gives either.
    `points` is (N, m), or a dict of those. With no `dt` the equation is steady, and `initial` is a
    first guess.

    `mass` and `damping` are each a matrix, a function (du, p), or a dict of those, in which a field
    that `mass` leaves out is a constraint. `fixed` is (rows, values) as for a `System`, where the
    values may be a function of p; or a dict of those. `parameters` and `inputs` map names to
    (lowest, highest), and `outputs(u, p)` returns a dict of numbers. `integrator` is one of a
    `System`'s names, or "bdf2".

    The functions are traced here, and checked against their trace. None is called in a run.

    While they are traced, `np.zeros`, `np.array` and their like give traced arrays in your own
    modules, on that thread. BDF2 extrapolates a quadratic term, as flow solvers do, unless that
    misses. Second order takes Newmark's average acceleration. A mass that changes within a run is
    taken at the end of each step or stage, so only BDF2 is then more than first-order accurate.
    """

    def __init__(
        self,
        rate: Callable[..., Any],
        initial: Any,
        points: Any = None,
        *,
        dt: float | None = None,
        steps: int | None = None,
        mass: Any = None,
        fixed: Any = None,
        parameters: Ranges | None = None,
        inputs: Ranges | None = None,
        outputs: Callable[..., Any] | None = None,
        integrator: str | None = None,
        order: int = 1,
        damping: Any = None,
        velocity: Any = None,
    ) -> None:
        order = checks.integer("order", order, 1, 2)
        if order == 1 and (damping is not None or velocity is not None):
            raise InputError(
                "damping and velocity belong to a second-order equation. Pass order=2."
            )
        if dt is None and (steps is not None or order == 2 or integrator or inputs):
            raise InputError(
                "steps, inputs, an integrator and order=2 need a dt. With none it is steady."
            )
        usual = "backward-euler" if order == 1 else "newmark"
        ranges = _ranges("parameter", parameters), _ranges("input", inputs)
        if shared := ranges[0].keys() & ranges[1].keys():
            raise InputError(f"{shared.pop()!r} is both a parameter and an input.")
        self._definition: Definition | None = Definition(
            rate, initial, points, outputs, *ranges, order
        )
        self._form = self._definition.traced(
            mass,
            damping,
            velocity,
            fixed,
            None if dt is None else checks.number("dt", dt, above=0),
            None if steps is None else checks.integer("steps", steps, 1),
            checks.choice("integrator", integrator or usual, WEIGHTS),
        )

    parameters = property(lambda self: dict(self._form.parameters))
    inputs = property(lambda self: dict(self._form.inputs))
    dt = property(lambda self: self._form.dt)
    steps = property(lambda self: self._form.steps)

    def _as_traced(self, states: States = ()) -> TracedForm:
        for scalars, state in states if self._definition else ():
            self._definition.require_agreement(self._form, scalars, state)  # type: ignore[union-attr]
        return self._form

    @cached_property
    def _solver(self) -> TracedSolver:
        return TracedSolver(self._form)

    def solve(
        self,
        parameters: Mapping[str, float] | None = None,
        inputs: Mapping[str, Any] | None = None,
        *,
        steps: int | None = None,
    ) -> Snapshots:
        """The full-order run. An input is a number, a function of t, or an array over the steps."""
        form, given = self._form, checks.parameters({} if parameters is None else parameters)
        require_known("parameter", given, form.parameters, complete=True)
        count = form.steps if steps is None else checks.integer("steps", steps, 1)
        if form.dt is not None and count is None:
            raise InputError("the equation does not say how long a run is. Pass steps.")
        times: Floats = (form.dt or 0.0) * np.arange((count or 0) + 1 if form.dt else 1)
        ends = step_inputs(form.inputs, inputs, times, form.dt or 1, len(times) - 1)
        frames = self._solver.frames(np.array([given[name] for name in form.parameters]), ends)
        values = {
            f.name: frames[:, f.unknowns].reshape(len(frames), -1, f.components)
            for f in form.fields
        }
        points = {field.name: field.points for field in form.fields}
        return Snapshots(
            points.get("", points),
            values.get("", values),
            times,
            parameters=given,
            inputs=signals_of(form.inputs, ends) or None,
        )

    def __getstate__(self) -> dict[str, Any]:
        """The trace alone, so that another process needs none of the user's functions."""
        return {"_form": self._form, "_definition": None}

    def __repr__(self) -> str:
        return (
            f"Equation({self._form.field_size} unknowns, parameters={list(self._form.parameters)})"
        )


def _ranges(what: str, given: Any) -> dict[str, tuple[float, float]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"the {what}s must be a dict of (lowest, highest), but are {checks.shown(given)}."
        )
    found = {}
    for name, ends in (given or {}).items():
        if not (isinstance(name, str) and name.isidentifier()) or name in ("t", "dt"):
            raise InputError(f"{name!r} cannot name an attribute of p. Rename that {what}.")
        low, high = checks.floats(f"the range of {name!r}", ends, (2,)).tolist()
        if low > high:
            raise InputError(
                f"the range of {name!r} must be (lowest, highest), but is {(low, high)}."
            )
        found[name] = low, high
    return found
