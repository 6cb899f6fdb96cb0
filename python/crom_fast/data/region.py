"""The part of the latent space that a model was trained on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base import Floats, core
from ..geometry import search_tree

# Every reduced step measures its distance to this many training latents at most.
_MOST_LATENTS = 1024
_SMALLEST_LIMIT = 0.03


class LatentRegion:
    def __init__(self, paths: Sequence[Floats]) -> None:
        stride = -(-sum(map(len, paths)) // _MOST_LATENTS)
        self._paths = [np.concatenate([path[:-1:stride], path[-1:]]) for path in paths]
        self.native = core.LatentRegion(np.concatenate(self._paths))
        self.size = float(np.linalg.norm(np.ptp(np.concatenate(paths), axis=0))) or 1.0

    @cached_property
    def distance_limit(self) -> float:
        """As far as any run lies from all others, since unseen runs fall between them."""
        paths, gaps = self._paths, [_SMALLEST_LIMIT * self.size]
        for number, path in enumerate(paths):
            gaps.append(np.linalg.norm(np.diff(path, axis=0), axis=1).max(initial=0))
            if others := paths[:number] + paths[number + 1 :]:
                gaps.append(search_tree(np.concatenate(others)).query(path)[0].max())
        return float(max(gaps))
