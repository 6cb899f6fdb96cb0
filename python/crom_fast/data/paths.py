"""The training runs' latent paths, and their weighted sums at any times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..base import DropsCache, Floats, Indices, evenly_spaced
from .in_time import resampled

# Runs are compared at so many times.
_TICKS = 32


@dataclass(frozen=True, eq=False)
class Paths(DropsCache):
    """The latent paths of some runs: for each its `times` (T,) and its `latents` (T, r)."""

    times: Sequence[Floats]
    latents: Sequence[Floats]

    def among(self, runs: Indices) -> Self:
        if len(runs) == len(self.times):
            return self
        return type(self)([self.times[i] for i in runs], [self.latents[i] for i in runs])

    @cached_property
    def _clocks(self) -> list[tuple[Floats, list[int], Floats]]:
        """The distinct lists of times, each with its runs and their latents (T, runs, r)."""
        sharing: dict[bytes, list[int]] = {}
        for run, times in enumerate(self.times):
            sharing.setdefault(times.tobytes(), []).append(run)
        stacks = ((runs, np.stack([self.latents[i] for i in runs], 1)) for runs in sharing.values())
        return [(self.times[runs[0]], runs, stack) for runs, stack in stacks]

    @cached_property
    def _ends(self) -> Floats:
        return np.array([times[[0, -1]] for times in self.times]).T

    def coverage(self, times: Floats) -> Indices:
        """(times, runs): which runs reach each time. A steady result holds at any."""
        first, last = self._ends
        slack, steady = 1e-6 * (last - first), bool((first == last).all())
        return np.asarray(
            steady | (first - slack <= times[:, None]) & (times[:, None] <= last + slack)
        )

    def summed(
        self,
        weights: Floats,
        times: Floats,
        sample: Callable[[Floats, Floats, Floats], Floats] = resampled,
    ) -> Floats:
        """(times, r), with a weight for each run."""
        parts = (
            sample(clock, weights[runs] @ stack, times)
            for clock, runs, stack in self._clocks
            if weights[runs].any()
        )
        return np.asarray(sum(parts, np.zeros((len(times), self.latents[0].shape[1]))))

    def at(self, times: Floats) -> Floats:
        """(runs, times, r)"""
        found = np.zeros((len(self.times), len(times), self.latents[0].shape[1]))
        for clock, runs, stack in self._clocks:
            found[runs] = resampled(clock, stack, times).swapaxes(0, 1)
        return found

    def signatures(self) -> Floats:
        """(runs, k): vectors that lie as far apart as the runs do, at the times that they share."""
        (first, last), times = self._ends, self.times[0]
        shared = times[(first.max() <= times) & (times <= last.min())]
        if len(shared) < len(times) / 4:  # then each run counts by the shares of its own length
            shares = np.linspace(0, 1, _TICKS)
            pairs = zip(self.times, self.latents, strict=True)
            return np.array([resampled(t, q, t[0] + shares * np.ptp(t)).ravel() for t, q in pairs])
        return self.at(some_of(shared, _TICKS)).reshape(len(first), -1)


def some_of(times: Floats, most: int) -> Floats:
    return times[evenly_spaced(len(times), most)]
