"""The paper's one-dimensional convolutional encoder."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from .._checks import Floats

_KERNEL, _STRIDE, _BOTTLENECK = 6, 4, 32


class ConvolutionalEncoder(nn.Module):
    """Strided convolutions along the list of points down to about 32 numbers, then two layers."""

    def __init__(self, count: int, mean: Floats, scale: float, latent_dim: int) -> None:
        super().__init__()
        channels = len(mean)
        self.mean = nn.Buffer(torch.tensor(mean, dtype=torch.float32))
        self.scale = nn.Buffer(torch.tensor([scale], dtype=torch.float32))
        self.convolutions = nn.Sequential()
        while (shorter := (count - _KERNEL) // _STRIDE + 1) * channels >= _BOTTLENECK:
            self.convolutions.extend([nn.Conv1d(channels, channels, _KERNEL, _STRIDE), nn.ELU()])
            count = shorter
        self.hidden = nn.Linear(count * channels, _BOTTLENECK)
        self.output = nn.Linear(_BOTTLENECK, latent_dim)
        self.final_elu = False  # as in the CROM authors' checkpoints

    @torch.no_grad()
    def initialise(self, generator: torch.Generator) -> None:
        for parameter in self.parameters():
            if parameter.ndim > 1:
                nn.init.xavier_uniform_(parameter, generator=generator)
            else:
                parameter.zero_()

    def forward(self, frames: Tensor) -> Tensor:
        """(B, N, d) to (B, r)"""
        signal = self.convolutions(((frames - self.mean) / self.scale).mT).flatten(1)
        latents: Tensor = self.output(nn.functional.elu(self.hidden(signal)))
        return nn.functional.elu(latents) if self.final_elu else latents

    @torch.no_grad()
    def encode(self, frame: Floats) -> Floats:
        latents = self(torch.tensor(frame[None], device=self.mean.device))
        return np.asarray(latents[0].cpu(), np.float64)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> ConvolutionalEncoder:
        network = cls(len(arrays["points"]), arrays["mean"], 1.0, len(arrays["output.bias"]))
        network.load_state_dict({name: torch.tensor(arrays[name]) for name in network.state_dict()})
        network.final_elu = "final_elu" in arrays
        return network
