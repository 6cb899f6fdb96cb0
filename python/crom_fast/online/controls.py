"""The parameters, inputs and outputs of a running model of an `Equation`."""

import math
from collections.abc import Mapping
from typing import Any

from ..base import DivergenceError, Floats, checks, core
from ..data import Standalone, outside_ranges, require_known


class Controls:
    def __init__(self, alone: Standalone, solver: core.ReducedSolver) -> None:
        assert alone.interface
        equation = solver.equation
        assert isinstance(equation, core.TracedEquation)
        self.equation, self._solver, self._names = equation, solver, alone.interface.outputs
        self.is_steady, self._parameters = alone.interface.is_steady, alone.ranges
        self._ranges = alone.ranges | alone.interface.inputs
        self._never_zero = [
            n for n, (low, high) in alone.interface.inputs.items() if low * high > 0
        ]
        self._places = {name: (n, *ends) for n, (name, ends) in enumerate(self._ranges.items())}
        self._scalars, self._first = equation.scalars, equation.scalars.copy()

    def begin(self) -> None:
        """Goes to the initial state at the present values, or solves a steady equation there."""
        if not self.equation.begin():
            raise DivergenceError(
                "Newton's method did not converge for the steady state, with "
                f"{dict(zip(self._ranges, self._scalars.tolist(), strict=True))}."
            )
        self._solver.restart(self.equation.q, 0.0)

    def reset(self) -> None:
        self._scalars[:] = self._first

    @property
    def unset(self) -> str:
        """The words that name an input which is still zero, outside its range, if there is one."""
        zeros = self._never_zero and {
            n: 0.0 for n in self._never_zero if not self._scalars[self._places[n][0]]
        }
        return outside_ranges(self._ranges, zeros) if zeros else ""

    def set(self, values: Mapping[str, Any]) -> str:
        """Sets all values or none. Returns the words for one outside its range, if any."""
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

    def doubt(self) -> str:
        """The words that name a parameter which now lies outside its range, if there is one."""
        return outside_ranges(self._parameters, dict(zip(self._ranges, self._scalars, strict=True)))

    def outputs(self) -> dict[str, float]:
        time = self._solver.time
        return dict(zip(self._names, self.equation.outputs(time), strict=False))

    def along(self, latents: Floats, times: Floats) -> dict[str, Floats]:
        """The outputs of some steps, at the present parameters and inputs."""
        return dict(zip(self._names, self.equation.outputs_along(latents, times).T, strict=True))
