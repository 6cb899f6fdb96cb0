"""The neural field as PyTorch parameters."""

import math
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from ..base import Floats
from ..decoders import NeuralField
from .data import TrainingData
from .fused import squared_error


class Network(nn.Module):
    """A layer is one matrix, with its bias as the last column. The middle layers are one stack.

    The inputs are multiplied by `input_gains`, and the hidden layers' sums by `gain`.
    """

    def __init__(
        self,
        input_gains: list[float],
        components: int,
        width: int,
        depth: int,
        activation: str,
        gain: float = 1,
    ) -> None:
        super().__init__()
        self.activation, self.gain = activation, gain
        zeros = partial(torch.zeros, dtype=torch.float32)  # whatever the default is
        self.input_gains = nn.Buffer(torch.tensor([*input_gains, 1.0], dtype=torch.float32))
        self.first = nn.Parameter(zeros(width, len(input_gains) + 1))
        self.middle = nn.Parameter(zeros(depth - 1, width, width + 1), depth > 1)
        self.last = nn.Parameter(zeros(components, width + 1))

    @torch.no_grad()
    def initialise(self, scheme: str, generator: torch.Generator) -> None:
        width, inputs, outputs = len(self.first), self.first.shape[1] - 1, len(self.last)
        unit, siren = math.sqrt(3 / width), math.sqrt(6 / width) / self.gain
        bounds = {
            "fast": (1, unit, 0.3 * unit),
            "siren": (1 / inputs, siren, siren),
            "xavier": (math.sqrt(6 / (inputs + width)), unit, math.sqrt(6 / (width + outputs))),
        }
        for layer, bound in zip((self.first, self.middle, self.last), bounds[scheme], strict=True):
            layer.uniform_(-bound, bound, generator=generator)
            if scheme == "xavier":
                layer[..., -1] = 0

    def layers(self) -> list[Tensor]:
        middle = self.middle if self.gain == 1 else self.middle * self.gain
        return [self.first * (self.input_gains * self.gain), *middle.unbind(), self.last]

    def squared_error(
        self, inputs: Tensor, targets: Tensor, weights: Tensor, couplings: Tensor | None = None
    ) -> Tensor:
        return squared_error(self.layers(), self.activation, inputs, targets, weights, couplings)

    def to_field(self, data: TrainingData, scale: Floats, mean: Floats) -> NeuralField:
        return field_of(self.layers(), self.activation, data, scale, mean)


def field_of(
    trained: list[Tensor], activation: str, data: TrainingData, scale: Floats, mean: Floats
) -> NeuralField:
    """The native field, with the data's standardisation folded into its outer layers."""
    layers = [layer.detach().cpu().double().numpy().copy() for layer in trained]
    weights, biases = [layer[:, :-1] for layer in layers], [layer[:, -1] for layer in layers]
    space = weights[0][:, : data.space_dim]
    # No point fixes the slope across a plate, but a Laplacian would read it.
    space[:, data.flat] = 0
    axes = np.eye(data.space_dim) if data.axes is None else data.axes
    space[:] = (space / data.radius @ axes.T).astype(np.float32)  # the bias must match it so
    biases[0] = biases[0] - space @ (axes @ data.centre)
    weights[-1] = weights[-1] * scale[:, None]
    biases[-1] = biases[-1] * scale + mean
    return NeuralField(weights, biases, data.space_dim, activation)
