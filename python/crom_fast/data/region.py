"""The part of the latent space that a model was trained on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base import Floats, Table

# Every reduced step measures its distance to this many training latents at most.
_MOST_LATENTS = 1024
# Of the region's size: a run this close to the training latents has not left them.
_SMALLEST_LIMIT = 0.03


class LatentRegion:
    """Some of the training latents, and their `size`: the diagonal of the box around them."""

    def __init__(self, paths: Sequence[Floats]) -> None:
        stride = -(-sum(map(len, paths)) // _MOST_LATENTS)
        self._paths = [np.concatenate([path[:-1:stride], path[-1:]]) for path in paths]
        self.table = Table(latents=np.concatenate(self._paths))
        self.size = float(np.linalg.norm(np.ptp(np.concatenate(paths), axis=0))) or 1.0

    @cached_property
    def distance_limit(self) -> float:
        """The largest distance of one run from all others, since unseen runs fall between them."""
        paths, gaps = self._paths, [_SMALLEST_LIMIT * self.size]
        latents = self.table["latents"] - self.table["latents"].mean(axis=0)
        squares, first = np.square(latents).sum(axis=1), 0
        for path in paths:
            gaps.append(np.linalg.norm(np.diff(path, axis=0), axis=1).max(initial=0))
            rows = slice(first, first := first + len(path))
            if len(paths) > 1:
                apart = squares[rows, None] - 2 * latents[rows] @ latents.T + squares
                apart[:, rows] = np.inf
                gaps.append(max(apart.min(axis=1).max(), 0) ** 0.5)
        return float(max(gaps))
