"""A generated body with a head, a tail and four limbs."""

import numpy as np

from ....base import Floats
from ....geometry import TetMesh

# Tapered capsules as (x, y, z, radius) at both ends, for a length of 1. Each is mirrored in z.
_BONES = np.array(
    [
        [(-0.50, 0.00, 0.00, 0.060), (-0.15, 0.00, 0.00, 0.085)],  # tail
        [(-0.15, 0.00, 0.00, 0.085), (0.15, 0.00, 0.00, 0.080)],  # trunk
        [(0.15, 0.00, 0.00, 0.060), (0.34, 0.08, 0.00, 0.038)],  # neck
        [(0.36, 0.09, 0.00, 0.058), (0.46, 0.07, 0.00, 0.040)],  # head
        [(-0.12, 0.00, 0.05, 0.052), (-0.08, 0.00, 0.20, 0.038)],  # hind legs
        [(-0.08, 0.00, 0.20, 0.038), (-0.15, -0.05, 0.31, 0.032)],
        [(0.12, 0.00, 0.05, 0.048), (0.12, 0.00, 0.19, 0.036)],  # forelegs
        [(0.12, 0.00, 0.19, 0.036), (0.21, -0.05, 0.28, 0.032)],
    ]
)
_CORNER = np.array([0.5, 0.2, 0.4])
# Surface vertices move this many cells at most, which keeps the tetrahedra far from flat.
_ROUNDING = 0.15


def creature(cells: int, length: float) -> TetMesh:
    """The cells of a grid that lie inside the body, `cells` along x, with a rounded surface."""
    counts = 2 * np.ceil(_CORNER * cells).astype(int)
    box = TetMesh.box((counts + 1).tolist(), -counts / (2 * cells), counts / (2 * cells))
    corners = box.points[box.tets[:, [0, 3]]]  # each tetrahedron spans its cell's diagonal
    used, tets = np.unique(box.tets[_distance(corners.mean(axis=1)) < 0], return_inverse=True)
    blocky = TetMesh(box.points[used], tets.reshape(-1, 4))
    points, surface = blocky.points.copy(), np.unique(blocky.surface)
    skin, nudges = points[surface], 1e-4 * np.eye(3)
    outward = np.column_stack([_distance(skin + n) - _distance(skin - n) for n in nudges]) / 2e-4
    points[surface] -= (
        outward * _distance(skin).clip(-_ROUNDING / cells, _ROUNDING / cells)[:, None]
    )
    return TetMesh(length * points, blocky.tets)


def _distance(points: Floats) -> Floats:
    """The approximate distance to the surface, which is negative inside."""
    mirrored = np.column_stack([points[:, :2], np.abs(points[:, 2])])
    closest = np.full(len(points), np.inf)
    for start, end in _BONES:
        axis = (end - start)[:3]
        shares = ((mirrored - start[:3]) @ axis / (axis @ axis)).clip(0, 1)
        balls = start + shares[:, None] * (end - start)
        closest = np.minimum(closest, np.linalg.norm(mirrored - balls[:, :3], axis=1) - balls[:, 3])
    return closest
