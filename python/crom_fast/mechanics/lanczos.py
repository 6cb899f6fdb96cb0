"""Lanczos' iteration on three vectors. ARPACK keeps twenty, which outgrow the cache."""

from collections.abc import Callable

import numpy as np

from ..base import Floats

# Enough for about 0.1%, whatever the size of the matrix.
_STEPS = 60


def largest_eigenvalue(multiply: Callable[[Floats], Floats], start: Floats) -> float:
    """The largest eigenvalue of a symmetric matrix, from below."""

    def dot(a: Floats, b: Floats) -> float:
        return float((a * b).sum(dtype=np.float64))

    previous, vector, length = np.zeros_like(start), start / dot(start, start) ** 0.5, 0.0
    tridiagonal = np.zeros((_STEPS + 1, _STEPS + 1))
    for step in range(_STEPS):
        image = multiply(vector)
        tridiagonal[step, step] = along = dot(image, vector)
        image -= along * vector + length * previous
        size = float(np.abs(image).max())
        if size <= 1e-6 * abs(along) * np.abs(vector).max():  # the space is exhausted
            break
        image /= size  # its square may not fit 32 bits
        tridiagonal[step + 1, step] = length = size * dot(image, image) ** 0.5
        previous, vector = vector, image * (size / length)
    return float(np.linalg.eigvalsh(tridiagonal[: step + 1, : step + 1])[-1])
