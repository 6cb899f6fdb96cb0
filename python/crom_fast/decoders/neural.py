"""The neural field: a multilayer perceptron of the point and the latent vector."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, InputError, InputTypeError, Table, checks, core, cuda
from .base import Decoder

ACTIVATIONS = {"elu": core.Activation.elu, "sine": core.Activation.sine}
# An offset of so many times what the last layer can add costs digits that differences need.
_FAR_OFF = 30


class NeuralField(Decoder):
    """A multilayer perceptron g(x, q) of a point x and a latent vector q.

    The first layer's input is [x, q], weights are shaped (out, in), and the last layer is linear.
    `activation` is "elu", or "sine" for plain sin(z). With `device="cuda"` it runs on the GPU,
    and takes and gives PyTorch's and CuPy's arrays there without a copy.
    """

    def __init__(
        self,
        weights: Iterable[ArrayLike],
        biases: Iterable[ArrayLike],
        space_dim: int = 3,
        activation: str = "elu",
        device: str = "cpu",
    ) -> None:
        self.space_dim = checks.integer("space_dim", space_dim, 1)
        self.activation = checks.choice("activation", activation, ACTIVATIONS)
        self.weights, self.biases = checked_layers(weights, biases)
        self.latent_dim = self.weights[0].shape[1] - self.space_dim
        self.components = self.weights[-1].shape[0]
        if self.latent_dim < 1:
            raise InputError(
                f"weights[0] has {self.weights[0].shape[1]} columns, which leaves none for q after "
                f"space_dim = {self.space_dim}. The first layer's input is [x, q]."
            )
        # Measuring x from where the first layer is centred keeps 32 bits enough for a body that
        # lies far from the origin.
        space_weights = self.weights[0][:, : self.space_dim].astype(np.float64)
        origin = np.linalg.lstsq(space_weights, -self.biases[0], rcond=1e-6)[0]
        centred = [self.biases[0] + space_weights @ origin, *self.biases[1:]]
        self._layers = Table(
            weights={str(layer): matrix for layer, matrix in enumerate(self.weights)},
            biases={str(layer): vector for layer, vector in enumerate(centred)},
            origin=origin,
            activation=ACTIVATIONS[self.activation].value,
        )
        self._network = core.Network(self._layers.native)
        self.multiply_adds = self.size = sum(array.size for array in (*self.weights, *self.biases))
        self.device = cuda.checked_device(device)
        if self.device != "cpu":
            self.on_gpu = core.DeviceNetwork(cuda.gpu_number(self.device), self._network)
        self._copies: dict[str, Self] = {}

    def bind(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder:
        return self._network.restrict(points)

    def _table(self, points: Floats, needs: tuple[str, ...]) -> Table:
        return Table(network=self._layers, points=points)

    @cached_property
    def levelled(self) -> tuple[Decoder, Floats | None]:
        level = self.biases[-1]
        if (np.abs(level) < _FAR_OFF * np.abs(self.weights[-1]).sum(axis=1)).all():
            return self, None
        settings = self.space_dim, self.activation
        return NeuralField(self.weights, [*self.biases[:-1], 0 * level], *settings), level

    def to(self, device: str) -> Self:
        if (name := str(device)) == self.device:
            return self
        if name not in self._copies:  # kept, since all runs of a batch share one
            settings = self.space_dim, self.activation, name
            self._copies[name] = type(self)(self.weights, self.biases, *settings)
        return self._copies[name]

    def to_torch(self) -> Any:
        from .torch_modules import NeuralModule

        return NeuralModule(self.to("cpu")).to(self.device)

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The description and the arrays, or lists of them, for a model file."""
        description = {"space_dim": self.space_dim, "activation": self.activation}
        return description, {"weights": self.weights, "biases": self.biases}

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        settings = description["space_dim"], description["activation"]
        return cls(arrays["weights"], arrays["biases"], *settings)

    def __reduce__(self) -> tuple[Any, ...]:
        settings = self.space_dim, self.activation, self.device
        return NeuralField, (self.weights, self.biases, *settings)

    def __repr__(self) -> str:
        widths = [len(bias) for bias in self.biases[:-1]]
        return (
            f"NeuralField(space_dim={self.space_dim}, latent_dim={self.latent_dim}, "
            f"components={self.components}, widths={widths}, activation={self.activation!r})"
        )


def checked_layers(
    weights: Iterable[ArrayLike], biases: Iterable[ArrayLike]
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    if not isinstance(weights, Iterable) or not isinstance(biases, Iterable):
        raise InputTypeError("weights and biases must be lists, with one array for each layer.")
    weights, biases = list(weights), list(biases)
    if not weights or len(weights) != len(biases):
        raise InputError(
            f"each layer needs one weight matrix and one bias, "
            f"but there are {len(weights)} weights and {len(biases)} biases."
        )
    matrices: list[Floats] = []
    vectors: list[Floats] = []
    for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        inputs: int | str = len(matrices[-1]) if matrices else "in"
        matrix = checks.floats(f"weights[{layer}]", weight, ("out", inputs), np.float32)
        if not matrix.size:
            raise InputError(f"weights[{layer}] is empty, with shape {matrix.shape}.")
        matrices.append(checks.frozen(matrix))
        vectors.append(checks.frozen(checks.floats(f"biases[{layer}]", bias, (len(matrix),))))
    return tuple(matrices), tuple(vectors)
