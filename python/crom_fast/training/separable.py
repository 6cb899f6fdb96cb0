"""Fitting a separable field: one network to the runs' POD modes, and one to their coefficients."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..base import Floats, evenly_drawn
from ..data import Snapshots
from ..decoders import SeparableField
from .charts import time_and_run
from .data import TrainingData
from .fused import ACTIVATE, forward
from .latents import Batch, Latents
from .loop import Budget, Trainer
from .network import Network, field_of
from .pod import Pod
from .recipes import Plan, fast_rate, latent_gains, space_gain
from .rehearsals import REHEARSED_MODES, can_rehearse, rehearsals
from .soap import Soap

# The most that the field has.
_MODES = 32
# A mode is learned at its strength to this power. A weak one moves little, but a flaw in its shape
# stiffens it as much as it does a strong one.
_MODE_EMPHASIS = 0.85
# In a batch for the modes and for the coefficients, and in the last layer's least squares.
_MODE_ROWS, _FRAME_ROWS, _SOLVED_ROWS = 1536, 1024, 100_000
# With few rows for each added neuron, a field would swing between them.
_MODE_NEURONS, _COEFFICIENT_NEURONS, _ROWS_PER_NEURON, _RIDGE = 896, 96, 64, 1e-9
# The coefficients' network, and its share of the time.
_COEFFICIENT_WIDTH, _COEFFICIENT_DEPTH, _COEFFICIENT_SHARE = 32, 3, 0.2
# Of the time, for the least squares.
_SOLVING_SHARE = 0.1
# Each network has fewer inputs than a plain field, so it can start with higher frequencies.
_MODE_GAIN, _COEFFICIENT_GAIN = 2.5, 3
_BLENDS, _BLEND, _REHEARSED_BLEND = 50_000, 0.6, 0.2
_CLOCKED = ("time", "length", "parameters")
# The peak learning rate is the first over the width, and at most the second.
_PEAK_BY_WIDTH, _HIGHEST_PEAK = 0.7, 0.01
_ROWS_AT_ONCE = 4096


class _Table(Latents):
    """Rows that are all known before training, drawn by their `chances`."""

    def __init__(
        self, data: TrainingData, inputs: Floats, targets: Floats, chances: Floats
    ) -> None:
        super().__init__(data)
        self.inputs, self.targets = (np.asarray(array, np.float32) for array in (inputs, targets))
        self.roots, self.solved_rows = np.sqrt(chances), evenly_drawn(len(chances), _SOLVED_ROWS)
        self._shares = np.cumsum(chances)[:-1] / chances.sum()

    def draw(self, rng: np.random.Generator, size: int) -> Batch:
        rows = self._shares.searchsorted((np.arange(size) + rng.random(size)) / size)
        arrays = self.inputs[rows], self.targets[rows], np.full(size, 1 / size, np.float32)
        return Batch(*(torch.from_numpy(array).to(self.anchor.device) for array in arrays))

    def batches(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Batch]:
        return (self.draw(rng, size) for _ in range(count))

    def per_frame(self) -> Floats:
        return self.inputs.astype(float)


class _Course(NamedTuple):
    """The data of the coefficients' network: each frame's latents and coefficients."""

    data: TrainingData
    chart: Floats
    coefficients: Floats
    blend: float

    def joined(self, paths: list[Floats]) -> "_Course":
        """The data with more runs at the same times, charted anew."""
        paths, times = [*self.data.split(self.coefficients), *paths], self.data.runs[0].times
        modes, coefficients = np.arange(paths[0].shape[1])[:, None], np.concatenate(paths)
        data = TrainingData([Snapshots(modes, path[..., None], times) for path in paths])
        chart = time_and_run(data, coefficients, self.chart.shape[1])
        return _Course(data, chart, coefficients, _REHEARSED_BLEND)


class SeparableFit:
    """A separable field's training. The `trainer` fits the modes, and `field` does the rest."""

    share = 1 - _COEFFICIENT_SHARE - _SOLVING_SHARE
    """Of the time, for the trainer."""

    def __init__(self, plan: Plan, data: TrainingData, chart: Floats, device: torch.device) -> None:
        self._plan, self._data, self._device = plan, data, device
        rehearses = plan.chart == "time" and can_rehearse(data.runs)
        pod = Pod(
            data.runs, REHEARSED_MODES if rehearses else _MODES, ~data.held_out, seed=plan.seed
        )
        spreads = pod.coordinates.std(axis=0)
        used = np.flatnonzero(spreads > 0)[:_MODES]
        # The modes' network learns them at these sizes, and the mean at its own.
        sizes = spreads[0] * (spreads[used] / spreads[0]) ** _MODE_EMPHASIS
        self._sizes = sizes / spreads[0]
        self._course = _Course(data, chart, pod.coordinates[:, used] / spreads[0], _BLEND)
        if rehearses and (paths := rehearsals(data, pod, plan.seed)):
            self._course = self._course.joined([path[:, used] / spreads[0] for path in paths])
        self.latents = self._course.chart[: len(chart)]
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
        optimizer = Soap(
            network.parameters(), min(_PEAK_BY_WIDTH / len(network.first), _HIGHEST_PEAK)
        )
        return Trainer(network, table, [optimizer], fast_rate, rows, self._plan.seed)

    def field(self, budget: Budget) -> SeparableField:
        """The field, once the coefficients are fitted too. `budget` is the whole training's."""
        data, count = self._data, len(self._sizes) + 1
        network = self.trainer.network
        widened = _widened(network, self._table, _MODE_NEURONS, self._plan.seed)
        mean = np.zeros((data.components, count))
        mean[:, -1] = data.mean
        modes = field_of(widened, network.activation, data, data.scale.repeat(count), mean.ravel())
        *hidden, last = self._coefficient_layers(budget)
        layers = [*hidden, last / self._sizes[:, None]]
        weights, biases = [layer[:, :-1] for layer in layers], [layer[:, -1] for layer in layers]
        return SeparableField(modes, weights, biases)

    def _coefficient_layers(self, budget: Budget) -> list[Floats]:
        data, chart, coefficients, blend = self._course
        frames, r = np.hstack([chart, coefficients]), chart.shape[1]
        rng = np.random.default_rng(self._plan.seed)
        rows = frames[data.draw_frames(rng, _BLENDS)]
        if self._plan.chart in _CLOCKED:
            rows += blend * _between_runs(data, frames, rows[:, 0], rng)
        table = _Table(data, rows[:, :r], rows[:, r:], np.ones(len(rows)))
        gains = (_COEFFICIENT_GAIN * latent_gains(self._plan, chart)).tolist()
        network = Network(gains, len(self._sizes), _COEFFICIENT_WIDTH, _COEFFICIENT_DEPTH, "sine")
        trainer = self._trainer(network, table, _FRAME_ROWS)
        for _ in trainer.blocks(Budget(_COEFFICIENT_SHARE * budget.seconds, budget.iterations)):
            pass
        layers = _widened(network, table, _COEFFICIENT_NEURONS, self._plan.seed)
        return [layer.double().numpy() for layer in layers]


