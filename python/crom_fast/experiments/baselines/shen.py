"""Shen et al., High-order differentiable autoencoder for nonlinear model reduction, 2021.

Half of the latent vector weighs the leading principal components. A deep sine autoencoder of the
other half adds what lies at right angles to them.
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

_HIDDEN = (48, 48, 48, 48)


def fit(runs: Sequence[Snapshots], r: int, limits: Limits) -> Model:
    mean, shapes, coordinates = outer_basis(runs, r)
    linear, modes = r // 2, shapes.shape[1]
    spreads = coordinates.std(axis=0) + 1e-30
    frames = torch.tensor(coordinates[:, linear:] / spreads[linear], dtype=torch.float32)
    generator = torch.Generator().manual_seed(limits.seed)
    encoder = new_layers([modes - linear, *_HIDDEN, r - linear], generator)
    decoder = new_layers([r - linear, *_HIDDEN, modes - linear], generator)

    def reconstruct(batch: Tensor) -> Tensor:
        return forward(decoder, "sine", forward(encoder, "sine", batch))

    minimise(reconstruct, encoder + decoder, frames, limits, 3e-3, 256)
    layers = as_arrays(decoder)
    stored = sum(layer.size for layer in layers) + (modes + 1) * len(mean)
    deep = standardised(forward(encoder, "sine", frames), layers[0])
    layers[0] = np.pad(layers[0], ((0, 0), (linear, 0)))
    columns = [
        spreads[linear] * shapes[:, linear:],
        spreads[:linear] * shapes[:, :linear],
        np.zeros((len(mean), r - linear)),
        mean,
    ]
    layers.append(np.column_stack(columns))
    field = DiscreteField(runs[0].points, layers, "sine", stored, linear_layers=2)
    return baseline_model(
        runs, field, np.hstack([coordinates[:, :linear] / spreads[:linear], deep])
    )
