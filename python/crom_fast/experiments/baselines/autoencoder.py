"""What the autoencoders share: their layers, and a training as good as the neural field's."""

import itertools
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from ...base import DivergenceError, Floats
from ...data import Snapshots
from ...training.loop import Budget
from ...training.neural import torch_settings
from ...training.recipes import fast_rate
from ...training.soap import Soap
from .limits import Limits
from .pod import plain_pod

# The outer basis is the smallest that misses this share of the frames, up to so many modes.
_BASIS_TOLERANCE, _MOST_MODES = 1e-3, 30


def outer_basis(runs: Sequence[Snapshots], r: int) -> tuple[Floats, Floats, Floats]:
    """The mean (N d,), the modes (N d, k) that an autoencoder of r dimensions works in, and the
    frames' coordinates (frames, k)."""
    pod = plain_pod(runs, max(_MOST_MODES, r + 1))
    squares = sum(np.square(frame, dtype=float).sum() for run in runs for frame in run.frames)
    mean_squares = len(pod.coordinates) * np.square(pod.mean, dtype=float).sum()
    held = mean_squares + len(pod.points) * np.square(pod.coordinates).sum(axis=0).cumsum()
    count = max(int(np.count_nonzero(held < (1 - _BASIS_TOLERANCE**2) * squares)) + 1, r + 1)
    return (
        pod.mean.ravel(),
        pod.modes.reshape(pod.mean.size, -1)[:, :count],
        pod.coordinates[:, :count],
    )


def new_layer(inputs: int, outputs: int, generator: torch.Generator) -> Tensor:
    """(outputs, inputs + 1), with the bias last."""
    bound = math.sqrt(3 / inputs)
    layer = torch.empty(outputs, inputs + 1, dtype=torch.float32)
    layer.uniform_(-bound, bound, generator=generator)[:, -1] = 0
    return layer.requires_grad_()


def new_layers(sizes: Sequence[int], generator: torch.Generator) -> list[Tensor]:
    return [new_layer(*pair, generator) for pair in itertools.pairwise(sizes)]


def as_arrays(layers: Sequence[Tensor]) -> list[Floats]:
    return [layer.detach().double().numpy() for layer in layers]


def minimise(
    reconstruct: Callable[[Tensor], Tensor],
    layers: list[Tensor],
    frames: Tensor,
    limits: Limits,
    peak_rate: float,
    batch_size: int,
) -> None:
    """Trains the layers so that `reconstruct` gives the frames back."""
    optimizer, rng = Soap(layers, peak_rate), np.random.default_rng(limits.seed)
    budget, began = Budget(limits.seconds_left, limits.iterations), time.perf_counter()
    iteration, progress = 0, 0.0
    with torch_settings():
        while progress < 1:
            iteration += 1
            batch = frames[torch.from_numpy(rng.permutation(len(frames))[:batch_size])]
            loss = (reconstruct(batch) - batch).square().mean()
            if not loss.isfinite():
                raise DivergenceError("the autoencoder's training diverged. Try another seed.")
            torch.autograd.backward(loss)
            optimizer.param_groups[0]["lr"] = peak_rate * fast_rate(iteration, progress)
            optimizer.step()
            optimizer.zero_grad()
            progress = budget.spent(time.perf_counter() - began, iteration)


def standardised(encoded: Tensor, first_layer: Floats) -> Floats:
    """The latents with mean 0 and spread 1. The layer that reads them is changed to match."""
    latents = encoded.detach().double().numpy()
    mean, spread = latents.mean(axis=0), latents.std(axis=0) + 1e-12
    first_layer[:, -1] += first_layer[:, :-1] @ mean
    first_layer[:, :-1] *= spread
    return np.asarray((latents - mean) / spread)
