"""The vertices of a projected body that are tested against obstacles."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, Table, with_ones
from ..geometry import farthest_first, search_tree
from ..mechanics import Obstacle
from .body_basis import BodyBasis

# Tested against obstacles. Each stands for those nearest to it.
_MOST_VERTICES = 2048
# Of the body's size. A vertex that no training state brings this close is unlikely to touch.
_NEAR = 0.02
# So many of those are tested all the same, so that a run which strays does not fall through.
_SENTRIES = 96


class Touching:
    """The vertices that may touch in some `states` of the basis, measured from `origin`."""

    def __init__(self, basis: BodyBasis, states: Floats, origin: Floats) -> None:
        mesh, self._origin = basis.mesh, origin
        # Where elements are crushed, inner vertices touch too.
        vertices = np.flatnonzero(basis.shares)
        vertices = vertices if len(vertices) <= _MOST_VERTICES else np.unique(mesh.surface)
        vertices = vertices[basis.holders[vertices] < 0]
        kept = vertices[farthest_first(mesh.points[vertices], _MOST_VERTICES)]
        owners = search_tree(mesh.points[kept]).query(mesh.points[vertices])[1]
        self._masses = np.bincount(owners, basis.shares[vertices], len(kept)).astype(float)
        self._shapes = basis.at(kept).astype(np.float32)
        self._shapes[..., -1] += mesh.points[kept] - origin
        full = with_ones(states).astype(np.float32)
        self._paths = np.ascontiguousarray((self._shapes @ full.T).swapaxes(1, 2))
        self._near = _NEAR * float(np.linalg.norm(mesh.extent))

    def surface(self, obstacles: Sequence[Obstacle], size: float) -> Table:
        """The modes and the masses of the vertices that may reach these obstacles."""
        moving = any(np.any(obstacle.velocity) for obstacle in obstacles)
        tested = (np.arange(len(self._masses)) < _SENTRIES) | moving
        for obstacle in obstacles:
            distances = obstacle.native(self._origin, size).distances(self._paths.reshape(-1, 3))
            tested |= (distances.reshape(self._paths.shape[:2]) < self._near).any(axis=1)
        return Table(shapes=self._shapes[tested], masses=self._masses[tested])
