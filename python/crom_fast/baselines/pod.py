"""Proper orthogonal decomposition, the linear rival, by the method of snapshots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._checks import Floats
from ..snapshots import Snapshots

_COLUMNS = 8192


class Pod:
    """The leading `modes` (r, N · d) of runs that share their points."""

    def __init__(self, runs: Sequence[Snapshots], rank: int) -> None:
        count = sum(len(run.times) for run in runs)
        gram = np.zeros((count, count))
        for block in _column_blocks(runs):
            gram += block @ block.T
        leading = np.linalg.eigh(gram)[1][:, ::-1][:, :rank]
        modes = np.hstack([leading.T @ block for block in _column_blocks(runs)])
        self.modes: Floats = np.linalg.qr(modes.T)[0].T

    def project(self, frame: Floats, rank: int | None = None) -> Floats:
        """The closest frame in the span of the first `rank` modes."""
        modes = self.modes[:rank]
        return np.asarray(modes @ frame.ravel() @ modes).reshape(frame.shape)


def _column_blocks(runs: Sequence[Snapshots]) -> Iterator[Floats]:
    frames = [run.values.reshape(len(run.times), -1) for run in runs]
    for first in range(0, frames[0].shape[1], _COLUMNS):
        yield np.vstack([own[:, first : first + _COLUMNS] for own in frames], dtype=np.float64)
