"""Proper orthogonal decomposition, the linear rival, by the method of snapshots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import eigh

from .._checks import Floats
from ..model import Model
from ..snapshots import Snapshots
from .discrete import DiscreteField, rival_model
from .effort import Effort

_COLUMNS = 8192


class Pod:
    """The leading `modes` (r, N · d) of runs that share their points, about `mean` if `centred`.

    `coordinates` (frames, r) are the training frames', and `left_over` (r,) is the share of their
    norm that each number of modes misses.
    """

    def __init__(self, runs: Sequence[Snapshots], rank: int, centred: bool = False) -> None:
        count = sum(len(run.times) for run in runs)
        gram, means = np.zeros((count, count)), []
        for block in _column_blocks(runs):
            means.append(block.mean(axis=0) * centred)
            gram += block @ block.T
        inner = gram - centred * gram.mean(axis=0)
        inner -= centred * inner.mean(axis=1, keepdims=True)
        leading = eigh(inner, subset_by_index=(max(count - rank, 0), count - 1))[1][:, ::-1]
        shares = leading - centred * leading.mean(axis=0)
        modes = np.hstack([shares.T @ block for block in _column_blocks(runs)])
        basis, triangle = np.linalg.qr(modes.T)
        self.mean: Floats = np.concatenate(means)
        self.modes: Floats = basis.T
        self.coordinates: Floats = leading @ triangle.T
        missed = np.trace(inner) - np.square(self.coordinates).sum(axis=0).cumsum()
        self.left_over: Floats = np.sqrt(missed.clip(0) / (np.trace(gram) or 1))

    def project(self, frame: Floats, rank: int | None = None) -> Floats:
        """The closest frame in the span of the first `rank` modes."""
        modes = self.modes[:rank]
        return np.asarray(self.mean + modes @ (frame.ravel() - self.mean) @ modes).reshape(
            frame.shape
        )


def fit(runs: Sequence[Snapshots], r: int, effort: Effort) -> Model:
    pod = Pod(runs, r)
    spread = np.sqrt(np.square(pod.coordinates).mean(axis=0))
    spread = np.maximum(spread, 1e-4 * spread.max())
    layer = np.column_stack([pod.modes.T * spread, pod.mean])
    field = DiscreteField(runs[0].points, [layer], "elu", pod.modes.size)
    return rival_model(runs, field, pod.coordinates / spread)


def _column_blocks(runs: Sequence[Snapshots]) -> Iterator[Floats]:
    frames = [run.values.reshape(len(run.times), -1) for run in runs]
    for first in range(0, frames[0].shape[1], _COLUMNS):
        yield np.vstack([own[:, first : first + _COLUMNS] for own in frames], dtype=np.float64)
