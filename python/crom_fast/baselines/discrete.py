"""The form that all rivals share: a network of q, with one output for each number of a frame."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from .. import _core
from .._checks import Floats
from ..errors import InputError
from ..field import ACTIVATIONS, Field
from ..model import Model
from ..snapshots import Snapshots


class DiscreteField(Field):
    """Known only at `points`. A layer is (out, in + 1), with its bias last.

    The last layer reads the outputs of the one before, if there is one, and then q. `stored` counts
    the numbers that the method must keep, since a layer may spell a convolution out. No
    activation follows the last `linear_layers`.
    """

    _differentiable_in_space = False

    def __init__(
        self,
        points: Floats,
        layers: Sequence[Floats],
        activation: str,
        stored: int,
        linear_layers: int = 1,
    ) -> None:
        self.points, self.activation, self._stored = points, activation, stored
        self.weights = tuple(np.ascontiguousarray(layer[:, :-1], np.float32) for layer in layers)
        self.biases = tuple(layer[:, -1].astype(np.float32) for layer in layers)
        self.space_dim, self.latent_dim = points.shape[1], self.weights[0].shape[1]
        self.components = len(layers[-1]) // len(points)
        self._tree = KDTree(points)
        sizes = self.space_dim, self.latent_dim, self.components
        self._network = _core.discrete_field(
            self.weights, self.biases, ACTIVATIONS[activation], linear_layers, *sizes
        )

    def _places(self, points: Floats) -> Floats:
        numbers = np.arange(len(points))
        if not np.array_equal(points, self.points):
            distances, numbers = self._tree.query(points)
            if distances.max(initial=0) > 1e-6 * np.ptp(self.points):
                raise InputError(
                    "this field is known only at the points that it was trained on, which "
                    f"{points[distances.argmax()].tolist()} is not one of. Use a neural field."
                )
        return np.repeat(numbers[:, None].astype(float), self.space_dim, axis=1)

    @property
    def _parameter_count(self) -> int:
        return self._stored

    @property
    def _work_per_point(self) -> int:
        hidden = sum(np.count_nonzero(weight) for weight in self.weights[:-1])
        return int(self.components * self.weights[-1].shape[1] + hidden // 16)


def rival_model(runs: Sequence[Snapshots], field: DiscreteField, latents: Floats) -> Model:
    return Model(field, np.split(latents, np.cumsum([len(run.times) for run in runs])[:-1]))
