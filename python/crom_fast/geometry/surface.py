"""Mends a triangle surface until it encloses a volume."""

import warnings
from typing import NamedTuple

import numpy as np

from ..base import TINY, Floats, Indices, InputError
from .domain import search_tree

# Of the diagonal. Closer vertices are one.
_WELD = 1e-6
# Of the area times the diagonal. A part with less volume is a sheet.
_FLAT = 1e-5
_TRIED_CORNERS = 8


class ClosedSurface(NamedTuple):
    """A surface with no holes, whose triangles run anticlockwise from outside."""

    vertices: Floats
    triangles: Indices
    least_volume: float
    """That of its largest part, less all cavities. Other parts may overlap with that one."""


def components(pairs: Indices, count: int) -> Indices:
    """The connected component of each of `count` nodes, in the graph of these edges (K, 2)."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(pairs)), pairs.T), (count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def welded(vertices: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """The surface without doubled or unused vertices, and without collapsed triangles."""
    vertices, numbers = np.unique(vertices[triangles.ravel()], axis=0, return_inverse=True)
    reach = _WELD * np.linalg.norm(np.ptp(vertices, axis=0))
    groups = components(
        search_tree(vertices).query_pairs(reach, output_type="ndarray"), len(vertices)
    )
    triangles = groups[numbers.reshape(-1, 3)]
    distinct = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return vertices[np.unique(groups, return_index=True)[1]], triangles[distinct]


def closed(vertices: Floats, triangles: Indices) -> ClosedSurface:
    """The mended surface. It must lie around the origin, with a diagonal of about 1."""
    vertices, triangles = welded(vertices, triangles)
    triangles = triangles[np.sort(np.unique(np.sort(triangles), axis=0, return_index=True)[1])]
    if not len(triangles):
        raise InputError("the surface encloses no volume: none of its triangles has an area.")
    triangles, parts = _consistent(triangles)
    vertices, triangles, parts, holes = _capped(vertices, triangles, parts)
    corners = vertices[triangles]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1) / 2
    volumes = np.bincount(parts, _cones(vertices, triangles))
    solid = np.abs(volumes) > _FLAT * np.bincount(parts, areas)
    if not solid.any():
        raise InputError("the surface encloses no volume: it is an open, flat sheet.")
    if holes:
        warnings.warn(f"the surface has holes, of which {holes} were closed.", stacklevel=5)
    largest = np.abs(volumes).argmax()
    # A part that was given inside out, within one that was not, is a cavity.
    opposed = volumes * volumes[largest] < 0
    cavities = [
        part for part in np.flatnonzero(opposed).tolist() if _lies_within(corners, parts, part)
    ]
    wrong = (volumes < 0) ^ np.isin(np.arange(len(volumes)), cavities)
    triangles = np.where(wrong[parts, None], triangles[:, ::-1], triangles)
    least = abs(volumes[largest]) - np.abs(volumes[cavities]).sum()
    return ClosedSurface(vertices, triangles[solid[parts]], float(least))


def _cones(vertices: Floats, triangles: Indices) -> Floats:
    return np.asarray(np.linalg.det(vertices[triangles]) / 6)


def _edges(triangles: Indices) -> tuple[Indices, Indices, Indices]:
    """The triangles' edges (3 F, 2), a number that equal ones share, and how many share it."""
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    keys = np.sort(edges) @ np.array([triangles.max() + 1, 1])
    _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return edges, numbers, counts[numbers]


def _consistent(triangles: Indices) -> tuple[Indices, Indices]:
    """Turned to agree with most of their part; and the part of each."""
    (edges, numbers, counts), count = _edges(triangles), len(triangles)
    shared = np.flatnonzero(counts == 2)
    a, b = shared[np.argsort(numbers[shared], kind="stable")].reshape(-1, 2).T
    # Each triangle has two sides, and neighbours join the sides that face the same way.
    flips = edges[a, 0] == edges[b, 0]
    pairs = [
        np.column_stack([a // 3 + count * side, b // 3 + count * (flips ^ side)]) for side in (0, 1)
    ]
    front, back = components(np.vstack(pairs), 2 * count).reshape(2, -1)
    if (front == back).any():
        raise InputError("the surface has only one side, like a Möbius strip, and so no inside.")
    parts, turned = np.unique(np.minimum(front, back), return_inverse=True)[1], back < front
    turned ^= (np.bincount(parts, turned) > np.bincount(parts) / 2)[parts]
    return np.where(turned[:, None], triangles[:, ::-1], triangles), parts


def _capped(
    vertices: Floats, triangles: Indices, parts: Indices
) -> tuple[Floats, Indices, Indices, int]:
    """The surface with a fan of triangles over each hole, and the number of holes."""
    edges, _, counts = _edges(triangles)
    rims, owners = edges[counts == 1], parts.repeat(3)[counts == 1]
    if not len(rims):
        return vertices, triangles, parts, 0
    holes = np.unique(components(rims, len(vertices))[rims[:, 0]], return_inverse=True)[1]
    sums = np.column_stack([np.bincount(holes, axis) for axis in vertices[rims[:, 0]].T])
    fans = np.column_stack([rims[:, ::-1], len(vertices) + holes])
    more = np.vstack([vertices, sums / np.bincount(holes)[:, None]])
    return more, np.vstack([triangles, fans]), np.append(parts, owners), len(sums)


def _lies_within(corners: Floats, parts: Indices, part: int) -> bool:
    """Whether the other parts wind around its corners, by their solid angles."""
    vertices, others = corners[parts == part, 0], corners[parts != part]
    for point in vertices[:: 1 + len(vertices) // _TRIED_CORNERS]:
        arms = (others - point) / np.linalg.norm(others - point, axis=2, keepdims=True).clip(TINY)
        cosines = np.einsum("fic,fic->f", arms, np.roll(arms, 1, axis=1))
        if abs(np.arctan2(np.linalg.det(arms), 1 + cosines).sum()) < np.pi:
            return False
    return True
