"""A decoder's field may dip below zero where the true one does not, and u**1.5 is NaN there."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..base import Floats, InputError, SignalError

# Of a component's size. A field that strays further has no excuse.
_DEEPEST = 0.2


class Dips:
    """A guard for functions that are not finite where a decoded field dips below zero.

    Once a function has failed, it gets a field that keeps the signs of the `initial` state (N, d).
    One that started as a fraction also stays one, if the signs alone do not help.
    """

    def __init__(self, initial: Floats) -> None:
        self._initial, self._bounds = initial, 0

    def excused(self, function: Callable[[Floats], Floats], u: Floats) -> Floats:
        """function(u), which raises an `InputError` where it is not finite."""
        failure = None
        with np.errstate(invalid="ignore", divide="ignore"):
            for bounds in range(self._bounds, 3):
                try:
                    found = function(self._bounded(u, bounds) if bounds else u)
                except InputError as error:
                    if isinstance(error, SignalError):
                        raise
                    failure = failure or error
                else:
                    self._bounds = bounds
                    return found
        assert failure is not None
        raise failure

    def _bounded(self, u: Floats, bounds: int) -> Floats:
        lowest, highest = self._ends
        reach = _DEEPEST * np.maximum(highest, u.max(axis=0))
        u = np.where((lowest >= 0) & (u <= 0) & (u >= -reach), lowest, u)
        if bounds > 1:
            u = np.where((highest <= 1) & (u >= 1) & (u <= 1 + _DEEPEST), 1 - 1e-7, u)
        return u

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        return self._initial.min(axis=0), self._initial.max(axis=0)
