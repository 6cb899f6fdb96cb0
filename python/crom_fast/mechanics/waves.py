"""The highest frequency of a mesh, which limits an explicit step."""

import math
from collections.abc import Callable

import numpy as np

from ..base import Floats
from ..geometry import TetMesh
from .lanczos import largest_eigenvalue
from .materials import Material, elastic_forces

# The limit is found at rest. This margin covers the error of its estimate.
_STABILITY_MARGIN = 0.99
# A squared frequency is measured for lam = 0 and for this lam / mu.
_MEASURED_RATIO = 4.0


def wave_moduli(square_at: Callable[[float], float]) -> tuple[float, float]:
    """The a and b for which the highest frequency's square is nearly a mu + b lam, by any law.

    `square_at(ratio)` is that square for mu = 1 and lam = ratio.
    """
    low, high = square_at(0.0), square_at(_MEASURED_RATIO)
    return low, (high - low) / _MEASURED_RATIO


def fastest_wave(mesh: TetMesh, material: Material, inverse_masses: Floats) -> float:
    """The highest angular frequency, from above. A held vertex has an inverse mass of zero."""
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
