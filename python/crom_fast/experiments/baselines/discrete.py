"""What the autoencoders share: a network of q, with one output for each number of a frame."""

from collections.abc import Sequence

import numpy as np

from ...base import Floats, InputError, core
from ...data import Model, Snapshots
from ...decoders import ACTIVATIONS, Decoder
from ...geometry import Domain


class DiscreteField(Decoder):
    """Known only at `points`. A layer is (out, in + 1), with its bias last.

    The last layer reads the outputs of the one before, if there is one, and then q. `stored` counts
    the numbers that the method must keep, since a layer may spell a convolution out. No
    activation follows the last `linear_layers`.
    """

    def __init__(
        self,
        points: Floats,
        layers: Sequence[Floats],
        activation: str,
        stored: int,
        linear_layers: int = 1,
    ) -> None:
        weights = [np.ascontiguousarray(layer[:, :-1], np.float32) for layer in layers]
        biases = [layer[:, -1].astype(np.float32) for layer in layers]
        self.space_dim, self.latent_dim = points.shape[1], weights[0].shape[1]
        self.components, self.size = len(layers[-1]) // len(points), stored
        hidden = sum(np.count_nonzero(weight) for weight in weights[:-1])
        self.multiply_adds = int(self.components * weights[-1].shape[1] + hidden // 16)
        self._domain = Domain(points)
        self._network = core.DiscreteNetwork(
            weights, biases, ACTIVATIONS[activation], linear_layers, self.latent_dim
        )

    def bind(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder:
        if needs:
            raise InputError(
                "this field is known only at its own points, so it has no derivatives in space. "
                "Use numerical gradients, or another decoder."
            )
        known, numbers = self._domain.points, np.arange(len(points))
        if not np.array_equal(points, known):
            numbers = self._domain.nearest(points)  # type: ignore[assignment]
            distances = np.linalg.norm(points - known[numbers], axis=1)
            if distances.max(initial=0) > 1e-6 * np.ptp(known):
                raise InputError(
                    "this field is known only at the points that it was trained on, which "
                    f"{points[distances.argmax()].tolist()} is not one of. Use another decoder."
                )
        rows = numbers[:, None] * self.components + np.arange(self.components)
        return self._network.restrict(rows, self.space_dim)


def baseline_model(runs: Sequence[Snapshots], field: Decoder, latents: Floats) -> Model:
    return Model(field, np.split(latents, np.cumsum([len(run.times) for run in runs])[:-1]))
