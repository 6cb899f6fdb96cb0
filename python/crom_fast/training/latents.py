"""Where a training row's latent vector comes from: a chart, a learned table or an encoder."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ..base import Floats, Indices
from ..decoders import Encoder
from .convolution import ConvolutionalEncoder
from .data import Rows, TrainingData

# A batch's rows come from so many frames.
_FRAMES_PER_BATCH = 16


class Batch(NamedTuple):
    inputs: Tensor
    targets: Tensor
    weights: Tensor
    couplings: Tensor | None = None


class Latents(nn.Module, ABC):
    def __init__(self, data: TrainingData) -> None:
        super().__init__()
        self.data, self.anchor = data, nn.Buffer(torch.empty(0))  # it shows the device

    @abstractmethod
    def batches(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Batch]:
        """`count` minibatches of about `size` rows, whose weights add up to about 1."""

    @abstractmethod
    def per_frame(self) -> Floats:
        """(frames, r)"""

    def encoder(self) -> Encoder | None:
        return None

    def _split(self, rows: Rows, size: int) -> Iterator[tuple[Tensor, ...]]:
        device = self.anchor.device
        columns = (rows.frames, rows.points, rows.values, rows.weights / np.float32(size))
        return zip(
            *(torch.split(torch.from_numpy(c).to(device), size) for c in columns), strict=True
        )


class ChartLatents(Latents):
    """Latents from a chart. If `learned`, each frame's are trained with the network.

    With `reach`, half of the rows move off the data by up to that many deviations of the leading
    latent, and the field is to follow linearly. With `slope_length`, points come in neighbouring
    pairs, and the error's slope counts like what it builds up over that share of the radius.
    """

    def __init__(
        self, data: TrainingData, chart: Floats, learned: bool, reach: float, slope_length: float
    ) -> None:
        super().__init__(data)
        self.reach, self.slope_length = reach, slope_length
        if reach:
            data.require_same_points("reach")
            chart, self.shapes = _balanced_shapes(data, chart)
        self.chart = chart.astype(np.float32)
        self.offsets = nn.Parameter(torch.zeros(chart.shape).float()) if learned else None

    def batches(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Batch]:
        together = 2 if self.slope_length else 1
        frames = self.data.draw_frames(rng, count * size // together)
        rows = self.data.rows(rng, frames.repeat(together), together == 2)
        latents = self.chart[rows.frames]
        if self.reach:
            spreads = self.reach * rng.uniform(-1, 1, (len(frames), 1)).clip(0)
            offsets = spreads * rng.standard_normal((len(frames), latents.shape[1]))
            offsets = offsets.astype(np.float32).repeat(together, axis=0)
            latents += offsets
            rows.values[:] += np.einsum("ndr,nr->nd", self.shapes[rows.indices], offsets)
            rows.weights[:] /= 1 + np.square(offsets).mean(axis=1)
        rows = rows._replace(points=np.hstack([rows.points, latents]))
        for numbers, inputs, values, weights in self._split(rows, size):
            if self.offsets is not None:
                moved = self.offsets.index_select(0, numbers)
                inputs = inputs + nn.functional.pad(moved, (self.data.space_dim, 0))
            yield Batch(inputs, values, weights, self._couplings(inputs, weights))

    def per_frame(self) -> Floats:
        if self.offsets is None:
            return self.chart.astype(float)
        offsets = self.offsets.detach().cpu().double().numpy()
        unseen = np.flatnonzero(self.data.held_out)
        offsets[unseen] = (offsets[unseen - 1] + offsets[unseen + 1]) / 2
        return np.asarray(self.chart + offsets)

    def _couplings(self, inputs: Tensor, weights: Tensor) -> Tensor | None:
        if not self.slope_length:
            return None
        squares = (inputs[::2] - inputs[1::2]).square().sum(1)
        return torch.where(squares > 0, 2 * self.slope_length**2 / squares, 0) * weights[::2]


def _balanced_shapes(data: TrainingData, chart: Floats) -> tuple[Floats, Floats]:
    """The chart rescaled, and what each latent then adds at each point (N, d, r).

    A weak mode's shape would drown in the fit's error, so a unit of it is made stronger.
    """
    trained = np.flatnonzero(~data.held_out)
    shares = np.linalg.pinv(chart[trained] - chart[trained].mean(axis=0), 1e-6)
    shapes = np.zeros((*data.frame(0).shape, chart.shape[1]))
    for frame, share in zip(trained, shares.T, strict=True):
        shapes += (data.frame(int(frame)) / data.scale)[..., None] * share
    strengths = np.linalg.norm(shapes, axis=(0, 1))
    scales = np.sqrt(np.maximum(strengths / strengths.max(), 1e-4))
    return chart * scales, np.asarray(shapes / scales, np.float32)


class EncodedLatents(Latents):
    """Latents from the paper's encoder. A minibatch encodes a few frames, and decodes some
    points."""

    def __init__(self, data: TrainingData, latent_dim: int, generator: torch.Generator) -> None:
        super().__init__(data)
        self.points = data.runs[0].points
        data.require_same_points("the encoder")
        self.network = ConvolutionalEncoder(len(self.points), data.mean, data.scale, latent_dim)
        self.network.float().initialise(generator)

    def batches(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Batch]:
        each = size // _FRAMES_PER_BATCH
        chosen = self.data.draw_frames(rng, count * _FRAMES_PER_BATCH)
        parts = self._split(self.data.rows(rng, chosen.repeat(each)), each * _FRAMES_PER_BATCH)
        for frames, (_, points, values, weights) in zip(
            chosen.reshape(count, -1), parts, strict=True
        ):
            latents = self._encode(frames).repeat_interleave(each, dim=0)
            yield Batch(torch.cat([points, latents], 1), values, weights)

    def _encode(self, frames: Indices) -> Tensor:
        whole = torch.from_numpy(np.stack([self.data.frame(frame) for frame in frames]))
        latents: Tensor = self.network(whole.to(self.network.mean.device))
        return latents

    def per_frame(self) -> Floats:
        encoder = self.encoder()
        return np.array([encoder(self.data.frame(f)) for f in range(self.data.frame_count)])

    def encoder(self) -> Encoder:
        arrays = {name: tensor.cpu().numpy() for name, tensor in self.network.state_dict().items()}
        return Encoder({"points": self.points, **arrays})
