"""A case: a family of problems, and how to reduce it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _checks
from ..errors import InputError, MissingFileError
from ..io.files import as_path
from ..problems.base import Problem

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .schema import Settings
    from .setups.base import Setup

_BUILT_IN = Path(__file__).parent


class Case:
    """Comes from `load_case`."""

    def __init__(self, settings: Settings, setup: Setup, source: Path) -> None:
        self._settings, self._setup, self._source = settings, setup, source
        self.name, self.steps = settings.name, settings.steps
        self._device = "cpu"
        self.training_steps = settings.training_steps or settings.steps

    @property
    def training_parameters(self) -> list[dict[str, float]]:
        return [dict(parameters) for parameters in self._settings.runs.train]

    @property
    def test_parameters(self) -> list[dict[str, float]]:
        return [dict(parameters) for parameters in self._settings.runs.test]

    def problem(self, **parameters: Any) -> Problem:
        """The problem for one set of parameters, named as in `test_parameters`."""
        return self._setup.problem(**self._setup.checked(parameters, "the parameters"))

    def sweep(
        self,
        settings: Mapping[str, Sequence[Any]],
        out: str | os.PathLike[str],
        seeds: int = 1,
        executor: Executor | None = None,
    ) -> list[dict[str, Any]]:
        """Train and test every combination of settings such as {"training.width": [16, 32]}.

        It returns the rows that `crom-fast sweep` writes, and keeps the runs and models in `out`.
        """
        from .pipeline import Pipeline
        from .sweep import points_of, retrained

        pipeline = Pipeline(self, as_path(out), lambda _: None)
        return list(retrained(pipeline, points_of(self, settings, seeds), executor))

    def _tables(self) -> dict[str, Any]:
        return self._settings.model_dump(mode="json", exclude_none=True)

    def _changed(self, changes: Mapping[str, Any]) -> Case:
        """A copy with other settings, named like "training.width"."""
        tables = self._tables()
        for key, value in changes.items():
            table, _, name = key.rpartition(".")
            if table and not isinstance(tables.get(table), dict):
                names = [name for name, entry in tables.items() if isinstance(entry, dict)]
                raise InputError(
                    f"{key!r} is in no table of the case ({', '.join(names)})."
                    + _checks.suggestion(table, names)
                )
            (tables[table] if table else tables)[name] = value
        changed = case_from(tables, self._source, "the changed settings")
        changed._device = self._device
        return changed

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._tables(), self._source.absolute(), "the pickled case"
        return case_from, arguments, {"_device": self._device}

    def __repr__(self) -> str:
        return f"Case({self.name!r}, steps={self.steps})"


def built_in_names() -> list[str]:
    return sorted(file.stem for file in _BUILT_IN.glob("*.toml"))


def case_file(case: str | os.PathLike[str]) -> Path:
    if isinstance(case, str) and case in built_in_names():
        return _BUILT_IN / f"{case}.toml"
    path = as_path(case)
    if path.is_dir() and (path / "case.toml").exists():
        return path / "case.toml"
    if not path.exists() and path.suffix.lower() != ".toml":
        raise MissingFileError(
            f"{path} is neither a file nor a built-in case ({', '.join(built_in_names())})."
            + _checks.suggestion(str(path), built_in_names())
        )
    return path


def load_case(
    case: str | os.PathLike[str],
    *,
    mesh: str | os.PathLike[str] | None = None,
    image: str | os.PathLike[str] | None = None,
) -> Case:
    """A built-in case by name, or a TOML file. `mesh` and `image` replace the case's own."""
    from ..io.case_file import read_case

    source = case_file(case)
    return case_from(read_case(source), source, f"the case file {source}", mesh, image)


def case_from(
    tables: Mapping[str, Any],
    source: Path,
    where: str,
    mesh: str | os.PathLike[str] | None = None,
    image: str | os.PathLike[str] | None = None,
) -> Case:
    from .schema import Settings, validated
    from .setups import SETUPS

    settings = validated(Settings, tables, where)
    table = dict(settings.setup)
    kind = SETUPS[_checks.choice(f"in {where}, setup.kind", table.pop("kind", None), SETUPS)]
    if isinstance(table.get(kind.file_key), str):
        table[kind.file_key] = os.path.abspath(source.parent / table[kind.file_key])
    for key, path in (("mesh", mesh), ("image", image)):
        if path is not None and key != kind.file_key:
            raise InputError(f"the case {settings.name!r} takes no {key}.")
        if path is not None:
            table[key] = os.path.abspath(as_path(path))
    setup = validated(kind, table, where, "setup")
    for role in ("train", "test"):
        for number, parameters in enumerate(getattr(settings.runs, role)):
            setup.checked(parameters, f"runs.{role}[{number}] of {where}")
    complete = {"kind": settings.setup["kind"], **setup.model_dump(mode="json", exclude_none=True)}
    return Case(settings.model_copy(update={"setup": complete}), setup, source)
