"""Whether runs on different meshes lie on one domain."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, evenly_drawn, same
from ..geometry import search_tree
from .snapshots import Snapshots

_COMPARED_MESHES, _COMPARED_POINTS = 16, 20_000
# A point lies off another mesh if it is so many of that one's spacings from its nearest point.
_OFF_THE_MESH = 1.5
# Of the domain's size. Meshes with the same points in all but this are the same.
_ROUNDING = 1e-4
# So large a share of the points may be off the mesh all the same.
_STRAY_SHARE = 0.002


def differing_domains(runs: Sequence[Snapshots]) -> str:
    """A sentence on a run whose domain is unlike the first's. It is empty if none is."""
    first = runs[0].points
    others = [n for n, run in enumerate(runs) if not same(run.points, first)]
    for number in (others[i] for i in evenly_drawn(len(others), _COMPARED_MESHES)):
        points = runs[number].points
        if _is_stretched(first, points) or _juts_out(points, first) or _juts_out(first, points):
            return (
                f"the domains of runs[0] and runs[{number}] differ in shape. A shape can be "
                "a parameter only of runs that have no inputs, and whose cells are given "
                "and fill their space."
            )
    return ""


def _is_stretched(first: Floats, other: Floats) -> bool:
    """Whether the mesh has as many points, but another box. It was then moved, not made anew."""
    boxes = [np.array([points.min(axis=0), points.max(axis=0)]) for points in (first, other)]
    moved = np.abs(boxes[0] - boxes[1]).max() > _ROUNDING * np.ptp(boxes[0], axis=0).max()
    if len(first) != len(other) or not moved:
        return False
    ranks = (np.argsort(points, axis=0, kind="stable") for points in (first, other))
    neighbours = (search_tree(p).query(p[:_COMPARED_POINTS], 2)[1] for p in (first, other))
    return bool(np.equal(*ranks).mean() > 0.5 or np.equal(*neighbours)[:, 1].mean() > 0.5)


def _juts_out(points: Floats, mesh: Floats) -> bool:
    tree = search_tree(mesh := np.unique(mesh, axis=0))
    gaps, nearest = tree.query(points[evenly_drawn(len(points), _COMPARED_POINTS)])
    count = min(2 * mesh.shape[1] + 1, len(mesh))
    spacings = tree.query(mesh[nearest], [count])[0][:, 0]
    # A stretched cell is far longer than its points' nearest neighbours are apart.
    usual = np.ptp(mesh, axis=0).max() / len(mesh) ** (1 / mesh.shape[1])
    return bool((gaps > _OFF_THE_MESH * np.maximum(spacings, usual)).mean() > _STRAY_SHARE)
