"""Lee and Carlberg, Model reduction of dynamical systems on nonlinear manifolds using deep
convolutional autoencoders, 2020: four strided ELU convolutions and a dense layer on each side."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ...base import Floats
from ...data import Model, Snapshots
from ...training.fused import forward
from .autoencoder import as_arrays, minimise, new_layer, standardised
from .discrete import DiscreteField, baseline_model
from .limits import Limits

_CHANNELS, _STRIDES, _KERNEL = (8, 16, 32, 64), (2, 4, 4, 4), 25


class _Network:
    """The autoencoder. A convolution has a matrix for each tap of its kernel, and a row of
    biases."""

    def __init__(self, count: int, components: int, r: int, generator: torch.Generator) -> None:
        self.channels = (components, *_CHANNELS)
        self.lengths = list(itertools.accumulate(_STRIDES, lambda n, s: -(-n // s), initial=count))
        pairs, narrow = list(itertools.pairwise(self.channels)), self.lengths[-1] * _CHANNELS[-1]
        self.down = [_new_convolution(fine, coarse, coarse, generator) for fine, coarse in pairs]
        self.up = [_new_convolution(fine, coarse, fine, generator) for fine, coarse in pairs]
        self.narrowing = new_layer(narrow, r, generator)
        self.widening = new_layer(r, narrow, generator)

    def encode(self, frames: Tensor) -> Tensor:
        signal = frames.mT
        for (taps, bias), stride in zip(self.down, _STRIDES, strict=True):
            kernel = taps.permute(1, 2, 0)
            signal = functional.elu(
                functional.conv1d(signal, kernel, bias[0], stride, _KERNEL // 2)
            )
        return forward([self.narrowing], "elu", signal.mT.flatten(1))

    def decode(self, latents: Tensor) -> Tensor:
        signal = forward([self.widening], "elu", latents)
        for level in reversed(range(len(_STRIDES))):
            signal = self.upsample(level, functional.elu(signal))
        return signal.reshape(len(signal), -1, self.channels[0])

    def upsample(self, level: int, flat: Tensor) -> Tensor:
        """Signals are flattened with the channel fastest, which makes this map banded."""
        (taps, bias), stride = self.up[level], _STRIDES[level]
        signal = flat.reshape(len(flat), -1, self.channels[level + 1]).mT
        finer = functional.conv_transpose1d(
            signal, taps.permute(1, 2, 0), bias[0], stride, _KERNEL // 2, stride - 1
        )
        return finer[..., : self.lengths[level]].mT.flatten(1)

    @torch.no_grad()
    def spelt_out(self, level: int) -> Floats:
        size = self.lengths[level + 1] * self.channels[level + 1]
        images = self.upsample(level, torch.eye(size + 1, size, dtype=torch.float32))
        return np.column_stack([(images[:-1] - images[-1]).T, images[-1]]).astype(float)


def _new_convolution(
    fine: int, coarse: int, outputs: int, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    bound = math.sqrt(12 / (_KERNEL * (fine + coarse)))
    taps = torch.empty(_KERNEL, coarse, fine, dtype=torch.float32)
    bias = torch.zeros(1, outputs, dtype=torch.float32)
    return taps.uniform_(-bound, bound, generator=generator).requires_grad_(), bias.requires_grad_()


def fit(runs: Sequence[Snapshots], r: int, limits: Limits) -> Model:
    values = np.concatenate([run.values for run in runs])
    mean = values.mean(axis=0)
    scale = float((values - mean).std())
    frames = torch.from_numpy((values - mean) / scale)
    network = _Network(len(mean), mean.shape[1], r, torch.Generator().manual_seed(limits.seed))
    decoder = [network.widening, *itertools.chain(*network.up)]
    everything = [network.narrowing, *itertools.chain(*network.down), *decoder]
    minimise(
        lambda batch: network.decode(network.encode(batch)), everything, frames, limits, 2e-3, 32
    )

    layers = as_arrays([network.widening])
    latents = standardised(network.encode(frames), layers[0])
    layers += [network.spelt_out(level) for level in reversed(range(len(_STRIDES)))]
    last = scale * layers.pop()
    layers.append(
        np.column_stack([last[:, :-1], np.zeros((len(last), r)), last[:, -1] + mean.ravel()])
    )
    stored = sum(tensor.numel() for tensor in decoder) + mean.size
    return baseline_model(runs, DiscreteField(runs[0].points, layers, "elu", stored), latents)
