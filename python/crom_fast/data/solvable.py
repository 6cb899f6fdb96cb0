"""What `reduce` knows of an `Equation`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

from ..base import Floats
from ..forms import TracedForm
from .snapshots import Snapshots

States = Iterable[tuple[Mapping[str, float], Floats]]
"""Each is the scalars by name, and all fields."""


class Solvable(ABC):
    @abstractmethod
    def _as_traced(self, states: States = ()) -> TracedForm:
        """The traced form, checked against the user's functions in these states."""

    @abstractmethod
    def solve(
        self, parameters: Any = None, inputs: Any = None, *, steps: int | None = None
    ) -> Snapshots:
        """The full-order run."""


def traced_form(equation: Solvable, states: States = ()) -> TracedForm:
    return equation._as_traced(states)
