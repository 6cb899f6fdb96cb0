"""The user's own equation."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Indices
from ..errors import InputError, InputTypeError
from ..field import FieldValues
from .base import INTEGRATORS, Discretised, Problem

_DERIVATIVES = ("dx", "laplacian", "hessian")


class Custom(Problem):
    """du/dt = rate(t, x, u), for a Python function that returns (N, d).

    It is called with the samples x (N, m) and a `FieldValues` u, which holds the value and the
    network's derivatives that `needs` names: "dx", "laplacian" or "hessian". Boundary conditions
    belong in the function: to hold a point, return zero there.
    """

    _projection = "gauss-newton"
    _gradients = ("analytic",)
    _calls_python = True

    def __init__(
        self,
        points: ArrayLike,
        initial: ArrayLike,
        dt: float,
        rate: Callable[[float, Floats, FieldValues], ArrayLike],
        needs: Iterable[str] = ("laplacian",),
        integrator: str = "euler",
    ) -> None:
        self.points = _checks.frozen(_checks.coordinates("points", points))
        values, count = _checks.floats("initial", initial), len(self.points)
        if count and count in (values.size, np.prod(values.shape[:-1])):  # shaped like a grid
            values = values.reshape(count, -1)
        _checks.require_shape("initial", values, (max(count, 1), "d"))
        self.initial = _checks.frozen(values)
        self.dt = _checks.number("dt", dt, above=0)
        if not callable(rate):
            raise InputTypeError(f"rate must be a function of (t, x, u), but is {rate!r}.")
        self.rate = rate
        names = [needs] if isinstance(needs, str) or not isinstance(needs, Iterable) else needs
        self.needs = tuple(_checks.choice("needs", n, ("value", *_DERIVATIVES)) for n in names)
        self.integrator = _checks.choice("integrator", integrator, INTEGRATORS)

    def _full_order(self) -> _core.Equation:
        if set(self.needs) & set(_DERIVATIVES):
            raise InputError(
                "a Custom problem that needs derivatives has no full-order solver. Run your own, "
                "and pass its frames as Snapshots(points, values, times, problem)."
            )
        return super()._full_order()

    def _discretise(self, places: Floats, nearest: Indices, gradients: str) -> Discretised:
        x, shape = _checks.frozen(places), (len(places), self.initial.shape[1])

        def checked_rate(
            time: float,
            value: Floats,
            dx: Floats | None,
            laplacian: Floats | None,
            hessian: Floats | None,
        ) -> Floats:
            result = self._call(time, x, FieldValues(value, dx, None, laplacian, hessian))
            name = f"the result of rate at t = {time:g}"
            rates = _checks.coordinates(name, result, shape[1], np.float32)
            _checks.require_shape(name, rates, shape)
            return rates

        extent = _core.Extent(len(x), len(x), shape[1], x.shape[1])
        dx, laplacian, hessian = (name in self.needs for name in _DERIVATIVES)
        return Discretised(_core.custom(extent, dx, laplacian, hessian, checked_rate), places)

    def _call(self, time: float, x: Floats, u: FieldValues) -> ArrayLike:
        try:
            return self.rate(time, x, u)
        except (TypeError, AttributeError) as error:
            if "NoneType" not in str(error):
                raise
            raise InputTypeError(
                f"rate failed ({error}). If it reads a derivative of u, name that in needs, "
                f"which is now {self.needs}."
            ) from error
