"""The paper's encoder, which maps a whole frame on its training points to a latent vector."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats

if TYPE_CHECKING:
    from .training.convolution import ConvolutionalEncoder


class Encoder:
    """Holds the trained arrays. Only calling it imports PyTorch."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self._arrays = dict(arrays)
        self.points: Floats = self._arrays["points"]

    def __call__(self, values: ArrayLike) -> Floats:
        """The q for `values` (N, d) at the encoder's `points`."""
        components = len(self._arrays["mean"])
        frame = _checks.coordinates("values", values, components, np.float32)
        _checks.require_shape("values", frame, (len(self.points), components))
        return self._network.encode(frame)

    def _takes(self, points: Floats) -> bool:
        return points.shape == self.points.shape and np.allclose(
            points, self.points, rtol=0, atol=1e-6 * np.ptp(self.points)
        )

    @cached_property
    def _network(self) -> ConvolutionalEncoder:
        from .training.convolution import ConvolutionalEncoder

        return ConvolutionalEncoder.from_arrays(self._arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return Encoder, (self._arrays,)
