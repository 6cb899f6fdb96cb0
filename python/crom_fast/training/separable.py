"""Fitting a separable field: one network to the runs' POD modes, and one to their coefficients."""

from collections.abc import Iterator

import numpy as np
import torch

from ..base import Floats
from ..decoders import SeparableField
from .data import TrainingData
from .fused import forward
from .latents import Batch, Latents
from .loop import Budget, Trainer
from .network import Network
from .pod import Pod
from .recipes import Plan, fast_rate, latent_gains, space_gain
from .soap import Soap

_MODES = 28
# A mode is learned at its strength to this power. A weak one moves little, but a flaw in its shape
# stiffens it as much as it does a strong one.
_MODE_EMPHASIS = 0.85
_MODE_ROWS, _FRAME_ROWS, _SOLVED_POINTS = 1536, 1024, 50_000
_COEFFICIENT_WIDTH, _COEFFICIENT_DEPTH, _COEFFICIENT_SHARE = 32, 3, 0.2
# Each network has fewer inputs than a plain field, so it can start with higher frequencies.
_MODE_GAIN, _COEFFICIENT_GAIN = 2.5, 3
_BLENDS, _BLEND = 50_000, 0.6
_CLOCKED = ("time", "length", "parameters")


class _Table(Latents):
    """Rows that are all known before training, drawn by their `chances`."""

    def __init__(
        self, data: TrainingData, inputs: Floats, targets: Floats, chances: Floats
    ) -> None:
        super().__init__(data)
        self.inputs, self.targets = (np.asarray(own, np.float32) for own in (inputs, targets))
        self._shares = np.cumsum(chances)[:-1] / chances.sum()

    def draw(self, rng: np.random.Generator, size: int) -> Batch:
        rows = self._shares.searchsorted((np.arange(size) + rng.random(size)) / size)
        arrays = self.inputs[rows], self.targets[rows], np.full(size, 1 / size, np.float32)
        return Batch(*(torch.from_numpy(own).to(self.anchor.device) for own in arrays))

    def batches(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Batch]:
        return (self.draw(rng, size) for _ in range(count))

    def per_frame(self) -> Floats:
        return self.inputs.astype(float)


class SeparableFit:
    """Its `trainer` fits the modes, and `field` then does the rest."""

    share = 1 - _COEFFICIENT_SHARE
    """Of the time, for the trainer."""

    def __init__(self, plan: Plan, data: TrainingData, chart: Floats, device: torch.device) -> None:
        self._plan, self._data, self._chart, self._device = plan, data, chart, device
        pod = Pod(data.runs, _MODES, ~data.held_out, seed=plan.seed)
        spreads = pod.coordinates.std(axis=0)
        used = spreads > 0
        # The modes' network learns them at these sizes, and the mean at its own.
        sizes = spreads[0] * (spreads[used] / spreads[0]) ** _MODE_EMPHASIS
        self._coefficients = pod.coordinates[:, used] / spreads[0]
        self._sizes = sizes / spreads[0]
        columns = np.concatenate(
            [pod.modes[..., used] * sizes, (pod.mean - data.mean)[..., None]], 2
        )
        targets = (columns / data.scale[:, None]).reshape(len(columns), -1)
        inputs = np.pad(data.standardised(pod.points), ((0, 0), (0, 1)))
        weights = max(data.runs, key=lambda run: len(run.points)).domain.weights
        self._table = _Table(data, inputs, targets, weights / weights.mean() + 1)
        gains = [_MODE_GAIN * space_gain(data)] * data.space_dim + [0.0]
        network = Network(gains, targets.shape[1], plan.width, plan.depth, plan.activation)
        self.trainer = self._trainer(network, self._table, _MODE_ROWS)

    def _trainer(self, network: Network, table: _Table, rows: int) -> Trainer:
        network.initialise("fast", torch.Generator().manual_seed(self._plan.seed))
        network.to(self._device), table.to(self._device)
        optimizer = Soap(network.parameters(), min(0.7 / len(network.first), 0.01))
        return Trainer(network, table, [optimizer], fast_rate, rows, self._plan.seed)

    def field(self, budget: Budget) -> SeparableField:
        """`budget` is the whole training's."""
        data, count = self._data, len(self._sizes) + 1
        _solve_last_layer(self.trainer.network, self._table)
        mean = np.zeros((data.components, count))
        mean[:, -1] = data.mean
        modes = self.trainer.network.to_field(data, data.scale.repeat(count), mean.ravel())
        *hidden, last = self._coefficient_layers(budget)
        layers = [*hidden, last / self._sizes[:, None]]
        weights, biases = [own[:, :-1] for own in layers], [own[:, -1] for own in layers]
        return SeparableField(modes, weights, biases)

    def _coefficient_layers(self, budget: Budget) -> list[Floats]:
        data, r = self._data, self._chart.shape[1]
        frames = np.hstack([self._chart, self._coefficients])
        rng = np.random.default_rng(self._plan.seed)
        rows = frames[data.draw_frames(rng, _BLENDS)]
        if self._plan.chart in _CLOCKED:
            rows += _between_runs(data, frames, rows[:, 0], rng)
        table = _Table(data, rows[:, :r], rows[:, r:], np.ones(len(rows)))
        gains = (_COEFFICIENT_GAIN * latent_gains(self._plan, self._chart)).tolist()
        network = Network(gains, len(self._sizes), _COEFFICIENT_WIDTH, _COEFFICIENT_DEPTH, "sine")
        trainer = self._trainer(network, table, _FRAME_ROWS)
        for _ in trainer.blocks(Budget(_COEFFICIENT_SHARE * budget.seconds, budget.iterations)):
            pass
        return [layer.detach().cpu().double().numpy() for layer in network.layers()]


def _between_runs(
    data: TrainingData, frames: Floats, clocks: Floats, rng: np.random.Generator
) -> Floats:
    """Mixtures of the runs' differences, where the first column of their `frames` is each clock.

    A few runs say nothing of the space between them. These make the field linear there.
    """
    count = len(data.runs)
    shares = _BLEND / count**0.5 * rng.random(len(clocks)) * rng.normal(size=(count, len(clocks)))
    found = np.zeros((frames.shape[1], len(clocks)))
    for run, share in enumerate(shares - shares.mean(axis=0)):
        columns = frames[(data.owners == run) & ~data.held_out].T
        found += share * [np.interp(clocks, columns[0], column) for column in columns]
    return found.T


@torch.no_grad()
def _solve_last_layer(network: Network, table: _Table) -> None:
    """Least squares gives the weak modes as close a fit as the hidden layers allow."""
    batch = table.draw(np.random.default_rng(0), _SOLVED_POINTS)
    identity = torch.eye(len(network.first) + 1, dtype=torch.float32).to(batch.inputs)
    features = forward([*network.layers()[:-1], identity], network.activation, batch.inputs)
    hidden, targets = features.cpu().double(), batch.targets.cpu().double()
    gram = hidden.T @ hidden + 1e-9 * _SOLVED_POINTS * identity.cpu().double()
    network.last.copy_(torch.linalg.solve(gram, hidden.T @ targets).T)
