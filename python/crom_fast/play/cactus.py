"""The built-in shape: ribbed tubes that overlap."""

import numpy as np

from ..base import Floats, Indices

# The control points of each tube's cubic Bézier curve in the xy-plane, its radius, and its rings.
_TUBES = (
    ([(0, 0), (0, 0.5), (0.02, 1), (0, 1.5)], 0.17, 24),
    ([(0, 0.55), (0.45, 0.5), (0.56, 0.62), (0.54, 1.15)], 0.115, 18),
    ([(0, 0.85), (-0.42, 0.8), (-0.52, 0.9), (-0.5, 1.32)], 0.105, 16),
)
_AROUND, _RIBS, _RIB_DEPTH, _DOME_RINGS = 32, 8, 0.04, 6


def cactus() -> tuple[Floats, Indices]:
    vertices, triangles = list[Floats](), list[Indices]()
    for controls, radius, rings in _TUBES:
        first = sum(map(len, vertices))
        vertices.append(_tube(np.pad(controls, ((0, 0), (0, 1))), radius, rings))
        triangles.append(first + _skin(len(vertices[-1]) // _AROUND))
    return np.vstack(vertices), np.vstack(triangles)


def _tube(controls: Floats, radius: float, rings: int) -> Floats:
    """Flat at its start, and round at its end. The first ring and the last are points."""
    t = np.linspace(0, 1, rings)[:, None]
    spine = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]) @ controls
    ahead = np.gradient(spine, axis=0)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    dome = np.linspace(0, np.pi / 2, _DOME_RINGS + 1)[1:]
    spine = np.vstack([spine[0], spine, spine[-1] + radius * np.outer(np.sin(dome), ahead[-1])])
    radii = radius * np.concatenate([[0], np.ones(rings), np.cos(dome)])
    sideways = np.cross(np.pad(ahead, ((1, _DOME_RINGS), (0, 0)), "edge"), (0, 0, 1))
    angles = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)[:, None]
    outward = np.sin(angles) * sideways[:, None] + np.cos(angles) * (0, 0, 1)
    outward *= 1 + _RIB_DEPTH * np.cos(_RIBS * angles)
    return np.reshape(spine[:, None] + radii[:, None, None] * outward, (-1, 3))


def _skin(rings: int) -> Indices:
    here = np.arange(rings * _AROUND).reshape(rings, _AROUND)
    beside = np.roll(here, -1, axis=1)
    quads = np.stack([here[:-1], beside[:-1], beside[1:], here[1:]], axis=2).reshape(-1, 4)
    return np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
