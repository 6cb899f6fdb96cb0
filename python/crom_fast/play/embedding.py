"""Ties the drawn surface to the tetrahedra within it."""

from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices
from ..geometry import TetMesh, search_tree

_CANDIDATES = 24


class Embedding(NamedTuple):
    """Places within a mesh, each the sum of four `corners` (P, 4) by its `weights`."""

    corners: Indices
    weights: Floats

    @classmethod
    def of(cls, mesh: TetMesh, places: Floats) -> Self:
        """A place outside the mesh takes the tetrahedron that it is least outside of."""
        corners = mesh.points[mesh.tets]
        inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        ranks = range(1, min(_CANDIDATES, len(corners)) + 1)
        weights, tets = np.full((len(places), 4), -np.inf), np.zeros(len(places), int)
        for near in search_tree(corners.mean(axis=1)).query(places, ranks)[1].T:
            shares = np.einsum("pc,pck->pk", places - corners[near, 0], inverses[near])
            shares = np.column_stack([1 - shares.sum(axis=1), shares])
            better = shares.min(axis=1) > weights.min(axis=1)
            weights[better], tets[better] = shares[better], near[better]
        return cls(mesh.tets[tets], weights)

    def __call__(self, values: Floats) -> Floats:
        """The values (P, d) at the places, from those (N, d) at the mesh's vertices."""
        return np.asarray(np.einsum("pk,pkc->pc", self.weights, values[self.corners]))
