"""The paper's encoder, which maps a whole frame on its training points to a latent vector."""

from collections.abc import Mapping

import numpy as np

from ..base import ArrayLike, Floats, checks


class Encoder:
    """Strided convolutions along the list of points, then two dense layers, all with ELU."""

    KERNEL, STRIDE = 6, 4

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self.arrays = dict(arrays)
        self.points = self.arrays["points"]

    def __call__(self, values: ArrayLike) -> Floats:
        """The q for `values` (N, d) at the encoder's `points`."""
        mean, scale = self.arrays["mean"], self.arrays["scale"]
        frame = checks.field_values("values", values, len(self.points), len(mean), np.float64)
        signal: Floats = (frame - mean) / scale
        for number in range(0, sum(name.startswith("convolutions") for name in self.arrays), 2):
            windows = np.lib.stride_tricks.sliding_window_view(signal, self.KERNEL, axis=0)
            strided = windows[:: self.STRIDE]
            signal = _elu(self._layer(f"convolutions.{number}", strided.reshape(len(strided), -1)))
        q = self._layer("output", _elu(self._layer("hidden", signal.T.ravel())))
        return _elu(q) if "final_elu" in self.arrays else q  # as in the CROM authors' checkpoints

    def _layer(self, name: str, inputs: Floats) -> Floats:
        weight, bias = self.arrays[f"{name}.weight"], self.arrays[f"{name}.bias"]
        return np.asarray(inputs @ weight.reshape(len(bias), -1).T + bias)

    def takes(self, points: Floats) -> bool:
        return points.shape == self.points.shape and np.allclose(
            points, self.points, rtol=0, atol=1e-6 * np.ptp(self.points)
        )


def _elu(z: Floats) -> Floats:
    return np.asarray(np.maximum(z, np.expm1(np.minimum(z, 0))))
