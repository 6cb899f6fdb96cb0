"""The highest frequency of a mesh, which limits an explicit step."""

import math

import numpy as np

from ..base import Floats
from ..geometry import TetMesh
from .lanczos import largest_eigenvalue
from .materials import Material, elastic_forces

# The limit is found at rest. This margin covers the error of its estimate.
_STABILITY_MARGIN = 0.99


def fastest_wave(mesh: TetMesh, material: Material, inverse_masses: Floats) -> float:
    """From above. A vertex that is held has an inverse mass of zero."""
    scale = np.sqrt(inverse_masses).repeat(3).astype(np.float32)
    if not scale.any():
        return 0.0
    shortest = float(np.cbrt(mesh.volumes.min()))

    def stiffness(vector: Floats) -> Floats:
        motion = vector * scale
        tiny = 1e-4 * shortest / float(np.abs(motion).max())  # so that forces are linear
        positions = mesh.points + (tiny * motion).reshape(-1, 3)
        return np.asarray(elastic_forces(mesh, positions, material).ravel() * scale / -tiny)

    start = np.random.default_rng(0).standard_normal(len(scale), np.float32) * (scale > 0)
    return math.sqrt(max(largest_eigenvalue(stiffness, start), 0)) / _STABILITY_MARGIN
