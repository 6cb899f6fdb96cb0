"""The two ways to set up a training: the fast default, and the paper's."""

from dataclasses import dataclass

import numpy as np
import torch

from ..base import Floats
from .data import TrainingData
from .latents import ChartLatents, EncodedLatents, Latents
from .loop import Trainer
from .network import Network
from .soap import Soap

# The paper's learning rates, each for an equal share of the training.
_PAPER_RATES = (1e-3, 5e-4, 2e-4, 1e-4, 5e-5, 2e-5)
# SIREN's frequency factor (Sitzmann et al., 2020).
_PAPER_OMEGA = 30.0
# The rate rises over so many, while the optimizer's moments settle.
_WARM_UP_ITERATIONS = 100
# In a batch, for each 48 neurons of the width.
_ROWS = 2048
# The first layer starts with frequencies in x of up to this times the root of the data's
# wavenumber. Higher ones fit as well, but interpolate worse between runs.
_LINE_GAIN, _SPACE_GAIN = 0.8, 1.6
# A network that starts nearly linear in q interpolates well between runs. Time bends it more.
_LATENT_GAIN, _TIME_GAIN = 0.15, 1.0
# The share of a training over which the rate falls.
_FALL = 0.8
_SPACE_GAIN_RANGE = (2, 200)
# A batch grows by its first size with each so many neurons of width.
_WIDTH_PER_BATCH = 48
_HIGHEST_PEAK = 0.02


@dataclass(frozen=True)
class Plan:
    """Everything that decides a training, other than its data and its length."""

    recipe: str
    latents: str
    chart: str
    latent_dim: int
    width: int
    depth: int
    activation: str
    seed: int
    reach: float = 0
    slope_length: float = 0


def build_trainer(plan: Plan, data: TrainingData, chart: Floats, device: torch.device) -> Trainer:
    generator = torch.Generator().manual_seed(plan.seed)
    latents: Latents
    if plan.latents == "encoder":
        latents = EncodedLatents(data, plan.latent_dim, generator)
    else:
        learned = plan.latents == "learned"
        latents = ChartLatents(data, chart, learned, plan.reach, plan.slope_length)
    recipe = _paper if plan.recipe == "paper" else _fast
    return recipe(plan, latents.to(device), chart, generator, device)


def fast_rate(iteration: int, progress: float) -> float:
    """The share of the peak learning rate: a short rise, and a long straight fall."""
    return min(iteration / _WARM_UP_ITERATIONS, 1, (1 - progress) / _FALL + 1e-3)


def latent_gains(plan: Plan, chart: Floats) -> Floats:
    gains = np.full(plan.latent_dim, _LATENT_GAIN)
    if plan.latents != "encoder":
        gains[: {"principal": 0, "spiral": 2}.get(plan.chart, 1)] = _TIME_GAIN
        gains *= chart.any(axis=0)  # so the field ignores a dimension that the data cannot fill
        gains /= max(plan.reach, 1)
    return gains


def space_gain(data: TrainingData) -> float:
    factor = _LINE_GAIN if data.space_dim == 1 else _SPACE_GAIN
    return float(np.clip(factor * np.sqrt(data.wavenumber), *_SPACE_GAIN_RANGE))


def _fast(
    plan: Plan, latents: Latents, chart: Floats, generator: torch.Generator, device: torch.device
) -> Trainer:
    data = latents.data
    all_gains = [space_gain(data)] * data.space_dim + latent_gains(plan, chart).tolist()
    network = Network(all_gains, data.components, plan.width, plan.depth, plan.activation)
    network.initialise("fast", generator)
    network.to(device)
    # The optimizer's work grows with the cube of the width, and a larger batch spreads it.
    rows = _ROWS * (1 + (plan.width - 1) // _WIDTH_PER_BATCH)
    peak = min(0.5 / plan.width * (rows / _ROWS) ** 0.5, _HIGHEST_PEAK)
    optimizers: list[Soap | torch.optim.Adam] = [Soap(network.parameters(), peak)]
    if extra := list(latents.parameters()):
        optimizers.append(torch.optim.Adam(extra, 1e-3))
    return Trainer(network, latents, optimizers, fast_rate, rows, plan.seed)


def _paper(
    plan: Plan, latents: Latents, chart: Floats, generator: torch.Generator, device: torch.device
) -> Trainer:
    data, sine = latents.data, plan.activation == "sine"
    points = data.standardised(data.runs[0].points)
    # SIREN takes each coordinate in [-1, 1], and ELU takes it with unit variance.
    spread = np.abs(points).max(axis=0) if sine else points.std(axis=0)
    gains = (1 / np.where(spread > 0, spread, 1)).tolist() + [1.0] * plan.latent_dim
    network = Network(
        gains, data.components, plan.width, plan.depth, plan.activation, _PAPER_OMEGA if sine else 1
    )
    network.initialise("siren" if sine else "xavier", generator)
    network.to(device)

    def rate(iteration: int, progress: float) -> float:
        stage = min(int(progress * len(_PAPER_RATES)), len(_PAPER_RATES) - 1)
        return _PAPER_RATES[stage] / _PAPER_RATES[0]

    adam = torch.optim.Adam([*network.parameters(), *latents.parameters()], _PAPER_RATES[0])
    return Trainer(network, latents, [adam], rate, 16 * min(len(points), 512), plan.seed)
