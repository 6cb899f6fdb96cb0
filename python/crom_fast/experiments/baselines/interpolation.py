"""Interpolating the training runs over their parameters, with no equation at all."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base import Floats
from ...geometry import Interpolant


class Interpolation(NamedTuple):
    """Splines where the `parameters` (runs, P) fill a grid, and else radial basis functions."""

    parameters: Floats
    frames: Sequence[Floats]
    scale: str
    degree: int

    def __call__(self, parameters: Floats) -> Floats:
        """NaN where a logarithmic scale has no place for the parameters."""
        logarithmic = (self.scale == "logarithmic",) * len(parameters)
        weights = Interpolant(self.parameters, logarithmic, self.degree).weights(parameters)
        pairs = zip(weights, self.frames, strict=True)
        return np.asarray(sum(weight * frame.astype(float) for weight, frame in pairs))


def best_interpolation(
    parameters: Floats, frames: Sequence[Floats], error_of: Callable[[Interpolation], float]
) -> Interpolation:
    """The scale and the degree with the least error on the validation runs."""
    scales = ("linear", "logarithmic") if (parameters > 0).all() else ("linear",)
    choices = (
        Interpolation(parameters, frames, *each) for each in itertools.product(scales, (1, 3))
    )
    return min(choices, key=lambda choice: np.nan_to_num(error_of(choice), nan=math.inf))
