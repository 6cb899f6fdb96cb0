"""What the pipeline asks of a family of problems."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ... import _checks
from ..._checks import Floats
from ...errors import InputError
from ...model import Model
from ...problems.base import Problem
from ...simulator import Simulator
from ...snapshots import Snapshots
from ..schema import Table

GridSize = Annotated[int, Field(strict=True, ge=3)]


class Setup(Table):
    """Its fields are the keys of the `[setup]` table. Its docstring heads the report."""

    parameters: ClassVar[tuple[str, ...]]
    """What changes from run to run."""
    file_key: ClassVar[str] = ""
    """The field that names an input file, if there is one."""

    @abstractmethod
    def problem(self, **parameters: float) -> Problem: ...

    def simulator(
        self, model: Model, problem: Problem, dt: float, device: str = "cpu"
    ) -> Simulator:
        """It is given the problem, and never a true frame."""
        return Simulator(model, problem, dt=dt, device=device)

    def final_frames(self, truth: Snapshots) -> Floats:
        """The true frames, of which a final state is compared with the closest."""
        return truth.values[-1:]

    def contents(self) -> list[Any]:
        """The arrays that were read from the input file, since it may change under its name."""
        return []

    def checked(self, parameters: Mapping[str, Any], where: str) -> dict[str, float]:
        known = f"This case takes {', '.join(self.parameters) or 'none'}."
        for name in parameters:
            if name not in self.parameters:
                hint = _checks.suggestion(name, self.parameters)
                raise InputError(f"in {where}, {name!r} is no parameter.{hint} {known}")
        for name in self.parameters:
            if name not in parameters:
                raise InputError(f"in {where}, {name!r} is missing. {known}")
        return {name: _checks.number(name, parameters[name]) for name in self.parameters}
