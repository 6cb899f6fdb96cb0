"""A case as users see it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from ..base import PathLike, checks
from .cases import Definition


class Case(Definition):
    """A family of problems, and how to reduce it. It comes from `load_case`."""

    def sweep(
        self,
        settings: Mapping[str, Sequence[Any]],
        out: PathLike,
        seeds: int = 1,
        executor: Executor | None = None,
    ) -> list[dict[str, Any]]:
        """Train and validate every combination of settings such as {"training.width": [16, 32]}.

        It returns the rows that `crom-fast sweep` writes, and keeps the runs and models in `out`.
        """
        from .pipeline import Pipeline
        from .sweep import points_of, retrained

        pipeline = Pipeline(self, checks.path(out), lambda _: None)
        return list(retrained(pipeline, points_of(self, settings, seeds), executor))


def load_case(
    case: PathLike, *, mesh: PathLike | None = None, image: PathLike | None = None
) -> Case:
    """A built-in case by name, or a TOML file. `mesh` and `image` replace the case's own."""
    return Case.read(case, mesh, image)
