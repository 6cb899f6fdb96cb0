"""The boundary of a mesh of any cells, in one to three dimensions."""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np

from ..base import TINY, Floats, Indices
from ..io.layout import Cells
from .surface import components


class Boundary(NamedTuple):
    """A boundary's facets: their `centres`, outward `normals`, `sizes` and connected `parts`."""

    centres: Floats
    normals: Floats
    sizes: Floats
    parts: Indices
    euler: int
    """The domain's Euler characteristic, which each hole through it lowers."""

    @classmethod
    def of(cls, vertices: Floats, cells: Cells) -> Self | None:
        """The boundary of a mesh. None if the cells do not fill their space, as in a shell."""

        from ..io.vtk_data import simplices_of

        m = vertices.shape[1]
        if m > 3 or not len(simplices := simplices_of(vertices, cells)):
            return None
        # Parts may have their own copies of the vertices that they share.
        rounded = (vertices / np.ptp(vertices, axis=0).max()).round(7) + 0.0
        _, firsts, owners = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        simplices = np.sort(firsts[owners.ravel()][simplices], axis=1)
        simplices = simplices[np.diff(simplices).all(axis=1)]
        facets = np.concatenate([np.delete(simplices, k, axis=1) for k in range(m + 1)])
        _, once, counts = np.unique(_keys(facets), return_index=True, return_counts=True)
        facets, opposite = facets[once[counts == 1]], simplices.T.ravel()[once[counts == 1]]
        corners, centres = vertices[facets], vertices[facets].mean(axis=1)
        edges = corners[:, 1:] - corners[:, :1]
        minors = [(-1) ** k * np.linalg.det(np.delete(edges, k, axis=2)) for k in range(m)]
        sizes = np.linalg.norm(minors, axis=0) + TINY
        normals = np.transpose(minors) / sizes[:, None]
        normals *= np.sign((normals * (centres - vertices[opposite])).sum(axis=1))[:, None]
        links = np.column_stack([facets[:, 0].repeat(m), facets.ravel()])
        labels = components(links, len(vertices))[facets[:, 0]]
        parts = np.unique(labels, return_inverse=True)[1]
        return cls(centres, normals, sizes / math.factorial(m - 1), parts, _euler(facets, parts))

    @property
    def part_count(self) -> int:
        return int(self.parts.max()) + 1

    @property
    def spacings(self) -> Floats:
        """Each facet's length."""
        return np.asarray(self.sizes ** (1 / max(self.centres.shape[1] - 1, 1)))

    def moments(self, part: int | None = None) -> tuple[Floats, Floats]:
        """The centre and the covariance of a part, or of all."""
        mine = slice(None) if part is None else self.parts == part
        centre = np.average(self.centres[mine], 0, self.sizes[mine])
        offsets = self.centres[mine] - centre
        return centre, (offsets.T * self.sizes[mine]) @ offsets / self.sizes[mine].sum()


def _keys(rows: Indices) -> Indices:
    return np.asarray(np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel())


def _euler(facets: Indices, parts: Indices) -> int:
    """The Euler characteristic of a domain in one piece, from its boundary."""
    if facets.shape[1] < 3:
        return 1 if facets.shape[1] == 1 else 1 - int(parts.max())
    edges = np.concatenate([facets[:, pair] for pair in itertools.combinations(range(3), 2)])
    return (len(np.unique(facets)) - len(np.unique(_keys(edges))) + len(facets)) // 2
