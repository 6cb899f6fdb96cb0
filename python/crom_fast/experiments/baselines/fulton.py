"""Fulton et al., Latent-space dynamics for reduced deformable simulation, 2019.

An ELU autoencoder with two hidden layers of 100 on each side, inside a principal component basis.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ...data import Model, Snapshots
from ...training.fused import forward
from .autoencoder import as_arrays, minimise, new_layers, outer_basis, standardised
from .discrete import DiscreteField, baseline_model
from .limits import Limits

_HIDDEN = (100, 100)


def fit(runs: Sequence[Snapshots], r: int, limits: Limits) -> Model:
    mean, shapes, coordinates = outer_basis(runs, r)
    modes = shapes.shape[1]
    scale = float(coordinates[:, 0].std())
    frames = torch.tensor(coordinates / scale, dtype=torch.float32)
    generator = torch.Generator().manual_seed(limits.seed)
    encoder = new_layers([modes, *_HIDDEN, r], generator)
    decoder = new_layers([r, *_HIDDEN, modes], generator)

    def reconstruct(batch: Tensor) -> Tensor:
        return forward(decoder, "elu", forward(encoder, "elu", batch))

    minimise(reconstruct, encoder + decoder, frames, limits, 2e-3, 256)
    layers = as_arrays(decoder)
    latents = standardised(forward(encoder, "elu", frames), layers[0])
    basis = np.column_stack([scale * shapes, np.zeros((len(mean), r)), mean])
    stored = sum(layer.size for layer in layers) + (modes + 1) * len(mean)
    field = DiscreteField(runs[0].points, [*layers, basis], "elu", stored, linear_layers=2)
    return baseline_model(runs, field, latents)
