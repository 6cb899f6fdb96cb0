"""The paper's one-dimensional convolutional encoder."""

import torch
from torch import Tensor, nn

from ..base import Floats
from ..decoders import Encoder

# The paper's encoder convolves until its output is about this short.
_KERNEL, _STRIDE, _BOTTLENECK = Encoder.KERNEL, Encoder.STRIDE, 32


class ConvolutionalEncoder(nn.Module):
    """Strided convolutions along the list of points down to about 32 numbers, then two layers."""

    def __init__(self, count: int, mean: Floats, scale: Floats, latent_dim: int) -> None:
        super().__init__()
        channels = len(mean)
        self.mean = nn.Buffer(torch.tensor(mean, dtype=torch.float32))
        self.scale = nn.Buffer(torch.tensor(scale, dtype=torch.float32))
        self.convolutions = nn.Sequential()
        while (shorter := (count - _KERNEL) // _STRIDE + 1) * channels >= _BOTTLENECK:
            self.convolutions.extend([nn.Conv1d(channels, channels, _KERNEL, _STRIDE), nn.ELU()])
            count = shorter
        self.hidden = nn.Linear(count * channels, _BOTTLENECK)
        self.output = nn.Linear(_BOTTLENECK, latent_dim)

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
        return latents
