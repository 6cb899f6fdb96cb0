"""The parameters, inputs and outputs of a running model of an `Equation`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base import Floats, checks, core
from ..data import Standalone, outside_ranges, require_known


class Controls:
    def __init__(self, alone: Standalone, solver: core.ReducedSolver) -> None:
        assert alone.interface
        assert isinstance(equation := solver.equation, core.TracedEquation)
        self.equation, self._solver, self._names = equation, solver, alone.interface.outputs
        self._ranges = alone.ranges | alone.interface.inputs
        self._places = {name: (n, *ends) for n, (name, ends) in enumerate(self._ranges.items())}
        self._scalars, self._first = equation.scalars, equation.scalars.copy()
        self._form, self._is_steady = (
            alone.reduced.table["equation"]["traced"],
            alone.interface.is_steady,
        )

    def reset(self) -> None:
        self._scalars[:] = self._first

    def set(self, values: Mapping[str, Any]) -> str:
        """All or none. Returns which lies outside its range, in words."""
        places, plain = self._places, True
        for name, value in values.items():
            _, low, high = places.get(name, (0, math.nan, math.nan))
            plain = plain and isinstance(value, float) and low <= value <= high
        if not plain:
            require_known("parameter or input", values, places)
            values = {name: checks.number(name, value) for name, value in values.items()}
        for name, value in values.items():
            self._scalars[places[name][0]] = value
        return "" if plain else outside_ranges(self._ranges, values)

    def outputs(self) -> dict[str, float]:
        time = 0.0 if self._is_steady else self._solver.time
        return dict(zip(self._names, self.equation.outputs(time), strict=False))

    def along(self, latents: Floats, times: Floats) -> dict[str, Floats]:
        """The outputs of some steps, at the present parameters and inputs."""
        form, found = self._form, np.zeros((len(times), len(self._names)))
        count, n, dt = (
            int(form["coefficient_count"]),
            int(form["unknowns"]),
            float(np.ptp(times[:2])),
        )
        scalars = core.Expression(form["coefficients"].native, len(self._scalars) + 3, count)
        outputs = core.Expression(form["outputs"].native, count + n, len(self._names))
        for row, q, time in zip(found, latents, times * (not self._is_steady), strict=True):
            known = scalars.evaluate(np.array([1, *self._scalars, time, dt]))
            row[:] = outputs.evaluate(np.concatenate([known, q, np.zeros(n - len(q))]))
        return dict(zip(self._names, found.T, strict=True))
