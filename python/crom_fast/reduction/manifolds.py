"""Nonlinear decoders for a learned rate, with the runs' paths on them."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base import Floats, Indices, Policy, descend
from ..data import Recording, Snapshots
from ..decoders import Decoder, RadialField, RadialNetwork
from ..forms import TracedForm
from ..projection import (
    ROWS_PER_CENTRE,
    AffineSpace,
    JointModes,
    LatentRun,
    LearnedRate,
    Settings,
    early_and_even,
    places_of,
)
from ..training import TrainingData, iterations_per_second, train
from .budget import Budget
from .equation_model import linear_field
from .folds import Fold
from .phases import phases
from .surrogates import in_terms_of

# At most so many modes are kept: those that miss this share of the tolerance.
_MOST_MODES, _TAIL_SHARE = 400, 0.15
# The decoder's network has so many centres for each mode, within these. A draft has this share.
_CENTRES_PER_MODE, _CENTRES, _DRAFT_SHARE = 12, (400, 2400), 0.4
_CHOICES: dict[str, Sequence[Any]] = {
    "clock": (0, 0.5, 2, 8, 24),
    "weight": (0.003, 0.01, 0.03, 0.1, 0.3, 1),
    "rank": (0, 2, 4, 6, 10, 16),
    "ridge": (1e-8, 1e-5, 1e-2),
    "centres": (16, 32, 64, 128, 192, 320, 512, 800),
}
# A change must lower the error to this share. Below this share of the tolerance, only speed counts.
_WORTHWHILE, _AMPLE = 0.93, 0.6
# Each setting is varied so many times.
_SWEEPS = 2
# Nominal seconds of a fit, for each cubed centre.
_FIT = 5e-10
# Each of a neural field's two trainings has this share of the budget, or of so many seconds.
_TRAINING_SHARE, _LONGEST = 0.4, 100.0
_MODE_STRIDE = 8


class Fitted(NamedTuple):
    """A decoder of some runs, whose latents begin with the q of the `paths`."""

    field: Decoder
    latents: list[Floats]
    paths: list[LatentRun]
    settings: Settings
    scales: Floats
    """Of the latents, by how fast the field changes with each."""
    has_clock: bool


class Manifold(Protocol):
    def fitted(self, kept: Indices) -> Fitted: ...


class Chart(NamedTuple):
    """q is the coefficients of the `rank` leading modes, and with a `clock` the phase too.

    In a distance the leading coefficient counts by its spread, the phase by that `clock`, and half
    of a parameter's range by the `weight`. The rate has so many `centres`.
    """

    rank: int = 10
    clock: float = 0
    weight: float = 0.1
    ridge: float = 1e-8
    centres: int = 320

    @property
    def cost(self) -> int:
        """The multiply-adds of a step, roughly."""
        return (self.rank + 4) * self.centres

    def scales(self, parameters: int) -> Floats:
        return np.repeat([1, self.clock, self.weight], [self.rank, self.clock > 0, parameters])

    def settings(self, parameters: int) -> Settings:
        """The field may change fast with the phase, but the rate does not."""
        slow = self._replace(clock=min(self.clock, 2), weight=self.weight if self.rank else 1)
        return Settings(slow.scales(parameters), self.ridge, self.centres)


_PHASE = Chart(0, 8, 0.03, centres=64)


class RadialManifold:
    """Many modes, whose coefficients are a radial network of the leading ones'."""

    def __init__(
        self, form: TracedForm, runs: Sequence[Recording], tolerance: float, budget: Budget
    ) -> None:
        budget.say(f"decomposing {len(runs)} runs")
        self._form, self._runs, self._budget = form, runs, budget
        self._modes = modes = JointModes(form, runs, _MOST_MODES)
        self._top = top = modes.paths[0].shape[1]
        counts = range(min(_MODE_STRIDE, top), top, _MODE_STRIDE)
        self.count = next((k for k in counts if modes.tail(k) <= _TAIL_SHARE * tolerance), top)
        self.tail, self.chart, self._ample = modes.tail(self.count), Chart(), _AMPLE * tolerance
        self._centres = int(np.clip(_CENTRES_PER_MODE * self.count, *_CENTRES))
        self.pod_error = modes.tail
        self._unit = np.concatenate(modes.paths)[:, 0].std() or 1.0
        space = AffineSpace(np.zeros(top), np.eye(top, self.count))
        self._field = linear_field(form, modes.basis(space))
        longest = max(run.steps[-1] for run in runs)
        self.phases = phases([run.steps / longest for run in runs], modes.paths)

    def _paths(self, chart: Chart, kept: Indices) -> list[LatentRun]:
        paths = []
        for n in kept:
            columns = [self._modes.paths[n][:, : chart.rank] / self._unit]
            columns += [self.phases[n]] * bool(chart.clock)
            paths.append(LatentRun(np.column_stack(columns), self._runs[n]))
        return paths

    def _network(
        self, chart: Chart, kept: Indices, latents: list[Floats], centres: int
    ) -> RadialNetwork:
        most = ROWS_PER_CENTRE * centres // len(kept) + 2
        some = [early_and_even(len(q), most, number) for number, q in enumerate(latents)]
        rows = np.vstack([q[frames] for q, frames in zip(latents, some, strict=True)])
        targets = [
            self._modes.paths[n][frames, : self.count] for n, frames in zip(kept, some, strict=True)
        ]
        self._budget.charge(_FIT * min(centres, len(rows)) ** 3)
        scales = chart.scales(len(self._form.parameters))
        return RadialNetwork.fitted(rows, np.vstack(targets), centres, chart.ridge, scales)

    def _score(self, chart: Chart, folds: Sequence[Fold]) -> float:
        """The average of the worst and the mean error on the runs left out."""
        if not (chart.rank or chart.clock):
            return math.inf
        errors = []
        for kept, left_out in folds:
            paths = self._paths(chart, kept)
            latents = [_latents(self._form, path) for path in paths]
            network = self._network(chart, kept, latents, round(_DRAFT_SHARE * self._centres))
            table = LearnedRate(
                self._form, paths, chart.settings(len(self._form.parameters))
            ).table(latents[0].shape[1])
            self._budget.charge(_FIT * chart.centres**3)
            for n in left_out:
                q = self._runs[n].replayed(table, self._form.dt or 1).latents[0]
                if not np.abs(q).max() < 1e3:
                    return math.inf
                errors.append(
                    self._modes.error(n, np.pad(network(q), ((0, 0), (0, self._top - self.count))))
                )
        return float(max(errors) + np.mean(errors)) / 2

    def choose_chart(self, folds: Sequence[Fold], hopeless: float, first: Chart | None) -> bool:
        """Sets the `chart` by descent from the best of a few starts. False if all are hopeless."""
        score = cache(lambda chart: max(self._score(chart, folds), self._ample))

        def line(name: str, side: int, best: Chart) -> Iterator[Chart]:
            values = _CHOICES[name][::side]
            for value in values[values.index(getattr(best, name)) + 1 :]:
                chart = best._replace(**{name: value})
                if self._budget.left <= 0 or (
                    chart.cost >= best.cost and score(best) <= self._ample
                ):
                    return
                self._budget.say(f"learning the rate of {chart.rank} modes")
                yield (best := chart)

        starts = [_PHASE, *([first] if first else [Chart(), Chart(6, 2)])]
        if not score(start := min(starts, key=score)) < hopeless:
            return False
        lines = [partial(line, name, side) for name in _CHOICES for side in (-1, 1)]
        policy = Policy(0, _WORTHWHILE, patience=1, cost=lambda chart: chart.cost)
        self.chart = descend(start, lines, score, policy, _SWEEPS)
        return True

    def fitted(self, kept: Indices) -> Fitted:
        chart, paths = self.chart, self._paths(self.chart, kept)
        latents = [_latents(self._form, path) for path in paths]
        field = RadialField(self._field, self._network(chart, kept, latents, self._centres))
        settings, scales = chart.settings(len(self._form.parameters)), field.network.scales
        return Fitted(field, latents, paths, settings, scales, chart.clock > 0)


