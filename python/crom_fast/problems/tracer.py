"""From an `Equation`'s functions and arrays to its form, which is checked against them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base import Floats, Indices, InputError, InputTypeError, checks
from ..forms import Field, Ranges, TracedForm
from ..tracing import Node, Sum, Traced, Values, lifted, nodes_of, traced_call
from . import matrices

# Of the largest entry. A trace that differs by more from its function is wrong.
_AGREEMENT = 1e-6
# Of the size of a row's terms: the rounding that is left where they cancel.
_CANCELLING = 1e-11
# With no points, a table that is wider than this is a grid.
_MOST_COMPONENTS = 16


class Scalars:
    """The p of the user's functions: the parameters, the inputs and t, as attributes."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        known = [attribute for attribute in vars(self) if attribute != "dt"]
        raise _UnknownName(
            f"p.{name} is unknown: there are {known}.{checks.suggestion(name, known)}"
        )


class _UnknownName(InputError, AttributeError):
    pass


@dataclass(eq=False)
class Definition:
    """The arguments of an `Equation`, and their tracing."""

    rate: Callable[..., Any]
    initial: Any
    points: Any
    outputs: Callable[..., Any] | None
    parameters: Ranges
    inputs: Ranges
    order: int

    def __post_init__(self) -> None:
        if not callable(self.rate):
            raise InputTypeError(
                f"rate must be a function of (u, p), but is a {type(self.rate).__name__}."
            )
        matrices.function("outputs", self.outputs, "of (u, p)")
        first = self.initial(Scalars(self._drawn(0))) if callable(self.initial) else self.initial
        self._is_dict = isinstance(first, Mapping)
        arrays = {
            name: checks.floats(_called("initial", name), a)
            for name, a in self._by_field(first).items()
        }
        self._shapes = {name: array.shape for name, array in arrays.items()}
        self._fields = _fields(arrays, self.points, self._is_dict)
        self._count = sum(array.size for array in arrays.values())
        self._state = Sum.node(Node("state", self.order * self._count, varies=True))

    def _by_field(self, value: Any) -> dict[str, Any]:
        return dict(value) if self._is_dict else {"": value}

    def _drawn(self, seed: int) -> dict[str, float]:
        rng, ranges = np.random.default_rng(seed), {**self.parameters, **self.inputs}
        return {name: np.float64(rng.uniform(*ends)) for name, ends in ranges.items()} | {
            "t": np.float64(0),
            "dt": 1.0,
        }

    @cached_property
    def _symbols(self) -> dict[str, Sum]:
        return {
            name: Sum.node(Node("scalar", 1, name=name))
            for name in (*self.parameters, *self.inputs, "t")
        }

    def _p(self) -> Scalars:
        return Scalars({name: Traced.of(symbol, ()) for name, symbol in self._symbols.items()})

    def _u(self, flat: Any) -> Any:
        parts = {
            f.name: flat[f.unknowns].reshape(self._shapes[f.name]).copy() for f in self._fields
        }
        return parts if self._is_dict else parts[""]

    def _half(self, number: int) -> Traced:
        """The fields, or their velocities."""
        return Traced.of(
            self._state.taken(number * self._count + np.arange(self._count)), (self._count,)
        )

    def _flat(self, what: str, result: Any, partly: bool = False) -> Sum:
        """The result for all fields as one sum. If it may be given `partly`, the others are
        zero."""
        if self._is_dict != isinstance(result, Mapping):
            raise InputError(
                f"{what} must give {'a dict of fields' if self._is_dict else 'one array'}, "
                "as initial does."
            )
        given = self._by_field(result)
        if given.keys() - self._shapes.keys() or not (partly or len(given) == len(self._shapes)):
            raise InputError(
                f"{what} must have the fields {list(self._shapes)}, but has {list(given)}."
            )
        parts = []
        for name, shape in self._shapes.items():
            if given.get(name, 0) is None:
                raise InputError(f"{_called(what, name)} is None. Return it.")
            array = lifted(given.get(name, np.zeros(shape)))
            if array.shape not in (shape, (array.size,), (*shape, 1)) or array.size != np.prod(
                shape
            ):
                raise InputError(
                    f"{_called(what, name)} must have shape {shape}, but has {array.shape}."
                )
            parts.append(array.content)
        return Sum.joined(parts)

    def _of_p(self, what: str, value: Any, partly: bool = False) -> Sum:
        return self._flat(
            what, traced_call(what, value, self._p()) if callable(value) else value, partly
        )

    def _operator(self, what: str, given: Any, vector: Traced) -> Sum:
        """A matrix, a function (du, p) or a dict of those, applied to a vector of all fields."""

        def applied(operator: Any, label: str, du: Any) -> Any:
            if callable(operator):
                return traced_call(label, operator, du, self._p())
            if isinstance(du, dict):
                return self._u(matrices.square(label, operator, self._count) @ vector)
            if np.ndim(operator) < 2 and not hasattr(operator, "tocsr"):  # a number, or a diagonal
                diagonal = checks.floats(label, operator).reshape(-1, 1)
                return (diagonal * du.reshape(len(diagonal), -1)).reshape(du.shape)
            if np.shape(operator)[0] == len(du) < du.size:  # the same for each component
                return matrices.square(label, operator, len(du)) @ du
            return (matrices.square(label, operator, du.size) @ du.ravel()).reshape(du.shape)

        parts = self._u(vector)
        if isinstance(given, Mapping) and self._is_dict:
            if unknown := given.keys() - parts.keys():
                raise InputError(
                    f"{what} names the field {unknown.pop()!r}, but there are {list(parts)}."
                )
            result = {
                name: applied(operator, _called(what, name), parts[name])
                if operator is not None
                else parts[name]
                for name, operator in given.items()
            }
        else:
            result = applied(given, what, parts)
        found = self._flat(what, result, partly=True)
        if found.part("state").terms.keys() != found.terms.keys():
            raise InputError(
                f"{what}(du, p) must be linear in du, with coefficients that depend on p alone."
            )
        return found

    def _fixed(self, fixed: Any) -> tuple[Indices, Sum]:
        if (
            self._is_dict
            and fixed is not None
            and not (isinstance(fixed, Mapping) and fixed.keys() <= self._shapes.keys())
        ):
            raise InputError(f"fixed must be a dict with some of the fields {list(self._shapes)}.")
        held, values = [np.zeros(0, int)], [Sum(0, {})]
        for field in self._fields:
            if (
                pair := self._by_field(fixed or ({} if self._is_dict else None)).get(field.name)
            ) is None:
                continue
            what, d = _called("fixed", field.name), field.components
            if not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise InputError(f"{what} must be a pair, (rows, values).")
            rows = np.flatnonzero(pair[0]) if np.asarray(pair[0]).dtype == bool else pair[0]
            rows = checks.indices(f"the rows of {what}", rows, ("rows",), len(field.points))
            table = lifted(traced_call(what, pair[1], self._p()) if callable(pair[1]) else pair[1])
            table = table[:, None] if table.shape == (len(rows),) and d == 1 else table
            if table.shape not in ((), (d,), (1, d), (len(rows), 1), (len(rows), d)):
                raise InputError(
                    f"the values of {what} must have shape {(len(rows), d)}, but have "
                    f"{table.shape}."
                )
            content = lifted(np.broadcast_to(table, (len(rows), d))).content
            given = np.flatnonzero(~np.isnan(Values(self._drawn(0)).of(content)))
            held.append(field.first + (rows[:, None] * d + np.arange(d)).ravel()[given])
            values.append(content.taken(given))
        # Where two boundaries share a corner, the later one holds.
        unknowns, last = np.unique(np.concatenate(held)[::-1], return_index=True)
        return unknowns, Sum.joined(values).taken(sum(map(len, held)) - 1 - last)

    def _held(self, fixed: Any) -> tuple[Indices, Indices, Sum]:
        """The unknowns that are held, the rows that say so, and their values."""
        held, values = self._fixed(fixed)
        if self.order == 1:
            return held, held, values
        if {node.name for node in nodes_of([values], True)} & {"t", *self.inputs}:
            return held, held + self._count, values
        both = np.concatenate([held, held + self._count])  # what stands still has no velocity
        return both, both, Sum.joined([values, Sum(values.size, {})])

    def _outputs(self, u: Any, p: Scalars, call: Callable[..., Any]) -> dict[str, Any]:
        found = call("outputs", self.outputs, u, p) if self.outputs else {}
        if not isinstance(found, Mapping) or not all(isinstance(name, str) for name in found):
            raise InputError("outputs must return a dict from names to numbers.")
        for name, value in found.items():
            if np.size(value) != 1:
                raise InputError(
                    f"the output {name!r} must be one number, but has shape {np.shape(value)}."
                )
        return dict(found)

    def traced(
        self,
        mass: Any,
        damping: Any,
        velocity: Any,
        fixed: Any,
        dt: float | None,
        steps: int | None,
        integrator: str,
    ) -> TracedForm:
        from scipy.sparse import csr_array

        initial, drawn = self._of_p("initial", self.initial), self._drawn(0)
        # The user's own mistakes show more plainly on plain arrays.
        self._flat("rate", self.rate(self._u(Values(drawn).of(initial)), Scalars(drawn)))
        result = traced_call("rate", self.rate, self._u(self._half(0)), self._p())
        self._rate = rate = self._flat("rate", result)
        outputs = self._outputs(self._u(self._half(0)), self._p(), traced_call)
        highest = self._half(self.order - 1)
        inertia = highest.content if mass is None else self._operator("mass", mass, highest)
        held, held_rows, values = self._held(fixed)
        if self.order == 2:
            zeros = Sum(self._count, {})
            drag = zeros if damping is None else self._operator("damping", damping, highest)
            speeds = zeros if velocity is None else self._of_p("velocity", velocity, True)
            rate = Sum.joined([highest.content, rate + -drag])
            inertia = Sum.joined([self._half(0).content, inertia])
            initial = Sum.joined([initial, speeds])
        free = np.ones(rate.size)
        free[held_rows] = 0
        scatter = csr_array(
            (np.ones(len(held)), (held_rows, np.arange(len(held)))), (rate.size, len(held))
        )
        form = TracedForm(
            self._fields,
            inertia.scaled(free * (dt is not None)),
            rate.scaled(free) + (values + -self._state.taken(held)).mapped(scatter),
            initial,
            held,
            held_rows,
            Sum.joined([Sum(0, {}), *(lifted(value).content for value in outputs.values())]),
            tuple(outputs),
            self.parameters,
            self.inputs,
            dt,
            steps,
            integrator,
        )
        self._check(form)
        return form

    def _check(self, form: TracedForm) -> None:
        parts = {
            "initial": form.initial,
            "rate": form.rate,
            "mass": form.mass,
            "outputs": form.outputs,
        }
        for name, part in parts.items():
            if not all(np.isfinite(matrix.data).all() for matrix in part.terms.values()):
                raise InputError(f"{name} holds NaN or infinity, in one of its fixed arrays.")
        rng, duration = np.random.default_rng(0), (form.dt or 0) * (form.steps or 100)
        for seed in (1, 2):
            scalars = self._drawn(seed) | {"t": np.float64(rng.random() * duration)}
            state = Values(scalars).of(form.initial)[: self._count]
            for field in self._fields:
                values = state[field.unknowns]
                # Stirred, since an initial state is often so plain that it hides a term.
                values += (0.1 * np.abs(values).max() or 1) * (
                    rng.random(len(values)) - (seed - 1) / 2
                )
            self.require_agreement(form, scalars, state)

    def require_agreement(
        self, form: TracedForm, scalars: Mapping[str, float], state: Floats
    ) -> None:
        """Checks the trace against the functions, wherever those are finite in this state."""
        values = Values(scalars, np.resize(state, form.size))
        p = Scalars({n: np.float64(v) for n, v in scalars.items()})
        with np.errstate(all="ignore"):
            rate = self._flat("rate", self.rate(self._u(state), p)).values()
            outputs = self._outputs(self._u(state), p, lambda _, function, *a: function(*a))
        unknowns = np.arange(self._count)
        for field in self._fields:
            rows = unknowns[field.unknowns]
            _require_close(_called("rate", field.name), rate[rows], self._rate.taken(rows), values)
        for row, (name, value) in enumerate(outputs.items()):
            trace = form.outputs.taken(np.array([row]))
            _require_close(f"the output {name!r}", np.ravel(value), trace, values)
        if callable(self.initial):
            first = self._flat("initial", self.initial(p)).values()
            _require_close("initial", first, form.initial.taken(unknowns), values)


