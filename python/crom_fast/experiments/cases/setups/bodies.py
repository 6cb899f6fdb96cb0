"""What the set-ups of elastic bodies share."""

from typing import Literal

import numpy as np

from ....base import Floats
from ....geometry import TetMesh
from ....problems import Corotated, Material, NeoHookean

MaterialName = Literal["corotated", "neo-hookean"]
MATERIALS: dict[MaterialName, type[Material]] = {"corotated": Corotated, "neo-hookean": NeoHookean}

# The most that a grip holds of a user's mesh, in vertices, in volume and in length.
_GRIPPED_SHARE = 0.2


def fitted_mesh(path: str, length: float) -> TetMesh:
    """A user's mesh, centred, with its longest side turned to x and scaled to `length`."""
    given = TetMesh.read(path)
    extent = np.ptp(given.points, axis=0)
    centred = given.points - (given.points.min(axis=0) + extent / 2)
    longest = int(np.argmax(extent >= extent.max() * (1 - 1e-6)))  # rounding breaks no tie
    return TetMesh(np.roll(centred, -longest, axis=1) * (length / extent.max()), given.tets)


def grip_plane(x: Floats, volumes: Floats) -> float:
    """The plane below which a grip holds. It holds the very end, however coarse the mesh."""
    order = np.argsort(x)
    by_volume = np.searchsorted(np.cumsum(volumes[order]), _GRIPPED_SHARE * volumes.sum())
    first_free = x[order[min(by_volume, int(_GRIPPED_SHARE * len(x)))]]
    margin = 1e-5 * np.ptp(x)  # so that rounding never splits a layer of vertices
    plane = min(first_free, x.min() + _GRIPPED_SHARE * np.ptp(x)) - margin
    return float(max(plane, x.min() + margin))