def _between_runs(
    data: TrainingData, frames: Floats, clocks: Floats, rng: np.random.Generator
) -> Floats:
    """Mixtures of the runs' differences, where the first column of their `frames` is each clock.

    A few runs say nothing of the space between them. These make the field linear there.
    """
    count = len(data.runs)
    shares = count**-0.5 * rng.random(len(clocks)) * rng.normal(size=(count, len(clocks)))
    found = np.zeros((frames.shape[1], len(clocks)))
    for run, share in enumerate(shares - shares.mean(axis=0)):
        columns = frames[(data.owners == run) & ~data.held_out].T
        found += share * [np.interp(clocks, columns[0], column) for column in columns]
    return found.T


@torch.no_grad()
def _widened(network: Network, table: _Table, most: int, seed: int) -> list[Tensor]:
    """The layers, with random neurons added to the last hidden one, and the output's solved anew.

    Least squares gets more from such neurons in seconds than training does in minutes.
    """
    *early, hidden, _ = (layer.detach().cpu() for layer in network.layers())
    count = max(min(most, len(table.inputs) // _ROWS_PER_NEURON) - len(hidden), 0)
    noise = torch.randn((count, hidden.shape[1]), generator=torch.Generator().manual_seed(seed))
    noise[:, :-1] *= hidden[:, :-1].square().mean().sqrt()
    layers = [*early, torch.cat([hidden, noise.to(hidden)])]
    activate, size = ACTIVATE[network.activation], len(layers[-1]) + 1
    products = np.zeros((size, size + table.targets.shape[1]))
    for rows in np.array_split(table.solved_rows, 1 + len(table.solved_rows) // _ROWS_AT_ONCE):
        values = activate(forward(layers, network.activation, torch.from_numpy(table.inputs[rows])))
        features = np.column_stack([values.numpy(), np.ones(len(rows))])
        features *= table.roots[rows, None]
        products[:, :size] += features.T @ features
        products[:, size:] += features.T @ (table.targets[rows] * table.roots[rows, None])
    gram, wanted = np.hsplit(products, [size])
    last = np.linalg.solve(gram + _RIDGE * gram[-1, -1] * np.eye(size), wanted).T
    return [*layers, torch.from_numpy(last)]