def _require_close(name: str, expected: Floats, trace: Sum, values: Values) -> None:
    finite, sizes = np.isfinite(expected), np.zeros(len(expected))
    for (coefficient, leaf), matrix in trace.terms.items():
        sizes += abs(values.coefficient(coefficient)) * (abs(matrix) @ np.abs(values.node(leaf)))
    allowed = _AGREEMENT * np.abs(expected[finite]).max(initial=0) + _CANCELLING * sizes[finite]
    if not (np.abs(values.of(trace) - expected)[finite] <= allowed).all():
        raise InputError(
            f"{name} differs from its own trace. It must depend on u and p alone: with no "
            "random numbers, no memory of earlier calls, and no writes into an array from "
            "outside or through a second name for one."
        )


def _called(what: str, field: str) -> str:
    return f"{what}[{field!r}]" if field else what


def _fields(arrays: dict[str, Floats], points: Any, is_dict: bool) -> tuple[Field, ...]:
    if isinstance(points, Mapping) and (not is_dict or points.keys() - arrays.keys()):
        raise InputError(
            f"points has the fields {list(points)}, but initial has {list(filter(None, arrays))}."
        )
    fields, first = [], 0
    for name, array in arrays.items():
        if not array.size or not array.ndim or not isinstance(name, str):
            raise InputError(
                f"{_called('initial', name)} must be an array (N,) or (N, d), but has shape "
                f"{array.shape}."
            )
        given = points.get(name) if isinstance(points, Mapping) else points
        count = (
            len(array)
            if array.ndim == 1 or (array.ndim == 2 and array.shape[1] <= _MOST_COMPONENTS)
            else array.size
        )
        places = (
            np.arange(float(count))[:, None]
            if given is None
            else checks.coordinates(_called("points", name), given)
        )
        if len(places) not in np.cumprod(array.shape):
            raise InputError(
                f"{_called('initial', name)} has shape {array.shape}, but there are "
                f"{len(places)} points."
            )
        fields.append(Field(name, first, checks.frozen(places), array.size // len(places)))
        first += array.size
    return tuple(fields)
