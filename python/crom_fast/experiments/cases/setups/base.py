"""What the pipeline asks of a family of problems."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ....base import Floats, InputError, checks
from ....data import Model, Snapshots
from ....online import Simulator
from ....problems import Problem
from ..schema import Table

GridSize = Annotated[int, Field(strict=True, ge=3)]
Parameters = dict[str, float]

_VALIDATION_RUNS = 3


class Setup(Table):
    """A family of problems, whose fields are the `[setup]` table. A subclass's docstring heads
    its report."""

    parameters: ClassVar[tuple[str, ...]]
    """What changes from run to run."""
    optional: ClassVar[tuple[str, ...]] = ()
    """Fields that a run may override, so that a case with no parameters can be validated."""
    file_key: ClassVar[str] = ""
    """The field that names an input file, if there is one."""

    @abstractmethod
    def problem(self, **parameters: float) -> Problem: ...

    def simulator(
        self, model: Model, problem: Problem, dt: float, device: str = "cpu"
    ) -> Simulator:
        """The simulator for one of its problems. It never sees a true frame."""
        return Simulator(model, problem, dt=dt, device=device)

    def final_frames(self, truth: Snapshots) -> Floats:
        """The true frames, of which a final state is compared with the closest."""
        return truth.frames.whole()[-1:]

    def contents(self) -> list[Any]:
        """The arrays that were read from the input file, since it may change under its name."""
        return []

    def checked(self, parameters: Mapping[str, Any], where: str) -> dict[str, float]:
        known = f"This case takes {', '.join(self.parameters) or 'none'}."
        for name in parameters:
            if name not in (*self.parameters, *self.optional):
                hint = checks.suggestion(name, self.parameters)
                raise InputError(f"in {where}, {name!r} is no parameter.{hint} {known}")
        for name in self.parameters:
            if name not in parameters:
                raise InputError(f"in {where}, {name!r} is missing. {known}")
        complete = {name: getattr(self, name) for name in self.optional} | dict(parameters)
        return {
            name: checks.number(name, complete[name]) for name in (*self.parameters, *self.optional)
        }

    def between(self, train: Sequence[Parameters], test: Sequence[Parameters]) -> list[Parameters]:
        """Validation runs for a case file that names none. None is a test run."""
        count = len(train)
        found: list[Parameters] = []
        for share in (0.37, 0.45):
            for first in range(0, count, -(-count // _VALIDATION_RUNS)):
                a, b = train[first], train[(first + max(count // 2, 1)) % count]
                mixed = {name: a[name] + share * (b[name] - a[name]) for name in self.parameters}
                found += [mixed] * (mixed not in (*train, *test, *found))
        return found[:_VALIDATION_RUNS] or [
            {name: 1.01 * value for name, value in train[0].items()}
        ]
