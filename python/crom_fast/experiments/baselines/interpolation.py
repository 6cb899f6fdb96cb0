"""Interpolating the training runs over their parameters, with no equation at all."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator, make_interp_spline

from ...base import Floats


class Interpolation(NamedTuple):
    """Splines where the `parameters` (runs, P) fill a grid, and else radial basis functions."""

    parameters: Floats
    frames: Sequence[Floats]
    scale: str
    degree: int

    def __call__(self, parameters: Floats) -> Floats:
        """NaN where a logarithmic scale has no place for the parameters."""
        pairs = zip(self._weights(parameters), self.frames, strict=True)
        return np.asarray(sum(weight * frame.astype(float) for weight, frame in pairs))

    def _weights(self, parameters: Floats) -> Floats:
        varies = np.ptp(self.parameters, axis=0) > 0
        both = np.vstack([self.parameters, parameters])[:, varies]
        if self.scale == "logarithmic":
            if (both <= 0).any():
                return np.full(len(self.frames), np.nan)
            both = np.log(both)
        known, first = np.unique(both[:-1], axis=0, return_index=True)
        lines, weights = [np.unique(axis) for axis in known.T], np.zeros(len(self.frames))
        if math.prod(map(len, lines)) == len(known):
            weights[first] = math.prod(
                make_interp_spline(line, line[:, None] == axis, min(self.degree, len(line) - 1))(x)
                for line, axis, x in zip(lines, known.T, both[-1], strict=True)
            )
        else:
            weights[first] = self._scattered(
                known / np.ptp(known, axis=0), both[-1] / np.ptp(known, axis=0)
            )
        return weights

    def _scattered(self, known: Floats, wanted: Floats) -> Floats:
        ones = np.eye(len(known))
        spread = np.linalg.matrix_rank(known - known[0]) == known.shape[1]
        kernel = "cubic" if spread and self.degree > 1 else "linear"
        return np.asarray(
            RBFInterpolator(known, ones, kernel=kernel, degree=int(spread))([wanted])[0]
        )


def best_interpolation(
    parameters: Floats, frames: Sequence[Floats], error_of: Callable[[Interpolation], float]
) -> Interpolation:
    """The scale and the degree with the least error on the validation runs."""
    scales = ("linear", "logarithmic") if (parameters > 0).all() else ("linear",)
    choices = (
        Interpolation(parameters, frames, *each) for each in itertools.product(scales, (1, 3))
    )
    return min(choices, key=lambda choice: np.nan_to_num(error_of(choice), nan=math.inf))