class NeuralManifold:
    """A network of x and q, for what no modes can hold. q is the phase, and the parameters."""

    def __init__(
        self,
        form: TracedForm,
        runs: Sequence[Recording],
        clocks: list[Floats],
        budget: Budget,
        seed: int,
        device: str | None,
    ) -> None:
        self._form, self._budget, self._seed, self._device = form, budget, seed, device
        self._paths = [LatentRun(t[:, None], run) for t, run in zip(clocks, runs, strict=True)]
        seconds = max(budget.left, 1) if budget.is_timed else min(budget.seconds, _LONGEST)
        self._seconds = _TRAINING_SHARE * seconds

    def _snapshots(self, phase: Floats, run: Recording) -> Snapshots:
        (field,), places = self._form.fields, places_of(self._form, run.parameters).tolist()
        named = dict(zip(self._form.parameters, places, strict=True))
        values = run.frames.reshape(len(run.steps), -1, field.components)
        return Snapshots(field.points, values, phase[:, 0], parameters=named)

    def fitted(self, kept: Indices) -> Fitted:
        self._budget.say(f"training a neural field on {len(kept)} runs")
        paths = [self._paths[n] for n in kept]
        runs = [self._snapshots(*path) for path in paths]
        speed = iterations_per_second(TrainingData(runs), "neural")
        model = train(
            runs,
            1 + len(self._form.parameters),
            seed=self._seed,
            latents="plain",
            device=self._device,
            progress=False,
            distributed=False,
            **self._budget.training_limit(self._seconds, speed),
        )
        latents, count = [_latents(self._form, path) for path in paths], len(self._form.parameters)
        field, settings = in_terms_of(model, np.vstack(latents)), _PHASE.settings(count)
        return Fitted(field, latents, paths, settings, _PHASE.scales(count), True)


def _latents(form: TracedForm, path: LatentRun) -> Floats:
    places = places_of(form, path.run.parameters)
    return np.column_stack([path.q, np.tile(places, (len(path.q), 1))])
