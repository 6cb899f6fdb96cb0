"""Fulton et al., Latent-space dynamics for reduced deformable simulation, 2019.

An ELU autoencoder with two hidden layers of 100 on each side, inside a principal component basis.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ..model import Model
from ..snapshots import Snapshots
from ..training.fused import forward
from .autoencoder import as_arrays, minimise, new_layers, outer_basis, standardised
from .discrete import DiscreteField, rival_model
from .effort import Effort

_HIDDEN = (100, 100)


def fit(runs: Sequence[Snapshots], r: int, effort: Effort) -> Model:
    pod, modes = outer_basis(runs, r)
    scale = float(pod.coordinates[:, 0].std())
    frames = torch.tensor(pod.coordinates[:, :modes] / scale, dtype=torch.float32)
    generator = torch.Generator().manual_seed(effort.seed)
    encoder = new_layers([modes, *_HIDDEN, r], generator)
    decoder = new_layers([r, *_HIDDEN, modes], generator)

    def reconstruct(batch: Tensor) -> Tensor:
        return forward(decoder, "elu", forward(encoder, "elu", batch))

    minimise(reconstruct, encoder + decoder, frames, effort, 2e-3, 256)
    layers = as_arrays(decoder)
    latents = standardised(forward(encoder, "elu", frames), layers[0])
    basis = np.column_stack([scale * pod.modes[:modes].T, np.zeros((len(pod.mean), r)), pod.mean])
    stored = sum(layer.size for layer in layers) + (modes + 1) * len(pod.mean)
    field = DiscreteField(runs[0].points, [*layers, basis], "elu", stored, linear_layers=2)
    return rival_model(runs, field, latents)
