"""Which runs of an equation are left out. They lie among the others, as new cases will."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, evenly_drawn
from ..data import Recording

# A single split leaves out this share of the runs, and at most so many.
_SPLIT_SHARE, _MOST_LEFT_OUT = 0.25, 24
# Up to so many runs, each of a few is left out by itself. Of more, this share is left out at once.
_FEW_RUNS, _FOLDS, _FOLD_SHARE = 12, 3, 0.2


class Fold(NamedTuple):
    """The numbers of the runs that a model is built from, and of those that validate it."""

    kept: Indices
    left_out: Indices

    @classmethod
    def without(cls, count: int, left_out: Indices) -> "Fold":
        return cls(np.delete(np.arange(count), left_out), left_out)


def split(
    candidates: Sequence[Recording], runs: Sequence[Recording]
) -> tuple[list[Recording], list[Recording]]:
    """The runs to keep, and those of the `candidates` to leave out. A single run is both."""
    if len(runs) == 1:
        return list(runs), list(runs)
    count = int(np.clip(_SPLIT_SHARE * len(candidates), 1, _MOST_LEFT_OUT))
    inner = inner_runs(candidates, count)
    chosen = inner[np.linspace(0, len(inner) - 1, 2 * count + 1)[1::2].round().astype(int)]
    left_out = [candidates[number] for number in np.unique(chosen)]
    return [run for run in runs if run not in left_out], left_out


def folds_of(runs: Sequence[Recording]) -> list[Fold]:
    """Leave-one-out folds for a few runs, and one fold for many."""
    count = _FOLDS if len(runs) <= _FEW_RUNS else round(_FOLD_SHARE * len(runs))
    inner = inner_runs(runs, min(count, len(runs) - 2))
    chosen = inner[evenly_drawn(len(inner), count)]
    groups = chosen[:, None] if len(runs) <= _FEW_RUNS else chosen[None]
    return [Fold.without(len(runs), group) for group in groups]


def inner_runs(runs: Sequence[Recording], fewest: int = 1) -> Indices:
    return inner_rows(np.array([run.parameters for run in runs]), fewest)


def inner_rows(table: Floats, fewest: int = 1) -> Indices:
    """The rows of a table (runs, P) that lie at an end of the fewest of its columns' ranges."""
    ends = ((table == table.min(axis=0)) | (table == table.max(axis=0))).sum(axis=1)
    return np.flatnonzero(ends <= max(np.sort(ends)[fewest - 1], table.shape[1] > 2))
