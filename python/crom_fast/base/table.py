"""Named arrays: the form in which the native runtime takes equations, decoders and time schemes."""

import weakref
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from . import core
from .errors import InputError
from .pickling import DropsCache

# Stands for infinity, which the runtime refuses in a table.
HUGE = 1e150


class Table(DropsCache, Mapping[str, Any]):
    """Arrays, tables within it, and callbacks, each by name. Entries that are None are left out.

    A name may carry a coefficient: "k", "k*mu/density" and "k*|speed|" stand for the one array
    k = A + (mu / density) B + |speed| C, which the runtime adds up at each start.

    No array may change afterwards. What the runtime builds from a table is built once, so a table
    that several others hold is shared by all their solvers.
    """

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, entries: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        given = {**entries, **named} if entries else named
        self._entries = {name: _entry(value) for name, value in given.items() if value is not None}

    def __getitem__(self, name: str) -> Any:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    @cached_property
    def native(self) -> core.Table:
        """The runtime's copy of the table.

        It holds functions weakly, since the garbage collector cannot see a cycle through it. So
        whoever keeps something that was loaded from it must keep this table too.
        """
        entries = {
            name: value.native if isinstance(value, Table) else _weak(value)
            for name, value in self._entries.items()
        }
        try:
            return core.Table(entries)
        except ValueError as error:
            raise _unusable(error) from error

    def equation(self, parameters: Mapping[str, float], dt: float) -> core.NativeEquation:
        try:
            equation = self.native.equation(parameters, dt)
        except ValueError as error:
            raise _unusable(error) from error
        if "restrict" not in self._entries:  # which is the equation itself
            equation.callbacks = self
        return equation

    def solver(self, parameters: Mapping[str, float], dt: float) -> tuple[core.ReducedSolver, int]:
        """The solver of a reduced form, and the substeps that it takes within each dt."""
        try:
            return self.native.solver(parameters, dt)
        except ValueError as error:
            raise _unusable(error) from error

    def flat(self) -> dict[str, Any]:
        """All arrays and callbacks, by paths such as "equation.stencil.weights"."""
        found: dict[str, Any] = {}
        for name, value in self._entries.items():
            if isinstance(value, Table):
                found |= {f"{name}.{path}": leaf for path, leaf in value.flat().items()}
            else:
                found[name] = value
        return found

    @classmethod
    def nested(cls, arrays: Mapping[str, Any]) -> "Table":
        """The inverse of `flat`."""
        entries: dict[str, Any] = {}
        parts: dict[str, dict[str, Any]] = {}
        for path, array in arrays.items():
            name, dot, rest = path.partition(".")
            (parts.setdefault(name, {}) if dot else entries)[rest if dot else name] = array
        return cls(entries | {name: cls.nested(part) for name, part in parts.items()})

    def callbacks(self) -> list[str]:
        """The names of all that is code. Only a table with none can be stored."""
        leaves = self.flat().items()
        paths = (path for path, leaf in leaves if not isinstance(leaf, np.ndarray))
        return sorted({path.rpartition(".")[2] for path in paths})


def _entry(value: Any) -> Any:
    if isinstance(value, dict):
        return Table(value)
    if isinstance(value, int | float | tuple | list | np.generic):
        return np.asarray(int(value) if isinstance(value, bool) else value)
    return value


def _weak(value: Any) -> Any:
    return weakref.proxy(value) if callable(value) else value


def _unusable(error: ValueError) -> InputError:
    if isinstance(error, InputError):
        return error
    return InputError(f"the equation cannot be set up: {error}. Check its numbers and their units.")
