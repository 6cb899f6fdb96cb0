"""What a case file says, checked."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ...base import InputError, MissingFileError, PathLike, checks
from ...problems import Problem

if TYPE_CHECKING:
    from .schema import Settings
    from .setups.base import Setup

_BUILT_IN = Path(__file__).parent


class Definition:
    """A case's checked settings and its set-up.

    `where` names the tables in errors. `mesh` and `image` replace the files that they name.
    """

    device = "cpu"

    def __init__(
        self,
        tables: Mapping[str, Any],
        source: Path,
        where: str,
        mesh: PathLike | None = None,
        image: PathLike | None = None,
    ) -> None:
        self.settings, self.setup = _validated(tables, source, where, mesh, image)
        self.source, self.name, self.steps = source, self.settings.name, self.settings.steps
        self.training_steps = self.settings.training_steps or self.steps

    @classmethod
    def read(
        cls, case: PathLike, mesh: PathLike | None = None, image: PathLike | None = None
    ) -> Self:
        from .toml_file import read_case

        source = case_file(case)
        return cls(read_case(source), source, f"the case file {source}", mesh, image)

    @property
    def training_parameters(self) -> list[dict[str, float]]:
        return [dict(parameters) for parameters in self.settings.runs.train]

    @property
    def validation_parameters(self) -> list[dict[str, float]]:
        """The parameters of the runs on which settings are chosen."""
        runs = self.settings.runs
        return [dict(run) for run in runs.validation or self.setup.between(runs.train, runs.test)]

    @property
    def test_parameters(self) -> list[dict[str, float]]:
        return [dict(parameters) for parameters in self.settings.runs.test]

    def problem(self, **parameters: Any) -> Problem:
        """The problem for one set of parameters, named as in `test_parameters`."""
        return self.setup.problem(**self.setup.checked(parameters, "the parameters"))

    def tables(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other settings, named like "training.width"."""
        tables = self.tables()
        for key, value in changes.items():
            table, _, name = key.rpartition(".")
            if table and not isinstance(tables.get(table), dict):
                names = [name for name, entry in tables.items() if isinstance(entry, dict)]
                raise InputError(
                    f"{key!r} is in no table of the case ({', '.join(names)})."
                    + checks.suggestion(table, names)
                )
            (tables[table] if table else tables)[name] = value
        changed = type(self)(tables, self.source, "the changed settings")
        changed.device = self.device
        return changed

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.tables(), self.source.absolute(), "the pickled case"
        return type(self), arguments, {"device": self.device}

    def __repr__(self) -> str:
        return f"Case({self.name!r}, steps={self.steps})"


def built_in_names() -> list[str]:
    return sorted(file.stem for file in _BUILT_IN.glob("*.toml"))


def case_file(case: PathLike) -> Path:
    if isinstance(case, str) and case in built_in_names():
        return _BUILT_IN / f"{case}.toml"
    path = checks.path(case)
    if path.is_dir() and (path / "case.toml").exists():
        return path / "case.toml"
    if not path.exists() and path.suffix.lower() != ".toml":
        raise MissingFileError(
            f"{path} is neither a file nor a built-in case ({', '.join(built_in_names())})."
            + checks.suggestion(str(path), built_in_names())
        )
    return path


def _validated(
    tables: Mapping[str, Any],
    source: Path,
    where: str,
    mesh: PathLike | None,
    image: PathLike | None,
) -> tuple[Settings, Setup]:
    from .schema import Settings, validated
    from .setups import SETUPS

    settings = validated(Settings, tables, where)
    table = dict(settings.setup)
    kind = SETUPS[checks.choice(f"in {where}, setup.kind", table.pop("kind", None), SETUPS)]
    if isinstance(table.get(kind.file_key), str):
        table[kind.file_key] = os.path.abspath(source.parent / table[kind.file_key])
    for key, path in (("mesh", mesh), ("image", image)):
        if path is not None and key != kind.file_key:
            raise InputError(f"the case {settings.name!r} takes no {key}.")
        if path is not None:
            table[key] = os.path.abspath(checks.path(path))
    setup = validated(kind, table, where, "setup")
    for role, runs in settings.runs:
        for number, parameters in enumerate(runs or ()):
            setup.checked(parameters, f"runs.{role}[{number}] of {where}")
    complete = {"kind": settings.setup["kind"], **setup.model_dump(mode="json", exclude_none=True)}
    return settings.model_copy(update={"setup": complete}), setup
